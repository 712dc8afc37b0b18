"""`mmbot run`: the daemon."""

import typer

from mmbot.cli.shared import ConfigOption


def command(config: ConfigOption) -> None:
    """Keep the quotes, until SIGTERM or SIGINT withdraws them."""
    from datetime import datetime

    import structlog

    from mmbot.config.checks import check_for_trading
    from mmbot.config.desk_file import load_config
    from mmbot.daemon import service

    desk = load_config(config)
    for warning in (*desk.warnings, *check_for_trading(desk, datetime.now(desk.zone).date())):
        structlog.get_logger().warning(warning)
    raise typer.Exit(service.run(desk))
