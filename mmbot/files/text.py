"""Text as editors and spreadsheets save it: any usual encoding, any line ends, files or pipes."""

import codecs
import io
import os
import stat
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import IO

from mmbot.errors import InputError
from mmbot.words import Phrase, joined

CHUNK_BYTES = 1 << 18
HEAD_BYTES = 4 * CHUNK_BYTES
MAX_BYTES = 50_000_000_000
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
_BLANKS = " \t\r\n\ufeff" + _DOS_END_OF_FILE


class Source:
    """A file that is read once, from start to end; `head` shows its beginning beforehand."""

    def __init__(
        self,
        path: Path | str,
        stream: IO[bytes],
        progress: Progress | None,
        packed_in: IO[bytes] | None = None,
    ) -> None:
        """Progress is told of the file on disk, which is `packed_in` for an archive's member."""
        self.name = str(path)
        self.progress = progress
        self._stream, self._packed_in = stream, packed_in
        self._size = _size_of(packed_in or stream)
        self.head = self._read(HEAD_BYTES)

    @property
    def is_blank(self) -> bool:
        return len(self.head) < HEAD_BYTES and not self.head_text().strip(_BLANKS)

    def chunks(self, max_bytes: int | None = None) -> Iterator[bytes]:
        max_bytes = MAX_BYTES if max_bytes is None else max_bytes
        done = 0
        for chunk in chain(self._head_chunks(), iter(lambda: self._read(CHUNK_BYTES), b"")):
            done += len(chunk)
            if max(done, self._size or 0) > max_bytes:
                raise InputError(
                    Phrase("bad_file.too_large", name=self.name, most=_size_text(max_bytes))
                )
            if self.progress:
                on_disk = self._packed_in.tell() if self._packed_in and self._size else done
                self.progress(on_disk, self._size)
            yield chunk

    def head_lines(self, most: int) -> list[str]:
        """The first lines, for a look that leaves the file unread and refuses nothing."""
        try:
            text = _Decoder(marked_encoding(self.head), mixed=False).decode(self.head)
        except UnicodeDecodeError:
            text = self.head_text()
        return list(islice(io.StringIO(text.replace("\ufeff", ""), newline=None), most))

    def head_text(self) -> str:
        """Enough of the beginning to tell what kind of file this is."""
        return self.head.decode(marked_encoding(self.head) or "utf-8", "replace")

    def blocks(self) -> Iterator[str]:
        """The text, piece by piece."""
        return self._decoded(None, mixed=False)

    def text(self, max_bytes: int) -> str:
        return "".join(self._decoded(max_bytes, mixed=False)).removesuffix(_DOS_END_OF_FILE)

    def lines(self, *, mixed: bool = False) -> Iterator[str]:
        """Lines that end in a line feed. `mixed` puts up with bytes of another encoding."""
        blocks = self.whole_lines(mixed=mixed)
        return chain.from_iterable(io.StringIO(block, newline="\n") for block in blocks)

    def whole_lines(self, *, mixed: bool, cut_before: str = "\n") -> Iterator[str]:
        """Blocks of lines. One that grows too long is cut where it last has `cut_before`."""
        unfinished = ""
        for text in self._decoded(None, mixed):
            whole, end, unfinished = (unfinished + text).rpartition("\n")
            if len(unfinished) > CHUNK_BYTES and (cut := unfinished.rfind(cut_before)) > 0:
                end, unfinished = end + unfinished[:cut], unfinished[cut:]
            if len(unfinished) > MAX_LINE_CHARACTERS:
                raise InputError(
                    Phrase("bad_file.long_line", name=self.name, most=MAX_LINE_CHARACTERS)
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
                raise InputError(Phrase("bad_file.damaged", name=self.name, line=line)) from None
            if "\0" in text and not mixed:
                raise InputError(Phrase("bad_file.not_text", name=self.name))
            line += text.count("\n")
            # Files joined end to end keep their marks, and a log rotated in place has zeros.
            yield text.replace("\ufeff", "").replace("\0", "")

    def _head_chunks(self) -> Iterator[bytes]:
        return (self.head[at : at + CHUNK_BYTES] for at in range(0, len(self.head), CHUNK_BYTES))

    def _read(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except OSError as error:
            raise _unreadable(self.name, error) from None


def sources_in(path: Path | str, progress: Progress | None = None) -> Generator[Source, None, None]:
    """The file, or each file that is packed in it. Read one before you ask for the next."""
    from mmbot.files.packing import Package  # its libraries would slow every command's start

    try:
        stream = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise _unreadable(str(path), error) from None
    member = None
    with stream, closing(Package(str(path), MAX_BYTES).members(stream)) as members:
        for name, member in members:
            yield Source(name, member, progress, None if member is stream else stream)
    if member is None:
        raise InputError(Phrase("packing.empty", file=str(path)))


@contextmanager
def open_source(path: Path | str, progress: Progress | None = None) -> Iterator[Source]:
    """One file, which may be packed."""
    with closing(sources_in(path, progress)) as sources:
        yield next(sources)
        if next(sources, None):
            raise InputError(Phrase("packing.several", file=str(path)))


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
    if sample.startswith(bytes(4)):  # as a log is that was rotated in place
        return None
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
    if len(names) > most:
        return Phrase("terminal.first_few", names=[*names[:most]], more=str(len(names) - most))
    return joined(", ", names)


def _size_of(stream: IO[bytes]) -> int | None:
    with suppress(OSError):
        about = os.fstat(stream.fileno())
        return about.st_size if stat.S_ISREG(about.st_mode) else None
    return None


def _unreadable(name: str, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(Phrase("bad_file.missing", name=name))
    if isinstance(error, IsADirectoryError):
        return InputError(Phrase("bad_file.folder", name=name))
    return InputError(Phrase("bad_file.unreadable", name=name, strerror=error.strerror))


def _size_text(size_bytes: int) -> str:
    return (
        f"{size_bytes / 1e6:,.0f} MB"
        if size_bytes >= 1e6
        else Phrase("bad_file.bytes", size_bytes=size_bytes)
    )
