import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile

import pytest

from mmbot.errors import InputError
from mmbot.files import packing
from mmbot.files.text import open_source, read_text, sources_in
from mmbot.files.workbook import visible_sheets

TEXT = "время;цена\n" * 1000
DATA = TEXT.encode()


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("a")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


def read(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    return read_text(tmp_path / "f", max_bytes=10**9)


PACKED = {
    "gzip": gzip.compress(DATA),
    "two gzips joined": gzip.compress(DATA[:5001]) + gzip.compress(DATA[5001:]),
    "bzip2": bz2.compress(DATA, 1),
    "xz": lzma.compress(DATA),
    "zip": zipped(a=DATA, **{"__MACOSX/._a": b"\0"}),
    "gzip in zip": zipped(a=gzip.compress(DATA)),
    "zip in gzip": gzip.compress(zipped(a=DATA)),
    "tar": tarred(DATA),
}


@pytest.mark.parametrize("kind", PACKED)
def test_packed_file_reads_as_its_content(tmp_path, kind):
    assert read(tmp_path, PACKED[kind]) == TEXT


def test_zip_may_come_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[zipped(b=b"2", a=b"1")])
    writer.start()
    found = [(source.name, source.text(9)) for source in sources_in(pipe)]
    writer.join()
    assert found == [(f"{pipe}: a", "1"), (f"{pipe}: b", "2")]


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (PACKED["gzip"][:-20], "cut short"),
        (PACKED["gzip"][:-8] + b"\0" * 8, "damaged"),
        (PACKED["xz"][:-20], "cut short"),
        (zipped(a=DATA, b=DATA), "several files"),
        (zipped(), "the archive is empty"),
        (b"Rar!\x1a\x07", "unpack it"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(PACKED["gzip"])))), "unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",  # packed bytes hold the time
)
def test_bad_archive_is_refused(tmp_path, data, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, data)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda data: zipped(a=data)])
def test_what_unpacks_out_of_all_proportion_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(packing, "UNPACKED_AT_ANY_RATIO", 10**6)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read(tmp_path, pack(b"\n" * 2 * 10**6))


def test_stream_that_hides_its_size_is_refused_before_any_of_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "UNPACKED_AT_ANY_RATIO", 5 * 10**6)
    (tmp_path / "f").write_bytes(gzip.compress(b"\n" * 6 * 10**6) + gzip.compress(b"\n"))
    with pytest.raises(InputError, match="over the limit of 5 MB"):
        next(sources_in(tmp_path / "f"))


def test_workbook_may_not_unpack_out_of_all_proportion_either(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "UNPACKED_AT_ANY_RATIO", 10**6)
    (tmp_path / "f").write_bytes(zipped(**{"xl/workbook.xml": b" " * 2 * 10**6}))
    with open_source(tmp_path / "f") as source, pytest.raises(InputError, match="limit of 1 MB"):
        next(visible_sheets(source))
