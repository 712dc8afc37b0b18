"""One daemon to a state folder. The lock's file also holds a note that survives a full disk."""

import fcntl
import os
import time
from copy import copy
from pathlib import Path
from typing import Self

from mmbot.errors import InputError
from mmbot.words import Phrase

FILE_NAME = "lock"
NOTE_BYTES = 64
# A reader that looks whether we run holds the lock for an instant.
TRIES, PAUSE_SECONDS = 10, 0.02


class Lock:
    def __init__(self, state_dir: Path) -> None:
        """It makes the folder, and locks that too: a deleted file must let no second daemon in."""
        self.path = state_dir / FILE_NAME
        self._open: list[int] = []
        try:
            state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
            self._take(state_dir, os.O_RDONLY)
            self._take(self.path, os.O_RDWR | os.O_CREAT)
            if os.fstat(self._file).st_size < NOTE_BYTES:
                self.write_note("")
        except OSError as error:
            self.release()
            raise InputError(
                Phrase("bad_journal.unopened", state_dir=state_dir, error=error)
            ) from None

    @property
    def _file(self) -> int:
        return self._open[1] if self._open else -1

    @property
    def is_in_place(self) -> bool:
        try:
            return os.path.samestat(self.path.stat(), os.fstat(self._file))
        except OSError:
            return False

    def shared(self) -> Self:
        """Another hold on this lock, which stands until both are released."""
        other = copy(self)
        other._open = [os.dup(file) for file in self._open]
        return other

    def read_note(self) -> str:
        return os.pread(self._file, NOTE_BYTES, 0).decode(errors="replace").strip()

    def write_note(self, note: str) -> None:
        """In place, into space that the file has already."""
        os.pwrite(self._file, note.ljust(NOTE_BYTES).encode(), 0)

    def release(self) -> None:
        while self._open:
            os.close(self._open.pop())

    def _take(self, path: Path, flags: int) -> None:
        self._open.append(os.open(path, flags, 0o640))
        for _ in range(TRIES):
            if _try_lock(self._open[-1], fcntl.LOCK_EX):
                return
            time.sleep(PAUSE_SECONDS)
        self.release()
        folder = self.path.parent
        raise InputError(Phrase("bad_journal.running", folder=folder))


def is_running(state_dir: Path) -> bool:
    try:
        with (state_dir / FILE_NAME).open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def noted_at(state_dir: Path) -> float:
    """0 if there is no note. A daemon leaves one when it can no longer write the journal."""
    path = state_dir / FILE_NAME
    return path.stat().st_mtime if path.read_bytes().strip() else 0


def _try_lock(file: int, mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
