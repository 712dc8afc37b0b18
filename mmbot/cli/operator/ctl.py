"""`mmbot ctl`: the operator's commands to a running daemon."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.language import say
from mmbot.cli.operator.ctl_request import send
from mmbot.cli.shared import day_option

app = typer.Typer(no_args_is_help=True)

# It may stand before the command or after it: someone in a hurry should not have to know which.
Desk = Annotated[
    Path | None,
    typer.Option("--config", "-c", metavar="FILE", help="The desk file, or its state folder."),
]
Symbol = Annotated[str, typer.Argument(help="The instrument.", show_default=False)]
AnySymbol = Annotated[str, typer.Argument(help="One instrument; the whole desk if left out.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit log.")]
Since = Annotated[
    str, typer.Option(metavar="TIME", help="When, if not now: 10:30, or with a date.")
]


@app.callback()
def choose_daemon(context: typer.Context, config: Desk = None) -> None:
    """Tell a running daemon to kill, resume, and more."""
    context.obj = config


def _send(context: typer.Context) -> None:
    given = {key: value for key, value in context.params.items() if value}
    desk_file = given.pop("config", context.obj)
    if desk_file is None:
        context.fail(say("usage.no_config"))
    request = {key: "true" if value is True else str(value) for key, value in given.items()}
    send(Path(desk_file), {"command": str(context.info_name), **request})


@app.command()
def kill(
    context: typer.Context, symbol: AnySymbol = "", reason: Reason = "", config: Desk = None
) -> None:
    """Withdraw our quotes at once, and halt until `resume`."""
    _send(context)


@app.command()
def resume(context: typer.Context, symbol: AnySymbol = "", config: Desk = None) -> None:
    """Lift a halt, or every halt."""
    _send(context)


@app.command()
def price(
    context: typer.Context,
    symbol: Symbol,
    price: Annotated[str, typer.Argument(help="Such as 100.25.")],
    force: Annotated[bool, typer.Option("--force", help="Even if it is a large jump.")] = False,
    config: Desk = None,
) -> None:
    """Set a fixed reference price."""
    _send(context)


@app.command()
def reprice(context: typer.Context, symbol: Symbol, config: Desk = None) -> None:
    """Take the desk file's price, yield or spread, even if it is a jump."""
    _send(context)


@app.command(context_settings={"ignore_unknown_options": True})  # for a negative quantity
def position(
    context: typer.Context,
    symbol: Symbol,
    quantity: Annotated[str, typer.Argument(help="The holding after all trades so far.")],
    reason: Reason = "",
    config: Desk = None,
) -> None:
    """Correct a position; lowering one needs a reason."""
    _send(context)


@app.command()
def cash(
    context: typer.Context,
    amount: Annotated[str, typer.Argument(help="What is left after all trades so far.")],
    reason: Reason = "",
    config: Desk = None,
) -> None:
    """Correct the cash that bids may use."""
    _send(context)


@app.command()
def forget(
    context: typer.Context,
    symbol: Symbol,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Who said that they are gone.")],
    config: Desk = None,
) -> None:
    """Write off orders in doubt that the exchange says are gone."""
    _send(context)


@app.command()
def deliveries(
    context: typer.Context,
    symbol: Symbol,
    quantity: Annotated[str, typer.Argument(help="Due today, and not yet in the position.")],
    config: Desk = None,
) -> None:
    """Enter deliveries due today."""
    _send(context)


@app.command()
def skip(
    context: typer.Context,
    symbol: Symbol,
    side: Annotated[str, typer.Argument(help="buy or sell.")],
    day: Annotated[date | None, day_option("--date", "The day, if not today.")] = None,
    config: Desk = None,
) -> None:
    """Declare a skip day for one side."""
    _send(context)


@app.command()
def suspend(context: typer.Context, symbol: Symbol, since: Since = "", config: Desk = None) -> None:
    """Record that the exchange has suspended an instrument."""
    _send(context)


@app.command()
def unsuspend(
    context: typer.Context, symbol: Symbol, since: Since = "", config: Desk = None
) -> None:
    """Record that trading in it has resumed."""
    _send(context)


@app.command()
def outage(
    context: typer.Context,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The failure's cause.")],
    since: Since = "",
    until: Annotated[str, typer.Option(metavar="TIME", help="When it was mended.")] = "",
    config: Desk = None,
) -> None:
    """Confirm a technical failure, once the host is told.

    Without --since it is the last lost link or crash; if there was none, it begins now.
    """
    _send(context)


@app.command()
def restored(context: typer.Context, config: Desk = None) -> None:
    """Record that a technical failure is mended."""
    _send(context)


@app.command()
def backdate(
    context: typer.Context,
    since: Annotated[str, typer.Option(metavar="TIME", help="A date, a time of today, or both.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; reports show it.")],
    symbol: AnySymbol = "",
    config: Desk = None,
) -> None:
    """Make the desk file's rules count from an earlier moment."""
    _send(context)


@app.command()
def sequence(
    context: typer.Context,
    next_in: Annotated[str, typer.Option(metavar="N", help="The exchange's next number.")] = "",
    next_out: Annotated[str, typer.Option(metavar="N", help="Our next number.")] = "",
    config: Desk = None,
    session: Annotated[
        str, typer.Option(metavar="TABLE", help="market_data or drop_copy, if not the gateway.")
    ] = "",
) -> None:
    """Show the FIX sequence numbers, or set them and retry."""
    _send(context)


@app.command()
def reconnect(context: typer.Context, config: Desk = None) -> None:
    """Try again after a refused logon."""
    _send(context)


@app.command()
def handover(context: typer.Context, config: Desk = None) -> None:
    """Make the leader step aside for its standby."""
    _send(context)
