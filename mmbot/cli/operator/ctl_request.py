"""Sends `mmbot ctl`'s request. A kill comes here directly, since loading typer takes 0.2 s."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mmbot.cli.language import worded
from mmbot.errors import InputError
from mmbot.words import Phrase

_KILL_OPTIONS = {"--config": "config", "-c": "config", "--reason": "reason"}


def send(desk_file: Path, request: dict[str, str]) -> None:
    from mmbot.daemon.control_client import NoDaemonError, ask

    if "reason" in request:
        # Pasted text has line breaks and hard spaces, and they must not hold up a kill.
        request["reason"] = " ".join(request["reason"].split())
    if not desk_file.exists():
        with suppress(NoDaemonError):  # a daemon still answers a kill by the name that it had
            print(worded(ask(desk_file, request)))
            return
    print(worded(ask(_state_dir(desk_file), request)))


def _state_dir(given: Path) -> Path:
    """A daemon outlives a desk file that is broken, and must still be within reach of a kill."""
    from mmbot.config.toml_file import state_dir_of

    try:
        return given if given.is_dir() else state_dir_of(given)
    except InputError as error:
        raise InputError(Phrase("command.bad_desk_file", error=error)) from None


def sent_kill(arguments: Sequence[str]) -> bool:
    """False for anything but a well-formed kill, which leaves help and errors to typer."""
    if not arguments or arguments[0] != "ctl":
        return False
    rest, words, request = iter(arguments[1:]), [], {}
    for argument in rest:
        if argument in _KILL_OPTIONS:
            request[_KILL_OPTIONS[argument]] = next(rest, "")
        else:
            words.append(argument)
    complete = "config" in request and all(request.values())
    if not complete or words[:1] != ["kill"] or len(words) > 2 or words[-1].startswith("-"):
        return False
    symbol = {"symbol": words[1]} if words[1:] else {}
    send(Path(request.pop("config")), {"command": "kill", **symbol, **request})
    return True
