"""Text as editors and spreadsheets save it: any usual encoding, any line ends, files or pipes."""

import codecs
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from mmbot.errors import InputError

CHUNK_BYTES = 1 << 18
MAX_LINE_CHARACTERS = 1_000_000

# Called with the work done and the whole, which is None for a pipe.
Progress = Callable[[int, int | None], None]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOS_END_OF_FILE = "\x1a"


class Source:
    """A file that is read once, from start to end; `head` shows its beginning beforehand."""

    def __init__(self, path: Path, stream: BinaryIO, progress: Progress | None) -> None:
        self.name = str(path)
        self.progress = progress
        self._stream = stream
        self._size = path.stat().st_size if path.is_file() else None
        self.head = self._read()

    def chunks(self, max_bytes: int | None = None) -> Iterator[bytes]:
        done, chunk = 0, self.head
        while chunk:
            done += len(chunk)
            if max_bytes is not None and max(done, self._size or 0) > max_bytes:
                raise InputError(f"{self.name}: larger than the limit of {_size_text(max_bytes)}")
            if self.progress:
                self.progress(done, self._size)
            yield chunk
            chunk = self._read()

    def head_text(self) -> str:
        """Enough of the beginning to tell what kind of file this is."""
        return self.head.decode(marked_encoding(self.head) or "utf-8", "replace")

    def text(self, max_bytes: int) -> str:
        return "".join(self._decoded(max_bytes, mixed=False)).removesuffix(_DOS_END_OF_FILE)

    def lines(self, *, mixed: bool = False) -> Iterator[str]:
        """Lines that end in a line feed. `mixed` puts up with bytes of another encoding."""
        blocks = self._whole_lines(mixed)
        return chain.from_iterable(io.StringIO(block, newline="\n") for block in blocks)

    def _whole_lines(self, mixed: bool) -> Iterator[str]:
        unfinished = ""
        for text in self._decoded(None, mixed):
            whole, end, unfinished = (unfinished + text).rpartition("\n")
            if len(unfinished) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self.name}: a line is over the limit of {MAX_LINE_CHARACTERS:,} characters"
                )
            yield whole + end
        yield unfinished.removesuffix(_DOS_END_OF_FILE)

    def _decoded(self, max_bytes: int | None, mixed: bool) -> Iterator[str]:
        decoder = _Decoder(marked_encoding(self.head), mixed)
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        line = 1
        for chunk in chain(self.chunks(max_bytes), [b""]):
            try:
                text = line_ends.decode(decoder.decode(chunk), final=not chunk)
            except UnicodeDecodeError as error:
                line += error.object[: error.start].count(b"\n")
                raise InputError(
                    f"{self.name}, line {line}: the text is damaged, or mixes encodings; "
                    "save it as UTF-8"
                ) from None
            if "\0" in text:
                raise InputError(f"{self.name}: this is not a text file")
            line += text.count("\n")
            yield text.replace("\ufeff", "")  # files joined end to end keep their marks

    def _read(self) -> bytes:
        try:
            return self._stream.read(CHUNK_BYTES)
        except OSError as error:
            raise _unreadable(self.name, error) from None


@contextmanager
def open_source(path: Path | str, progress: Progress | None = None) -> Iterator[Source]:
    path = Path(path)
    try:
        stream = path.open("rb")
    except OSError as error:
        raise _unreadable(str(path), error) from None
    with stream:
        yield Source(path, stream, progress)


def read_text(path: Path | str, *, max_bytes: int) -> str:
    """A whole file, with line feeds for its line ends."""
    with open_source(path) as source:
        return source.text(max_bytes)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte order mark or UTF-16's zero bytes give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:4096]
    # In UTF-16 the high byte of a Latin character is 0, and of a Cyrillic one 4.
    for high, encoding in ((sample[1::2], "utf-16-le"), (sample[0::2], "utf-16-be")):
        if 0 in high and high.count(0) + high.count(4) > 0.8 * len(high):
            return encoding
    return None


class _Decoder:
    """Without a mark, text is UTF-8 unless its first bytes beyond ASCII say Windows-1251."""

    def __init__(self, encoding: str | None, mixed: bool) -> None:
        errors = "replace" if mixed else "strict"
        self._decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
        self._settled = encoding is not None

    def decode(self, chunk: bytes) -> str:
        try:
            text = self._decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            if self._settled or _is_mostly_utf8(error.object):
                raise
            self._decoder = codecs.getincrementaldecoder("cp1251")()
            self._settled = True
            return self._decoder.decode(error.object)
        self._settled = self._settled or not text.isascii()
        return text


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") * 2 < beyond_ascii


def one_line(text: str) -> str:
    """Without the control characters by which a file's or a peer's text could drive a terminal."""
    if text.isprintable():
        return text
    text = text.replace("\x01", "|")
    return "".join(c if c.isprintable() or c == "\N{NO-BREAK SPACE}" else " " for c in text)


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def _unreadable(name: str, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{name}: no such file")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{name}: this is a folder, not a file")
    return InputError(f"{name}: cannot be read: {error.strerror}")


def _size_text(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:.0f} MB" if size_bytes >= 1e6 else f"{size_bytes:,} bytes"
