"""Records that wait on disk, so that files of any length can be sorted and merged."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from itertools import chain, count, islice
from tempfile import TemporaryFile, gettempdir
from types import UnionType
from typing import IO, Any, Generic, TypeVar

from msgspec import msgpack

from mmbot.errors import InputError
from mmbot.files.text import Progress
from mmbot.words import Phrase

T = TypeVar("T")

SORTED_IN_MEMORY = 50_000
_BLOCK = 100  # each run that is being merged keeps one in memory
_encode = msgpack.Encoder(enc_hook=str).encode  # the hook is for a workbook's `SheetNumber`


class Spool(Generic[T]):
    """Runs of msgspec's records, each in the order of `key`."""

    def __init__(self, kind: type[T] | UnionType, key: Callable[[T], Any]) -> None:
        self._key = key
        self._decode = msgpack.Decoder(list[kind]).decode  # type: ignore[valid-type]
        self._runs: list[tuple[Any, Any, list[tuple[int, int]]]] = []  # first key, last, blocks

    @cached_property
    def _file(self) -> IO[bytes]:
        return TemporaryFile()

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add_run(self, in_order: Iterable[T]) -> None:
        records, first = iter(in_order), None
        blocks: list[tuple[int, int]] = []
        while block := list(islice(records, _BLOCK)):
            first, last = first if blocks else self._key(block[0]), self._key(block[-1])
            with _refusing_a_full_disk():
                blocks.append((self._file.tell(), self._file.write(_encode(block))))
                self._file.flush()
        if blocks:
            self._runs.append((first, last, blocks))

    def add(self, in_any_order: Iterable[T]) -> None:
        records = iter(in_any_order)
        while run := sorted(islice(records, SORTED_IN_MEMORY), key=self._key):
            self.add_run(run)
            run.clear()

    def merged(self, progress: Progress | None = None) -> Iterator[T]:
        """Everything, in order and only once. Of equals, the run that began first comes first."""
        whole, done = sum(len(blocks) for *_, blocks in self._runs), count(1)

        def read(place: tuple[int, int]) -> list[T]:
            if progress:
                progress(next(done), whole)
            self._file.seek(place[0])
            return self._decode(self._file.read(place[1]))

        groups: list[list[Iterator[T]]] = []
        reach: Any = None
        for first, last, blocks in sorted(self._runs, key=lambda run: run[:2]):
            if not groups or first >= reach:  # runs that do not overlap need no merging
                groups.append([])
                reach = last
            groups[-1].append(chain.from_iterable(map(read, blocks)))
            reach = max(reach, last)
        return chain.from_iterable(heapq.merge(*group, key=self._key) for group in groups)

    def close(self) -> None:
        if "_file" in vars(self):
            with suppress(OSError):  # a full disk has been reported already
                self._file.close()


def spool(kind: type[T], key: Callable[[T], Any]) -> closing[Spool[T]]:
    return closing(Spool(kind, key))


@contextmanager
def _refusing_a_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(Phrase("spool.full", folder=gettempdir(), cause=error.strerror)) from None
