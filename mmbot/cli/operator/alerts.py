"""`mmbot alerts`: see that an alert reaches a person."""

from datetime import UTC, datetime

import typer

from mmbot.cli.language import say
from mmbot.cli.shared import ConfigOption, console, load
from mmbot.errors import InputError
from mmbot.words import Phrase

app = typer.Typer(help="Send a test alert.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def test(config: ConfigOption) -> None:
    """Send a test alert to each channel; exit 1 if one fails.

    The channels are the Apprise URLs in MMBOT_ALERTS__URLS, or in the file that [alerts] urls_file
    names. No daemon is needed.
    """
    from mmbot.daemon.alerts.courier import send_now, urls_of
    from mmbot.daemon.alerts.messages import Wording

    desk = load(config)
    if not urls_of(desk):
        raise InputError(Phrase("delivery.no_urls", path=config))
    receipts = send_now(desk, Wording(desk).test(datetime.now(UTC)))
    for receipt in receipts:
        text = say(f"delivery.{receipt.outcome}", channel=receipt.channel, why=receipt.why)
        console().print(text, style="red" if receipt.error else "green")
    raise typer.Exit(int(any(receipt.error for receipt in receipts)))
