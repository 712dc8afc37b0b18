"""`mmbot sim`: the bundled exchange as a FIX server."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_PORT = 9878
DROP_COPY = "DROPCOPY"


class Traffic(StrEnum):
    STILL = "still"
    CALM = "calm"
    NORMAL = "normal"
    BUSY = "busy"


def _file(*names: str, help: str) -> object:
    return typer.Option(*names, metavar="FILE", help=help)


def command(
    config_file: Annotated[
        Path | None,
        _file("--config", "-c", help="Take this desk's port, dialect, instruments and hours."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65_535, metavar="N", help="9878, or the desk's; 0 takes a free one."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the other traders' doings.")] = 1,
    flow: Annotated[
        Traffic,
        typer.Option(metavar="PACE", help="How often others trade: still, calm, normal or busy."),
    ] = Traffic.NORMAL,
    tape_file: Annotated[
        Path | None, _file("--tape", help="Replay these trades instead, from the start of trading.")
    ] = None,
    password_file: Annotated[
        Path | None, _file("--password-file", help="Ask for this password at logon.")
    ] = None,
    rate_limit: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Messages a second; the desk's, or none.")
    ] = None,
    keep_orders: Annotated[
        bool, typer.Option("--keep-orders", help="Do not cancel on disconnect.")
    ] = False,
    no_status: Annotated[
        bool, typer.Option("--no-status", help="Leave status requests unanswered.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no line for each order.")] = False,
    other_system: Annotated[
        bool,
        typer.Option("--other-system", help="Quote for the desk, for `mmbot monitor` to judge."),
    ] = False,
) -> None:
    """Serve a simulated exchange over FIX, in real time.

    It listens on loopback only. With no desk file it takes any member, dialect and instrument,
    at all hours. With one, it also judges the desk, and gives its verdict when stopped by Ctrl-C.
    The desk's [drop_copy] session, and any with the TargetCompID DROPCOPY, gets a copy of every
    member's reports.
    """
    import asyncio
    from zoneinfo import ZoneInfo

    from mmbot.cli.practice.sim_output import Commentary
    from mmbot.cli.shared import load
    from mmbot.errors import InputError
    from mmbot.files.text import read_text
    from mmbot.imports.tape import read_tape
    from mmbot.simulator.exchange import Exchange
    from mmbot.simulator.flow import REAL_TIME_PACES
    from mmbot.simulator.for_desk import options_for, securities_for
    from mmbot.simulator.options import Options
    from mmbot.simulator.other_system import OtherSystem
    from mmbot.simulator.server import Server, real_now

    if other_system and not config_file:
        raise InputError("--other-system quotes by a desk's rules: add --config")
    config = load(config_file) if config_file else None
    options = options_for(config) if config else Options(providers_orders=True)
    options.forgive_numbers = options.judge_from_logon = True
    options.drop_copy = DROP_COPY
    if config and (copy := config.settings.drop_copy):
        names, gateway = (copy.sender_comp_id, copy.target_comp_id), config.settings.gateway
        if names != (gateway.sender_comp_id, gateway.target_comp_id):
            options.drop_copy_names = names
        port = copy.port if port is None and config.only_watches else port
    options.cancel_on_disconnect &= not keep_orders
    options.status_requests = False if no_status else options.status_requests
    options.max_messages_per_second = rate_limit or options.max_messages_per_second
    options.password = read_text(password_file, max_bytes=4096).strip() if password_file else ""
    tape = read_tape(tape_file, config.zone if config else ZoneInfo("UTC")) if tape_file else None
    exchange = Exchange(
        securities_for(config) if config else (),
        options,
        real_now(),
        seed=seed,
        pace=REAL_TIME_PACES[flow],
        tape=tape.trades if tape else (),
        tape_from_now=True,
    )
    commentary = Commentary(exchange, config, quiet=quiet)
    if other_system:
        OtherSystem(exchange, seed)
    if port is None:
        port = config.settings.gateway.port if config else DEFAULT_PORT
    asyncio.run(Server(exchange).serve(port, commentary.listening))
    commentary.sum_up()
