"""The daemon's event loop, set up so that nothing beside the engine can stop it or hold it up."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

import structlog

P = ParamSpec("P")
ResultT = TypeVar("ResultT")
RESTART_SECONDS = 10

log = structlog.get_logger()


def new_loop() -> asyncio.AbstractEventLoop:
    loop: asyncio.AbstractEventLoop
    try:
        import uvloop
    except ImportError:
        loop = asyncio.new_event_loop()
    else:
        loop = uvloop.new_event_loop()
    loop.set_default_executor(_ThreadsNotWaitedFor())
    return loop


async def keep_going(job: Callable[[], Awaitable[None]]) -> None:
    """A bug in a side channel is logged, and the channel begins again."""
    while True:
        try:
            return await job()
        except Exception:
            log.exception(f"{job.__qualname__} failed, and begins again in {RESTART_SECONDS} s")
        await asyncio.sleep(RESTART_SECONDS)


@contextmanager
def running(job: Callable[[], Awaitable[None]]) -> Iterator[None]:
    task = asyncio.create_task(keep_going(job))
    try:
        yield
    finally:
        task.cancel()


class _ThreadsNotWaitedFor(ThreadPoolExecutor):
    """The usual pool is joined at exit, where a name lookup that hangs would hold up the stop."""

    def submit(
        self, job: Callable[P, ResultT], /, *args: P.args, **kwargs: P.kwargs
    ) -> Future[ResultT]:
        future: Future[ResultT] = Future()
        future.set_running_or_notify_cancel()

        def work() -> None:
            try:
                future.set_result(job(*args, **kwargs))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return future
