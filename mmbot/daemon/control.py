"""The daemon's end of `mmbot ctl`: a local socket that only the daemon's user can open."""

import asyncio
import json
import os
import pwd
import socket
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path

from mmbot.daemon.control_client import MOST_BYTES, socket_address, socket_path
from mmbot.daemon.driver import Driver
from mmbot.errors import InputError
from mmbot.words import Phrase, message_of, split

READ_SECONDS = 5
MOST_CHARACTERS = 1000


@asynccontextmanager
async def serving(driver: Driver, state_dir: Path) -> AsyncIterator[None]:
    """The journal's lock is ours, so a socket that is there already is a dead daemon's."""
    path = socket_path(state_dir)
    path.unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    with socket_address(state_dir) as address:
        listener.bind(address)
    path.chmod(0o600)  # before it listens, so that nobody slips in
    server = await asyncio.start_unix_server(
        partial(_serve, driver), sock=listener, limit=MOST_BYTES
    )
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)


def read_request(document: object) -> dict[str, str]:
    """A command as the engine takes it, from any channel's JSON."""
    if not isinstance(document, dict) or not 0 < len(document) <= 10:
        raise InputError(Phrase("command.not_an_object"))
    for text in (*document, *document.values()):
        if not isinstance(text, str) or len(text) > MOST_CHARACTERS or not text.isprintable():
            raise InputError(Phrase("command.bad_argument", most=MOST_CHARACTERS))
    return document


async def _serve(
    driver: Driver, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with suppress(OSError):
        try:
            request = read_request(await _read_json(reader))
            who = _who(writer, request.pop("sudo_user", ""))
            outcome, said = "done", driver.call(driver.engine.obey, request, who)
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


def _who(writer: asyncio.StreamWriter, sudo_user: str) -> str:
    """The kernel vouches for the user; the name behind a sudo is only the client's word."""
    uid = os.geteuid()
    if hasattr(socket, "SO_PEERCRED"):
        peer = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        _, uid, _ = struct.unpack("iII", peer)
    try:
        name = pwd.getpwuid(uid).pw_name
    except KeyError:
        name = f"uid {uid}"
    return f"{name} (ctl, by sudo from {sudo_user})" if sudo_user else f"{name} (ctl)"
