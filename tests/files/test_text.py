import codecs

import pytest

from mmbot.errors import InputError
from mmbot.files.text import CHUNK_BYTES, MAX_LINE_CHARACTERS, open_source, read_text

TEXT = 'member = "Брокерский дом"\naccount = "MM001"\n'


def read(tmp_path, data, max_bytes=10**7):
    (tmp_path / "f").write_bytes(data)
    return read_text(tmp_path / "f", max_bytes=max_bytes)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
def test_every_encoding_and_line_end_reads_alike(tmp_path, encoding, line_end):
    assert read(tmp_path, TEXT.replace("\n", line_end).encode(encoding)) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
@pytest.mark.parametrize("tail", ["Я\r\n", "\r\nЯ"])
def test_first_russian_letter_or_line_end_across_a_chunk_boundary_survives(
    tmp_path, encoding, tail
):
    text = "x" * (CHUNK_BYTES - 1) + tail
    assert read(tmp_path, text.encode(encoding)) == text.replace("\r", "")


def test_files_joined_with_their_marks_lose_them(tmp_path):
    assert read(tmp_path, (codecs.BOM_UTF8 + b"a\n") * 2) == "a\na\n"


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"\x7fELF\x02\x01\x01\0\0\0abcdefghijkl", "not a text file"),
        (TEXT.encode() + b"\xff", "line 3: the text is damaged"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (b"x" * 1001, "limit of 1,000 bytes"),
    ],
)
def test_bad_content_is_refused_with_the_reason(tmp_path, data, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, data, max_bytes=1000)


def test_missing_file_and_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent", max_bytes=10)
    with pytest.raises(InputError, match="a folder"):
        read_text(tmp_path, max_bytes=10)


def test_endless_line_is_refused(tmp_path):
    (tmp_path / "f").write_text("x" * (MAX_LINE_CHARACTERS + 1))
    with open_source(tmp_path / "f") as source, pytest.raises(InputError, match="a line is over"):
        list(source.lines())
