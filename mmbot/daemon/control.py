"""The daemon's end of `mmbot ctl`: a local socket that only the daemon's user can open."""

import asyncio
import json
import os
import pwd
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AbstractAsyncContextManager, ExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path

from mmbot.daemon.control_client import (
    MOST_BYTES,
    peer_uid,
    socket_address,
    socket_path,
    spare_address,
)
from mmbot.daemon.driver import Driver
from mmbot.daemon.loop import running
from mmbot.errors import InputError
from mmbot.words import Phrase, message_of, split

READ_SECONDS = 5
LOOK_SECONDS = 1
MOST_CHARACTERS = 1000


Obey = Callable[[dict[str, str], str], Awaitable[str]]


def serving(driver: Driver, state_dir: Path) -> AbstractAsyncContextManager[None]:
    """For one engine."""

    async def obey(request: dict[str, str], who: str) -> str:
        return driver.call(driver.engine.obey, request, who)

    return answering(obey, state_dir, driver.engine.config.path)


@asynccontextmanager
async def answering(obey: Obey, state_dir: Path, desk_file: Path) -> AsyncIterator[None]:
    """The journal's lock is ours, so a socket that is there already is a dead daemon's."""
    with ExitStack() as stack:
        stack.callback(_remove, socket_path(state_dir))
        server = await _listen(obey, _bound(state_dir), is_spare=False)
        stack.callback(lambda: server.close())
        for spare in _spares(state_dir, desk_file):
            stack.callback((await _listen(obey, spare, is_spare=True)).close)

        async def put_back() -> None:
            """A cleaner of old files may delete the socket."""
            nonlocal server
            while True:
                await asyncio.sleep(LOOK_SECONDS)
                if not os.path.lexists(socket_path(state_dir)):
                    server.close()
                    with suppress(OSError):  # its folder has gone too
                        server = await _listen(obey, _bound(state_dir), is_spare=False)

        stack.enter_context(running(put_back))
        yield


async def _listen(obey: Obey, listener: socket.socket, *, is_spare: bool) -> asyncio.Server:
    serve = partial(_serve, obey, is_spare)
    return await asyncio.start_unix_server(serve, sock=listener, limit=MOST_BYTES)


def _bound(state_dir: Path) -> socket.socket:
    path = socket_path(state_dir)
    path.unlink(missing_ok=True)
    with ExitStack() as undo:
        listener = undo.enter_context(socket.socket(socket.AF_UNIX))
        with socket_address(state_dir) as address:
            listener.bind(address)
        path.chmod(0o600)  # before it listens, so that nobody slips in
        undo.pop_all()
    return listener


def _spares(*paths: Path) -> Iterator[socket.socket]:
    for path in paths:
        spare = socket.socket(socket.AF_UNIX)
        try:
            spare.bind(spare_address(path))
        except OSError:  # not Linux, or another daemon runs on this desk file
            spare.close()
        else:
            yield spare


def _remove(path: Path) -> None:
    with suppress(OSError):  # its folder may have gone
        path.unlink()


def read_request(document: object) -> dict[str, str]:
    """A command as the engine takes it, from any channel's JSON."""
    if not isinstance(document, dict) or not 0 < len(document) <= 10:
        raise InputError(Phrase("command.not_an_object"))
    for text in (*document, *document.values()):
        if not isinstance(text, str) or len(text) > MOST_CHARACTERS or not text.isprintable():
            raise InputError(Phrase("command.bad_argument", most=MOST_CHARACTERS))
    return document


async def _serve(
    obey: Obey, is_spare: bool, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with suppress(OSError):
        try:
            request = read_request(await _read_json(reader))
            uid = peer_uid(writer.get_extra_info("socket"))
            if is_spare and (uid not in (0, os.geteuid()) or request.get("command") != "kill"):
                raise InputError(Phrase("journal.only_a_kill"))
            outcome, said = "done", await obey(request, _who(uid, request.pop("sudo_user", "")))
        except InputError as error:
            outcome, said = "refused", message_of(error)
        text, phrase = split(said)
        writer.write(json.dumps({outcome: text, "phrase": phrase}).encode() + b"\n")
    writer.close()


async def _read_json(reader: asyncio.StreamReader) -> object:
    try:
        return json.loads(await asyncio.wait_for(reader.readline(), READ_SECONDS))
    except (ValueError, RecursionError):
        raise InputError(Phrase("command.not_json", most=MOST_BYTES)) from None


def _who(uid: int, sudo_user: str) -> str:
    """The kernel vouches for the user; the name behind a sudo is only the client's word."""
    try:
        name = pwd.getpwuid(uid).pw_name
    except KeyError:
        name = f"uid {uid}"
    return f"{name} (ctl, by sudo from {sudo_user})" if sudo_user else f"{name} (ctl)"
