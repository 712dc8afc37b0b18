"""One daemon to a state folder. The lock's file also holds a note that survives a full disk."""

import fcntl
import os
import time
from pathlib import Path

from mmbot.errors import InputError

FILE_NAME = "lock"
NOTE_BYTES = 64
# A reader that looks whether we run holds the lock for an instant.
TRIES, PAUSE_SECONDS = 10, 0.02


class Lock:
    def __init__(self, state_dir: Path) -> None:
        self._file = os.open(state_dir / FILE_NAME, os.O_RDWR | os.O_CREAT, 0o640)
        for _ in range(TRIES):
            if _try_lock(self._file, fcntl.LOCK_EX):
                break
            time.sleep(PAUSE_SECONDS)
        else:
            os.close(self._file)
            raise InputError(f"{state_dir}: another mmbot is already running on this state folder")
        if os.fstat(self._file).st_size < NOTE_BYTES:
            self.write_note("")

    def read_note(self) -> str:
        return os.pread(self._file, NOTE_BYTES, 0).decode(errors="replace").strip()

    def write_note(self, note: str) -> None:
        """In place, into space that the file has already."""
        os.pwrite(self._file, note.ljust(NOTE_BYTES).encode(), 0)

    def release(self) -> None:
        file, self._file = self._file, -1
        if file >= 0:
            os.close(file)


def is_running(state_dir: Path) -> bool:
    try:
        with (state_dir / FILE_NAME).open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _try_lock(file: int, mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
