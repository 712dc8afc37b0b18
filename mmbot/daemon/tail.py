"""Reads a log as it grows, through rotations, truncations and our own restarts.

A place in a log is known by the bytes before it, and not by the file's name or inode: so it is
found again in a file that was renamed or copied, and missed in one that was cut and has regrown.
"""

import asyncio
import os
import re
import stat
from contextlib import closing, suppress
from hashlib import blake2b
from pathlib import Path
from typing import Final

from mmbot.daemon.driver import Driver
from mmbot.journal.progress import Place, Seam
from mmbot.watching.followed_log import Piece
from mmbot.watching.observer import Observer

PIECE_BYTES: Final = 256 * 1024  # one turn of the engine, and one commit
MARK_BYTES: Final = 512
LOOK_SECONDS: Final = 0.05
_TRAILER: Final = re.compile(rb"(?:\x01|\||\^A|;|<SOH>)10=\d{3}")


async def follow(driver: Driver, observer: Observer) -> None:
    """The engine hears of a look that found nothing only if the one before found something."""
    idle = None
    with closing(Tail(Path(observer.config.watched), observer.place)) as tail:
        while True:
            piece: Piece | OSError
            try:
                piece = tail.read()
                news: Piece | str | None = None if piece.text or not piece.at_end else piece
            except OSError as error:
                piece, news = error, str(error)
            if news is None or news != idle:
                driver.call(observer.read, piece)
            idle = news
            await asyncio.sleep(
                0 if isinstance(piece, Piece) and not piece.at_end else LOOK_SECONDS
            )


class Tail:
    def __init__(self, path: Path, place: Place | None) -> None:
        self._path, self._place = path, place or Place()
        self._file: int | None = None
        self._seam: Seam = "" if place and place.offset else "lost"
        self._copied = False  # we are reading an older file that we had to look for

    def read(self) -> Piece:
        """Whole lines, if there are new ones. OSError if the log is missing or unreadable."""
        if self._file is None or not _holds(self._file, self._place):
            self._file = self._find_place()
        data = os.pread(self._file, PIECE_BYTES, self._place.offset)
        at_end = len(data) < PIECE_BYTES
        if at_end and self._has_moved_on(self._file):
            # Read again: the writer may have added to the old file before it left it.
            data = os.pread(self._file, PIECE_BYTES, self._place.offset)
            if not data:
                self._turn_to_new_file(self._file)
                return self.read()
            at_end = False
        whole = _whole(data) or (0 if at_end else len(data))
        data, unfinished = data[:whole], at_end and b"8=" in data[whole:]
        if not data:
            return Piece("", self._place, True, self._seam, unfinished=unfinished)
        offset = self._place.offset + len(data)
        self._place = Place(offset, _mark(self._file, offset))
        seam, self._seam = self._seam, ""
        last = max(0, os.fstat(self._file).st_size - PIECE_BYTES)
        ending = os.pread(self._file, PIECE_BYTES, last) if seam else b""
        return Piece(_text(data), self._place, at_end, seam, _text(ending), unfinished)

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None

    def _find_place(self) -> int:
        """In the log, or in what a rotation made of it; failing that, the log's beginning."""
        was_open = self._file is not None
        self.close()
        for path in (self._path, *self._older_files()) if self._place.offset else ():
            with suppress(OSError):
                file = _open(path)
                if _holds(file, self._place):
                    self._copied = path != self._path
                    return file
                os.close(file)
        file = _open(self._path)
        if self._place.offset:
            self._place, self._seam = Place(), "cut" if was_open else "lost"
        self._copied = False
        return file

    def _older_files(self) -> list[Path]:
        stem = self._path.name.partition(".")[0]
        try:
            return [path for path in self._path.parent.iterdir() if path.name.startswith(stem)]
        except OSError:
            return []

    def _has_moved_on(self, file: int) -> bool:
        """A renamed log is written to until its writer opens the new one."""
        try:
            named = self._path.stat()
        except FileNotFoundError:
            return False
        return bool(named.st_size) and not os.path.samestat(named, os.fstat(file))

    def _turn_to_new_file(self, old: int) -> None:
        file = _open(self._path)
        seam: Seam = "cut" if self._copied else "rotated"
        if self._has_another_between(old, file):
            seam = "lost"
        self.close()
        self._file, self._copied = file, False
        if not _holds(file, self._place):
            self._place, self._seam = Place(), seam

    def _has_another_between(self, old: int, new: int) -> bool:
        """The log may have been rotated twice."""
        left, known = os.fstat(old), (os.fstat(old), os.fstat(new))
        for path in self._older_files():
            with suppress(OSError):
                other = path.stat()
                is_known = any(os.path.samestat(other, each) for each in known)
                if other.st_mtime_ns >= left.st_mtime_ns and not is_known:
                    return True
        return False


def _open(path: Path) -> int:
    file = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    if not stat.S_ISREG(os.fstat(file).st_mode):
        os.close(file)
        raise OSError("not an ordinary file")
    return file


def _text(data: bytes) -> str:
    """A log that was cut under its writer begins with zeros."""
    return data.replace(b"\0", b"").decode(errors="replace")


def _mark(file: int, offset: int) -> str:
    before = os.pread(file, min(offset, MARK_BYTES), max(0, offset - MARK_BYTES))
    return blake2b(before, digest_size=8).hexdigest()


def _holds(file: int, place: Place) -> bool:
    return not place.offset or _mark(file, place.offset) == place.mark


def _whole(data: bytes) -> int:
    """How many bytes are whole lines, or whole messages of a line that has no end yet."""
    lines = data.rfind(b"\n") + 1
    return max((trailer.end() for trailer in _TRAILER.finditer(data, lines)), default=lines)
