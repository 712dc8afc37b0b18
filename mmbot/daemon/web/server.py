"""The routes. The page is static, and follows the desk by server-sent events."""

import asyncio
import json
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from mmbot.daemon.control import read_request
from mmbot.daemon.display import Display
from mmbot.daemon.health import health
from mmbot.daemon.web import guard, metrics
from mmbot.daemon.web.addresses import Listening
from mmbot.daemon.web.page import STATIC, page_in
from mmbot.daemon.web.updates import updates
from mmbot.errors import InputError
from mmbot.words import LANGUAGES, Language, Voice, encode

Obey = Callable[[Mapping[str, str], str], str | Awaitable[str]]

MOST_VIEWERS = 20
MOST_BYTES = 16_384
WRITE_SECONDS = 10
CLOSE_SECONDS = 0.1
_FILES = {
    "/style.css": (Path(__file__).parents[2] / "reports" / "style.css", "text/css"),
    "/dashboard.css": (STATIC / "dashboard.css", "text/css"),
    **{
        f"/{name}.js": (STATIC / f"{name}.js", "text/javascript")
        for name in ("dashboard", "view", "words")
    },
    "/icon.svg": (STATIC / "icon.svg", "image/svg+xml"),
}


class Dashboard:
    def __init__(self, board: Display, obey: Obey, listening: Listening, speed: float = 1) -> None:
        """`speed` is that of the engine's clock, which only a dry run has faster than life."""
        self._board, self._obey, self._listening, self._speed = board, obey, listening, speed
        self._files = {url: (path.read_bytes(), kind) for url, (path, kind) in _FILES.items()}
        self._pages = {language: page_in(language) for language in LANGUAGES}

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        app = web.Application(middlewares=[self._admit], client_max_size=MOST_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/", self._page),
                *(web.get(url, self._file) for url in self._files),
                web.get("/events", self._events, allow_head=False),
                web.get("/metrics", self._metrics),
                web.get("/health", self._health),
                web.get("/health/quoting", self._health),
                web.post("/command", self._command),
            ]
        )
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=CLOSE_SECONDS)
        await runner.setup()
        # A copy, since the port stays ours when a standby's dashboard gives way to a leader's.
        await web.SockSite(runner, self._listening.socket.dup()).start()
        try:
            yield
        finally:
            await runner.cleanup()

    @web.middleware
    async def _admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        guard.admit(request, self._listening, holds_data=request.path not in ("/", *self._files))
        return await handler(request)

    async def _page(self, request: web.Request) -> web.Response:
        body = self._pages[_language(request, self._board.config.settings.desk.language)]
        return web.Response(body=body, content_type="text/html", charset="utf-8")

    async def _file(self, request: web.Request) -> web.Response:
        body, kind = self._files[request.path]
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _events(self, request: web.Request) -> web.StreamResponse:
        if self._board.viewers >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(
                text=Voice(_language(request))("web.crowded", count=MOST_VIEWERS)
            )
        # The second header stops a proxy from holding events back.
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        self._board.viewers += 1
        try:
            with suppress(OSError), self._board.following() as changed:
                await response.prepare(request)
                async for update in updates(self._board, changed, self._speed, _language(request)):
                    async with asyncio.timeout(WRITE_SECONDS):
                        await response.write(b"data: %b\n\n" % encode(update))
        finally:
            self._board.viewers -= 1
            if request.transport:
                request.transport.abort()  # a reader that has stalled would keep it open
        return response

    async def _metrics(self, _: web.Request) -> web.Response:
        text = await metrics.exposition(self._board)
        return web.Response(body=text, headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _health(self, request: web.Request) -> web.Response:
        desk = self._board.desk()
        found = health(self._board.states, desk["link_trouble"], desk.get("role", ""))
        return _json(found, 200 if found.quoting or request.path == "/health" else 503)

    async def _command(self, request: web.Request) -> web.Response:
        try:
            command = read_request(json.loads(await request.read()))
        except (ValueError, RecursionError):
            return _json({"refused": "a command is a JSON object"}, 400)
        except InputError as error:
            return _json({"refused": str(error)}, 400)
        say = Voice(_language(request), self._board.zone)
        try:
            done = self._obey(command, f"{request.remote} (dashboard)")
            return _json({"done": say.show(done if isinstance(done, str) else await done)})
        except InputError as error:
            return _json({"refused": say.show(error)}, 409)


def _language(request: web.Request, otherwise: Language = "en") -> Language:
    """JSON is in English, whatever the desk's language, unless a request asks for another."""
    return next((known for known in LANGUAGES if known == request.query.get("lang")), otherwise)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(guard.HEADERS)


def _json(document: object, status: int = 200) -> web.Response:
    body = encode(document)
    return web.Response(body=body, status=status, content_type="application/json")
