"""`mmbot status`: today's state, from the journal."""

from mmbot.cli import language
from mmbot.cli.shared import ConfigOption, JsonOption, console, load, print_json


def command(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Show how today stands, whether or not the daemon runs.

    Quotes, required sizes, deadlines, trades and skip days, read from the journal.
    """
    from mmbot.cli.operator.status_output import print_status
    from mmbot.daemon.outside import read_status, read_warnings

    desk = load(config)
    status = read_status(desk)
    if as_json:
        print_json(status)
    else:
        print_status(console(), status, read_warnings(desk, language.current()))
