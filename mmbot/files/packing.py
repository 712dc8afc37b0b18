"""The files inside gzip, bzip2, xz, zip and tar files, unpacked as they are read."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from tempfile import TemporaryFile
from typing import IO, Any

from mmbot.errors import InputError
from mmbot.words import Phrase

MAX_MEMBERS = 10_000
MAX_NESTING = 4
# Logs pack some 20 to 1, and a file made to exhaust its reader packs 1,000 to 1.
MAX_RATIO = 200
UNPACKED_AT_ANY_RATIO = 50_000_000

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_RAR_7Z_ZSTD = (b"Rar!\x1a", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
_WORKBOOK_PARTS = frozenset({"[Content_Types].xml", "xl/workbook.xml", "mimetype"})
_LITTER = ("._", ".DS_Store", "Thumbs.db")  # what desktops add to a folder
_DAMAGE = (
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)

Member = tuple[str, io.BufferedReader]
Members = Generator[Member, None, None]


def unpacked_limit(packed_bytes: int) -> int:
    return max(UNPACKED_AT_ANY_RATIO, MAX_RATIO * packed_bytes)


class Package:
    """One file on disk. All that is inside shares one limit, which follows from its size."""

    def __init__(self, name: str, max_bytes: int) -> None:
        self._name, self._limit = name, max_bytes
        self._unpacked = self._members = 0

    def members(self, stream: io.BufferedReader) -> Members:
        """The file itself if it is not packed. Read each before you ask for the next."""
        with _refusing_damage(self._name), ExitStack() as stack:
            if stream.peek().startswith((*_OPENERS, *_ZIP)):
                stream = stack.enter_context(self._seekable(stream))
                self._measure(stream)
            yield from self._inside(self._name, stream, 0)

    def _measure(self, stream: io.BufferedReader) -> None:
        """A stream does not tell its size, and parsing is slow, so its start is unpacked dry."""
        if not stream.peek().startswith(_ZIP):
            dry = Package(self._name, min(self._limit, UNPACKED_AT_ANY_RATIO))
            with closing(dry._inside(self._name, stream, 0)) as members:
                chunks = (chunk for _, member in members for chunk in iter(member.read1, b""))
                while stream.tell() * MAX_RATIO <= UNPACKED_AT_ANY_RATIO and next(chunks, None):
                    pass
        self._limit = min(self._limit, unpacked_limit(stream.seek(0, os.SEEK_END)))
        stream.seek(0)

    def _inside(self, name: str, stream: io.BufferedReader, depth: int) -> Members:
        head = stream.peek()
        opener = next((each for mark, each in _OPENERS.items() if head.startswith(mark)), None)
        if head.startswith(_RAR_7Z_ZSTD) or depth > MAX_NESTING:
            raise InputError(Phrase("packing.unknown", file=name))
        if opener:
            with opener(stream) as inner:
                yield from self._member(name, inner, depth)
        elif head.startswith(_ZIP):
            with self._seekable(stream) as whole:
                yield from self._in_zip(name, whole, depth)
        elif head[257:262] == b"ustar" and b"\0" in head[:257]:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                for entry in archive:
                    if entry.isfile() and (inner := archive.extractfile(entry)):
                        yield from self._member(name, inner, depth, entry.name)
        else:
            yield name, stream

    def _in_zip(self, name: str, stream: io.BufferedReader, depth: int) -> Iterator[Member]:
        archive = zipfile.ZipFile(stream) if zipfile.is_zipfile(stream) else None
        if archive is None or not _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            stream.seek(0)
            yield name, stream
            return
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        self._check(sum(entry.file_size for entry in entries), len(entries))
        for entry in sorted(entries, key=lambda entry: entry.filename):
            with archive.open(entry) as inner:
                yield from self._member(name, inner, depth, entry.filename)

    def _member(self, name: str, inner: IO[bytes], depth: int, part: str = "") -> Iterator[Member]:
        def read(size: int) -> bytes:
            with _refusing_damage(name):
                data = inner.read(size)
            self._unpacked += len(data)
            self._check()
            return data

        self._members += bool(part)
        self._check()
        name = f"{name}: {part}" if part else name
        if not part.rpartition("/")[2].startswith(_LITTER):
            yield from self._inside(name, io.BufferedReader(_Reader(read)), depth + 1)

    @contextmanager
    def _seekable(self, stream: io.BufferedReader) -> Iterator[io.BufferedReader]:
        if stream.seekable():
            yield stream
            return
        with TemporaryFile() as copy:
            while chunk := stream.read(1 << 20):
                copy.write(chunk)
                self._check(copy.tell() - self._unpacked)
            copy.seek(0)
            yield copy  # type: ignore[misc]

    def _check(self, more_bytes: int = 0, more_members: int = 0) -> None:
        if self._unpacked + more_bytes > self._limit:
            raise InputError(Phrase("packing.over", file=self._name, mb=self._megabytes))
        if self._members + more_members > MAX_MEMBERS:
            raise InputError(Phrase("packing.members", file=self._name, limit=MAX_MEMBERS))

    @property
    def _megabytes(self) -> int:
        return self._limit // 10**6


class _Reader(io.RawIOBase):
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise InputError(Phrase("packing.damaged", file=name)) from None
