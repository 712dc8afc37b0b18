"""`mmbot health`: an exit status for a container's health check or a monitoring script."""

from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli.language import say
from mmbot.cli.shared import ConfigOption, warn
from mmbot.files.text import one_line
from mmbot.words import message_of, recall

if TYPE_CHECKING:
    from mmbot.config.desk_file import Config
    from mmbot.daemon.health import Health

ANSWER_SECONDS = 5


def command(
    config: ConfigOption,
    quoting: Annotated[
        bool, typer.Option("--quoting", help="Fail also if quotes are owed and missing.")
    ] = False,
) -> None:
    """Exit with 0 if the daemon is alive, and 1 if not."""
    from mmbot.daemon.desk_on_record import desk_to_watch
    from mmbot.journal.lock import is_running

    desk = desk_to_watch(config)
    warn(desk.warnings)
    if not is_running(desk.state_dir):
        print(say("health.not_running"))
        raise typer.Exit(1)
    found = _ask(desk) if desk.settings.web else _read_journal(desk)
    if found is None:
        print(say("health.no_answer"))
        raise typer.Exit(1)
    why = recall(found.trouble, found.phrase)
    state = say("health.quoting" if found.quoting else "health.not_quoting", why=why)
    print(one_line(say(f"standby.health_{found.role}", state=state) if found.role else state))
    raise typer.Exit(int(quoting and not found.quoting))


def _ask(config: "Config") -> "Health | None":
    from http.client import HTTPException
    from urllib.request import ProxyHandler, Request, build_opener

    import msgspec

    from mmbot.daemon.health import Health
    from mmbot.daemon.web.addresses import URL_FILE, token_of

    try:
        url = (config.state_dir / URL_FILE).read_text().strip()
        request = Request(f"{url}health", headers={"Authorization": f"Bearer {token_of(config)}"})
        with build_opener(ProxyHandler({})).open(request, timeout=ANSWER_SECONDS) as response:
            return msgspec.json.decode(response.read(), type=Health)
    except (OSError, ValueError, HTTPException):
        return None


def _read_journal(config: "Config") -> "Health":
    from collections import Counter

    from mmbot.daemon.health import health
    from mmbot.daemon.outside import read_status
    from mmbot.journal.errors import JournalAwayError

    try:
        status = read_status(config)
    except JournalAwayError as error:  # the daemon waits for it, and a restart would not help
        return health(Counter(), message_of(error))
    states = Counter[str](each.state for each in status.instruments)
    return health(states, status.said_trouble, status.role)
