"""`mmbot status`: today's state, from the journal."""

from mmbot.cli import language
from mmbot.cli.shared import ConfigOption, JsonOption, console, print_json, warn


def command(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Show how today stands, whether or not the daemon runs.

    Quotes, required sizes, deadlines, trades and skip days, read from the journal. If the desk
    file cannot be read, give --config the state folder.
    """
    from msgspec.structs import asdict

    from mmbot.cli.operator.status_output import print_status
    from mmbot.daemon.day_off import day_off
    from mmbot.daemon.desk_on_record import desk_to_watch
    from mmbot.daemon.outside import read_status, read_warnings

    desk = desk_to_watch(config)
    warn(desk.warnings)
    status = read_status(desk)
    idle = day_off(desk, status.time)
    if as_json:
        print_json(asdict(status) | {"day_off": idle})
    else:
        print_status(console(), status, read_warnings(desk, language.current()), idle)
