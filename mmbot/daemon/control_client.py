"""The client's end of `mmbot ctl`. It imports little, because a kill must be quick."""

import json
import os
import socket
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


def ask(state_dir: Path, request: Mapping[str, str]) -> str:
    """What the daemon did; raises InputError if it refuses, or is not there."""
    sudo_user = {"sudo_user": user} if (user := os.environ.get("SUDO_USER")) else {}
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(ANSWER_SECONDS)
        try:
            with socket_address(state_dir) as address:
                connection.connect(address)
            connection.sendall(json.dumps({**request, **sudo_user}).encode() + b"\n")
            answer = json.loads(connection.makefile("rb").readline())
        except (FileNotFoundError, ConnectionRefusedError):
            raise InputError(Phrase("command.no_daemon", folder=state_dir)) from None
        except PermissionError:
            raise InputError(Phrase("command.wrong_user", path=socket_path(state_dir))) from None
        except (OSError, ValueError):
            raise InputError(Phrase("command.no_answer")) from None
    if "refused" in answer:
        raise InputError(recall(answer["refused"], answer.get("phrase")))
    return recall(answer["done"], answer.get("phrase"))
