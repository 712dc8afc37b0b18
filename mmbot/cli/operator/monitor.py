"""`mmbot monitor`: the daemon, watching another system and sending no orders."""

from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.shared import ConfigOption
from mmbot.daemon.signals import Signals
from mmbot.errors import InputError
from mmbot.words import Phrase


def command(
    config: ConfigOption,
    follow: Annotated[
        Path | None,
        typer.Option(metavar="LOG", help="Read this FIX log as it grows, instead of a drop copy."),
    ] = None,
) -> None:
    """Judge another system's quotes live, and send no orders.

    It reads the session in [drop_copy], or that system's FIX log. Alerts, the dashboard, status,
    audit and report work as under `mmbot run`, and so do its signals and exit statuses. Time that
    it did not see is "not observed", and no day that depends on such time is called met.
    """
    with Signals() as signals:  # before the slow imports, so that an early stop is a clean one
        from mmbot.config.settings import DROP_COPY
        from mmbot.daemon import service

        if follow and follow.exists() and not follow.is_file():
            raise InputError(Phrase("watch.not_a_file", path=follow))
        status = service.run(config, signals, str(follow.absolute()) if follow else DROP_COPY)
    raise typer.Exit(status)
