"""`mmbot rehearse`: the go-live checklist, against an exchange's test system."""

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmbot.cli.officer.audit_options import option
from mmbot.cli.shared import ConfigOption, JsonOption, console, print_json, voice, warn
from mmbot.daemon.signals import Signals
from mmbot.errors import InputError
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.config.desk_file import Config
    from mmbot.rehearsal.findings import Check, Finding
    from mmbot.rehearsal.folder import Folder
    from mmbot.words import Voice

INTERRUPTED = 130
STYLES = {"passed": "green", "failed": "bold red", "not_tried": "yellow"}


def command(
    config_path: ConfigOption,
    test_system: Annotated[
        bool, typer.Option("--test-system", help="Your word that [gateway] is not the live one.")
    ] = False,
    symbol: Annotated[
        str | None, option("--instrument -i", "SYMBOL", "The first with a price, unless given.")
    ] = None,
    price: Annotated[
        str | None, option("--price", "PRICE", "Of the bid; 5% under the market, unless given.")
    ] = None,
    next_out: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Our next number, where numbers are never reset."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Try a test system's gateway; exit 1 if a check failed.

    It places a bid of one lot that should not trade, replaces and cancels it, and drops the link.
    Each check says what to change in the desk file. The journal is not touched, and the FIX
    transcript holds no password.
    """
    from mmbot.config.desk_file import load_config
    from mmbot.daemon.preflight import preflight, secrets_of
    from mmbot.journal.records import Numbers
    from mmbot.rehearsal.checklist import Checklist
    from mmbot.rehearsal.folder import Folder
    from mmbot.rehearsal.stage import Stage

    config = load_config(config_path)
    if not test_system:
        gateway = config.settings.gateway
        raise InputError(Phrase("rehearse.not_test", address=f"{gateway.host}:{gateway.port}"))
    warn(preflight(config))
    symbol = _instrument(config, symbol)
    bid_price = _price(config, symbol, price)
    with Folder(config.state_dir / "rehearsal", secrets_of(config)) as folder, Signals() as signals:
        if next_out:
            folder.memory.numbers["gateway"] = Numbers(1, next_out)
        stage = Stage(config, folder, symbol)
        signals.deliver_to(lambda _: stage.interrupt())
        findings = Checklist(stage, bid_price).run()
    say = voice(config)
    checks = [_worded(say, folder, *each) for each in findings.items()]
    if as_json:
        print_json({"checks": checks, "instrument": symbol, "transcript": str(folder.transcript)})
    else:
        _print(say, checks, folder.transcript)
    failed = any(finding.result == "failed" for finding in findings.values())
    raise typer.Exit(1 if failed else INTERRUPTED if stage.interrupted else 0)


def _instrument(config: "Config", symbol: str | None) -> str:
    from datetime import datetime

    if symbol is not None:
        if symbol not in config.instruments:
            raise InputError(Phrase("rehearse.no_instrument", path=config.path, symbol=symbol))
        return symbol
    today = datetime.now(config.zone).date()

    def unfit(symbol: str) -> tuple[bool, bool]:
        instrument = config.instruments[symbol]
        return instrument.mandate.exemption(today) == "matured", not _market_price(config, symbol)

    return min(config.instruments, key=unfit)


def _market_price(config: "Config", symbol: str) -> Decimal | None:
    return config.instruments[symbol].reference_price or config.last_prices.get(symbol)


def _price(config: "Config", symbol: str, typed: str | None) -> Decimal | None:
    import re

    market, tick = _market_price(config, symbol), config.instruments[symbol].tick
    if typed is None:
        if not (market or config.settings.gateway.market_data or config.settings.market_data):
            raise InputError(Phrase("rehearse.no_price", symbol=symbol))
        return None
    is_number = re.fullmatch(r"\d{1,12}([.,]\d{1,10})?", typed, re.ASCII)
    price = Decimal(typed.replace(",", ".")) if is_number else Decimal(0)
    if price < 2 * tick or price % tick:
        raise InputError(Phrase("rehearse.bad_price", typed=typed, tick=tick))
    if market and price >= market:
        raise InputError(Phrase("rehearse.high_price", price=price, market=market))
    return price


def _worded(say: "Voice", folder: "Folder", check: "Check", finding: "Finding") -> dict[str, str]:
    result, code, advice, values = finding
    advice = f"rehearsal_advice.{advice}"
    return {
        "name": check,
        "result": result,
        "code": code,
        "found": folder.masked(say(f"rehearsal.{code}", **values)),
        "advice": folder.masked(say(advice, **values)) if say.knows(advice) else "",
    }


def _print(say: "Voice", checks: list[dict[str, str]], transcript: Path) -> None:
    from collections import Counter

    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for overflow in ("crop", "crop", "fold"):
        table.add_column(no_wrap=overflow == "crop", overflow=overflow)
    for check in checks:
        said = Text(check["found"])
        if check["advice"]:
            said.append(f"\n{check['advice']}", "bold" if check["result"] == "failed" else "dim")
        result = Text(say(f"rehearse.{check['result']}"), STYLES[check["result"]])
        table.add_row(say(f"rehearsal_check.{check['name']}"), result, said)
    counts = Counter(check["result"] for check in checks)
    out = console()
    out.print(table)
    out.print("\n" + say("rehearse.totals", **{result: counts[result] for result in STYLES}))
    out.print(say("rehearse.transcript", path=transcript), soft_wrap=True)
