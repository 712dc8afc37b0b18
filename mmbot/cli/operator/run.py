"""`mmbot run`: the daemon."""

import typer

from mmbot.cli.shared import ConfigOption
from mmbot.daemon.signals import Signals


def command(config: ConfigOption) -> None:
    """Keep the quotes, until SIGTERM or SIGINT withdraws them.

    SIGHUP reloads the quoting and risk settings. The log goes to standard error: words on a
    terminal, and JSON otherwise. With no exchange at hand, start `mmbot sim` first.

    It exits with 0 after a stop, 1 on a bug, 2 if it cannot start, and 3 if the journal cannot
    be written.
    """
    with Signals() as signals:  # before the slow imports, so that an early stop is a clean one
        from mmbot.daemon import service

        status = service.run(config, signals)
    raise typer.Exit(status)
