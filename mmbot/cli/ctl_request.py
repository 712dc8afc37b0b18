"""Sends `mmbot ctl`'s request. A kill comes here directly, since loading typer takes 0.2 s."""

from collections.abc import Sequence
from pathlib import Path

_KILL_OPTIONS = {"--config": "config", "-c": "config", "--reason": "reason"}


def send(desk_file: Path, request: dict[str, str]) -> None:
    from mmbot.config.toml_file import state_dir_of
    from mmbot.daemon.control_client import ask

    if "reason" in request:
        # Pasted text has line breaks and hard spaces, and they must not hold up a kill.
        request["reason"] = " ".join(request["reason"].split())
    print(ask(state_dir_of(desk_file), request))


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
