"""`mmbot run`: the daemon."""

import typer

from mmbot.cli.shared import ConfigOption
from mmbot.daemon.signals import Signals


def command(config: ConfigOption) -> None:
    """Keep the quotes, until SIGTERM or SIGINT withdraws them."""
    with Signals() as signals:  # before the slow imports, so that an early stop is a clean one
        from mmbot.daemon import service

        status = service.run(config, signals)
    raise typer.Exit(status)
