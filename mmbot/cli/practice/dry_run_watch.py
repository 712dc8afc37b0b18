"""`mmbot --dry-run --watch`: the virtual world on the dashboard, slowed to a watchable speed."""

import asyncio
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager

from mmbot.cli import language
from mmbot.config.settings import LOOPBACK
from mmbot.daemon.board import Board
from mmbot.daemon.web.addresses import Listening, new_token
from mmbot.daemon.web.server import Dashboard
from mmbot.simulator.world import World

DAY_SECONDS = 120
FRAME_SECONDS = 0.1
PATIENCE_SECONDS = 20  # for someone to open the page
LAST_LOOK_SECONDS = 1.2


@contextmanager
def watching(world: World, say: Callable[[str], object]) -> Iterator[None]:
    """Run the world inside this. It pauses at every frame, and the page is served meanwhile."""
    with asyncio.Runner() as runner, socket.create_server((LOOPBACK, 0)) as bound:
        show = _Show(world, runner, Listening(bound, new_token()), say)
        world.timeline.after(0, show.begin)
        try:
            yield
        finally:
            runner.run(show.stack.aclose())


class _Show:
    def __init__(
        self,
        world: World,
        runner: asyncio.Runner,
        listening: Listening,
        say: Callable[[str], object],
    ) -> None:
        self._world, self._runner, self._listening, self._say = world, runner, listening, say
        opens, closes = next(iter(world.days.values()))
        self._speed = max(2, (closes - opens).total_seconds() / DAY_SECONDS)
        self._frame_began = 0.0
        self.stack = AsyncExitStack()

    def begin(self) -> None:
        self._runner.run(self._open())
        self._frame()

    async def _open(self) -> None:
        engine, listening = self._world.bot.engine, self._listening
        assert engine
        self._board = board = Board(engine)
        self._world.bot.listeners.append(board.hear)
        self.stack.callback(asyncio.create_task(board.run()).cancel)
        dashboard = Dashboard(board, engine.obey, listening, self._speed)
        await self.stack.enter_async_context(dashboard.serving())
        self._say(language.say("dry.watch_at", url=f"{listening.url}#token={listening.token}"))
        self._say(language.say("dry.starts", seconds=PATIENCE_SECONDS))
        give_up_at = time.monotonic() + PATIENCE_SECONDS
        while not board.viewers and time.monotonic() < give_up_at:
            await asyncio.sleep(FRAME_SECONDS)

    def _frame(self) -> None:
        """Nights are not waited out."""
        timeline = self._world.timeline
        now = timeline.utc()
        ahead = [opens for opens, closes in self._world.days.values() if now < closes]
        left_seconds = max(0.01, self._frame_began + FRAME_SECONDS - time.monotonic())
        self._runner.run(asyncio.sleep(left_seconds if ahead else LAST_LOOK_SECONDS))
        self._frame_began = time.monotonic()
        if ahead:
            until_open = (ahead[0] - now).total_seconds()
            timeline.after(max(until_open, FRAME_SECONDS * self._speed), self._frame)
