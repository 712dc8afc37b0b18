"""Where the dashboard listens, and the token that it asks for. Needs no web library."""

import errno
import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from ipaddress import ip_address

from mmbot.config.desk_file import Config
from mmbot.config.settings import LOOPBACK
from mmbot.errors import InputError
from mmbot.files.text import read_text
from mmbot.words import Phrase

TOKEN_FILE = "web-token"
URL_FILE = "web-url"


@dataclass(frozen=True)
class Listening:
    socket: socket.socket
    token: str = field(repr=False)
    token_place: str = ""
    names: frozenset[str] = frozenset()  # by which it may be reached, besides its addresses
    is_exposed: bool = False  # to other machines, so that reading needs the token too

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def is_loopback(host: str) -> bool:
    return host == "localhost" or (is_address(host) and ip_address(host).is_loopback)


def new_token() -> str:
    return secrets.token_urlsafe(24)


def token_of(config: Config) -> str:
    """The one that is configured, or else the one that the daemon made."""
    assert config.settings.web
    configured = config.secret(config.settings.web, "token")
    return configured or read_text(config.state_dir / TOKEN_FILE, max_bytes=4096).strip()


@contextmanager
def listen_for_desk(config: Config) -> Iterator[Listening]:
    """The state folder must be ours already."""
    web = config.settings.web
    assert web
    place = "the one that is configured" if config.secret(web, "token") else _make_token(config)
    with _bind(config, web.host, web.port) as bound:
        names = frozenset(name.lower() for name in (web.host, *web.allowed_hosts))
        exposed = not all(map(is_loopback, names))
        listening = Listening(bound, token_of(config), place, names, exposed)
        url_file = config.state_dir / URL_FILE
        url_file.write_text(f"{listening.url}\n")
        try:
            yield listening
        finally:
            url_file.unlink(missing_ok=True)


def _make_token(config: Config) -> str:
    path = config.state_dir / TOKEN_FILE
    if not path.exists() or not token_of(config):
        path.unlink(missing_ok=True)
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(f"{new_token()}\n")
    return f"in {path}"


def _bind(config: Config, host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        why = Phrase("bad_desk.port_in_use") if taken else str(error).partition(" (while")[0]
        raise InputError(
            Phrase("bad_desk.cannot_listen", path=config.path, host=host, port=port, why=why)
        ) from None
