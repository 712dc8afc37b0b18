"""The client's end of `mmbot ctl`. It imports little, because a kill must be quick."""

import json
import os
import socket
import struct
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path

from mmbot.errors import InputError
from mmbot.words import Phrase, recall

SOCKET_NAME = "control.sock"
MOST_BYTES = 65_536
ANSWER_SECONDS = 15


def socket_path(state_dir: Path) -> Path:
    return state_dir / SOCKET_NAME


@contextmanager
def socket_address(state_dir: Path) -> Iterator[str]:
    """A socket's address holds about 100 bytes, so a long one is given from inside the folder."""
    path = str(socket_path(state_dir))
    if len(os.fsencode(path)) < 100:
        yield path
    else:
        with chdir(state_dir):
            yield SOCKET_NAME


def spare_address(path: Path) -> str:
    """Of a socket that has no file, so that a kill finds a daemon whose folder has gone.

    `path` is the state folder or the desk file. Only Linux has such sockets.
    """
    from hashlib import sha256

    return f"\0mmbot-{sha256(os.fsencode(os.path.realpath(path))).hexdigest()}"


def peer_uid(connection: socket.socket) -> int:
    if not hasattr(socket, "SO_PEERCRED"):
        return os.geteuid()
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    return int(struct.unpack("iII", peer)[1])


class NoDaemonError(InputError):
    pass


def ask(state_dir: Path, request: Mapping[str, str]) -> str:
    """What the daemon did; raises InputError if it refuses, or is not there."""
    sudo_user = {"sudo_user": user} if (user := os.environ.get("SUDO_USER")) else {}
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(ANSWER_SECONDS)
        try:
            _connect(connection, state_dir, is_kill=request.get("command") == "kill")
            connection.sendall(json.dumps({**request, **sudo_user}).encode() + b"\n")
            answer = json.loads(connection.makefile("rb").readline())
        except (FileNotFoundError, ConnectionRefusedError):
            raise NoDaemonError(Phrase("command.no_daemon", folder=state_dir)) from None
        except PermissionError:
            raise InputError(Phrase("command.wrong_user", path=socket_path(state_dir))) from None
        except (OSError, ValueError):
            raise InputError(Phrase("command.no_answer")) from None
    if "refused" in answer:
        raise InputError(recall(answer["refused"], answer.get("phrase")))
    return recall(answer["done"], answer.get("phrase"))


def _connect(connection: socket.socket, state_dir: Path, *, is_kill: bool) -> None:
    try:
        with socket_address(state_dir) as address:
            connection.connect(address)
    except (FileNotFoundError, ConnectionRefusedError):
        if not is_kill or connection.connect_ex(spare_address(state_dir)):
            raise
        if os.geteuid() not in (0, peer_uid(connection)):  # any user can take such a name
            raise PermissionError from None
