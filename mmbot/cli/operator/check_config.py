"""`mmbot check-config`: what the desk is bound to, or what is wrong."""

from mmbot.cli.shared import ConfigOption, console


def command(config: ConfigOption) -> None:
    """Say what the desk is bound to, or what is wrong.

    Prints the duties with their clauses, the hours, the links and the risk limits. It makes the
    checks that `mmbot run` makes at its start, or with a [drop_copy] and no [gateway] those of
    `mmbot monitor`. It connects to nothing.
    """
    from mmbot.cli.operator.check_config_output import print_desk
    from mmbot.config.desk_file import load_config
    from mmbot.config.settings import DROP_COPY
    from mmbot.config.watched import load_watching
    from mmbot.daemon.preflight import preflight

    desk = load_config(config)
    if desk.only_watches:
        desk = load_watching(config, DROP_COPY)
    print_desk(console(), desk, preflight(desk))
