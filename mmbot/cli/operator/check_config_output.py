"""A desk file in words: its duties, hours, links and limits."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import get_args

from msgspec import structs
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmbot.cli.calculators.programme_output import print_programme
from mmbot.cli.shared import time_of_day
from mmbot.cli.tables import print_table
from mmbot.config.desk_file import Config
from mmbot.files.text import first_few, one_line
from mmbot.rules.programme import LISTED_TERMS, Edition, Listing, Terms
from mmbot.rules.readings import Reading
from mmbot.trading.limits import Limits, limits_for
from mmbot.trading.settings import Instrument

Rows = Iterator[tuple[str, str]]


def print_desk(out: Console, config: Config, warnings: list[str]) -> None:
    today = datetime.now(config.zone).date()
    _print_rows(out, config.settings.desk.member or "The desk", _links(config))
    for instruments in _grouped(config, lambda i: (i.mandate.programme, _general(i, today))):
        out.print()
        _print_terms(out, config, instruments, today)
    for instruments in _grouped(config, lambda i: (i.mandate.schedule, i.quoting, i.risk)):
        out.print()
        first, title = instruments[0], f"Hours, quoting and risk for {_named(instruments)}"
        _print_rows(out, title, (*_hours(first, today), *_quoting(first), *_brakes(first)))
    _print_limits(out, config, today)
    out.print()
    for warning in warnings:
        out.print(one_line(f"warning: {warning}"), style="yellow")
    out.print(one_line(f"{config.path} is fit to run."), style="green", soft_wrap=True)


def _grouped(config: Config, key: Callable[[Instrument], object]) -> Iterable[list[Instrument]]:
    groups = defaultdict(list)
    for instrument in config.instruments.values():
        groups[repr(key(instrument))].append(instrument)
    return groups.values()


def _general(instrument: Instrument, today: date) -> Terms:
    """The terms without the figures that a programme's table gives each instrument."""
    return structs.replace(instrument.mandate.terms_on(today), **dict.fromkeys(LISTED_TERMS))


def _print_terms(out: Console, config: Config, instruments: list[Instrument], today: date) -> None:
    mandates = [instrument.mandate for instrument in instruments]
    terms, listings = mandates[0].terms_on(today), {}
    if any(mandate.terms_on(today) != terms for mandate in mandates):
        for mandate in mandates:
            own = {name: getattr(mandate.terms_on(today), name) for name in LISTED_TERMS}
            listings[mandate.symbol] = Listing(
                symbol=mandate.symbol, name=mandate.name, maturity=mandate.maturity, **own
            )
    programme = config.programmes[mandates[0].programme]
    out.print(one_line(f"The duty for {_named(instruments)}"), style="bold")
    print_programme(out, structs.replace(programme, editions=(Edition(date.min, terms, listings),)))
    if later := sorted({since for m in mandates for since, _ in m.terms if since > today}):
        out.print(f"The terms change on {later[0]}: see `mmbot programme show`.", style="yellow")
    idle = [instrument for instrument in instruments if instrument.mandate.exemption(today)]
    if idle:
        reasons = sorted({i.mandate.exemption(today).replace("_", " ") for i in idle})
        out.print(one_line(f"No duty today ({', '.join(reasons)}): {_named(idle)}."))


def _links(config: Config) -> Rows:
    settings, gateway = config.settings, config.settings.gateway
    yield "Account", ", ".join(dict.fromkeys(i.account for i in config.instruments.values()))
    yield (
        "Gateway",
        f"{gateway.host}:{gateway.port}, {gateway.dialect}, {_tls(gateway.tls)}; "
        f"{gateway.sender_comp_id} to {gateway.target_comp_id}, "
        f"up to {gateway.max_messages_per_second:,} messages a second",
    )
    kept = "cancelled by the exchange" if gateway.cancel_on_disconnect else "LEFT RESTING"
    yield "On a lost link", f"orders are {kept}"
    feeds = ["MQTT"] * bool(settings.mqtt) + ["FIX market data"] * gateway.market_data
    yield "Prices", " and ".join(feeds) or "fixed: from this file, or `mmbot ctl price`"
    if mqtt := settings.mqtt:
        commands = f"commands are {'on' if mqtt.commands else 'off'}"
        yield "MQTT", f"{mqtt.host}:{mqtt.port}, {_tls(mqtt.tls)}, under {mqtt.prefix}; {commands}"
    yield "Dashboard", f"{web.host}:{web.port}" if (web := settings.web) else "off"
    survives = "a power cut" if settings.journal.sync else "a crash, but not a power cut"
    yield "Journal", f"in {config.state_dir}; survives {survives}"
    strict = [reading for reading in get_args(Reading) if reading in settings.programme.strict]
    yield "Strict readings", ", ".join(strict) or "none"


def _hours(instrument: Instrument, today: date) -> Rows:
    schedule = instrument.mandate.schedule
    periods = ", ".join(" to ".join(map(time_of_day, span)) for span in schedule.periods)
    yield "Hours", f"{periods} ({schedule.timezone})"
    extra, closed = len(schedule.extra_trading_days), len(schedule.closed_days)
    changes = f", plus {extra}" * bool(extra) + f", less {closed}" * bool(closed)
    first = next(schedule.trading_days(today))
    upcoming = "today is one" if first == today else f"the next is {first}"
    yield "Days", f"the working days of {schedule.country}{changes}; {upcoming}"


def _quoting(instrument: Instrument) -> Rows:
    quoting = instrument.quoting
    spread = quoting.spread_percent
    yield "Target spread", f"{spread}%" if spread else f"{quoting.spread_fraction} of the limit"
    extra = f" plus {quoting.extra_size:,}" * bool(quoting.extra_size)
    yield "Size", f"as required{extra}" + f", on {quoting.levels} levels" * (quoting.levels > 1)
    wait = quoting.cool_off_seconds
    yield "After a fill", f"requotes within {wait:g} s" if wait else "requotes at once"
    yield "Once released", "stops quoting" if quoting.step_down else "goes on quoting"


def _brakes(instrument: Instrument) -> Rows:
    risk = instrument.risk
    yield "Short sales", "ALLOWED" if risk.allow_short_sales else "never"
    fills, rejects = risk.max_fills_per_minute, risk.max_rejects
    yield "Halts", f"over {fills:,} fills a minute, or on {rejects} rejects in a row"
    stale, jump = risk.stale_price_seconds, risk.price_jump_percent
    yield "A fed price", f"is stale after {stale:g} s; a jump over {jump}% waits for a second"


def _print_limits(out: Console, config: Config, today: date) -> None:
    risk, limits, rows = config.settings.risk, [], defaultdict(list)
    for instrument in config.instruments.values():
        price = instrument.reference_price
        found = limits_for(instrument, instrument.mandate.terms_on(today), price or Decimal(0))
        limits.append(found)
        value = round(found.max_order_value) or None
        row = found.collar_percent, found.max_order_size, value, found.max_position
        rows[row].append(instrument.mandate.symbol)
    out.print("\nRisk limits in force; those not set under [risk] are derived", style="bold")
    header = "Instrument", "Collar %", "Order size", "Order value", "Position"
    labelled = ((first_few(symbols, 1), *row) for row, symbols in rows.items())
    print_table(out, header, labelled)
    currency = config.programme.currency
    out.print(f"Cash in use, whole desk: {_total(risk.max_cash, limits, 'cash', currency)}")
    loss = _total(risk.max_daily_loss, limits, "daily_loss", currency)
    out.print(f"Daily loss that halts the desk: {loss}")


def _total(written: Decimal | None, limits: list[Limits], share: str, currency: str) -> str:
    shares = [getattr(each, share) for each in limits]
    if not written and not all(shares):
        return "derived from the day's first prices"
    return f"{written or sum(shares):,.0f} {currency}" + " (derived)" * (not written)


def _print_rows(out: Console, title: str, rows: Iterable[tuple[str, str]]) -> None:
    out.print(one_line(title), style="bold")
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True, min_width=15)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    out.print(table)


def _named(instruments: list[Instrument]) -> str:
    return first_few([instrument.mandate.symbol for instrument in instruments], 2)


def _tls(on: bool) -> str:
    return "TLS" if on else "no TLS"
