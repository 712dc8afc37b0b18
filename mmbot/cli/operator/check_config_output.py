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
from mmbot.cli.language import say, worded
from mmbot.cli.operator.check_config_bonds import print_bonds
from mmbot.cli.shared import time_of_day, voice
from mmbot.cli.tables import print_table
from mmbot.config.bond_checks import typed_price
from mmbot.config.desk_file import Config
from mmbot.config.settings import FixSession
from mmbot.daemon.alerts.courier import urls_of
from mmbot.engine.desk_journal import journal_of
from mmbot.files.text import first_few, one_line
from mmbot.journal.database import Database
from mmbot.risk.limits import Limits
from mmbot.rules.programme import LISTED_TERMS, Edition, Listing, Terms
from mmbot.rules.readings import Reading
from mmbot.trading.limits import limits_for
from mmbot.trading.settings import Instrument

Rows = Iterator[tuple[str, str]]


def print_desk(out: Console, config: Config, warnings: list[str]) -> None:
    today = datetime.now(config.zone).date()
    _print_rows(out, config.settings.desk.member or say("terminal.the_desk"), _links(config))
    for instruments in _grouped(config, lambda i: (i.mandate.programme, _general(i, today))):
        out.print()
        _print_terms(out, config, instruments, today)
    for instruments in _grouped(config, lambda i: (i.mandate.schedule, i.quoting, i.risk)):
        out.print()
        first, title = instruments[0], say("check.hours_for", names=_named(instruments))
        trading = () if config.watched else (*_quoting(first), *_brakes(first))
        _print_rows(out, title, (*_hours(first, today), *trading))
    if not config.watched:
        print_bonds(out, config, today)
        _print_limits(out, config, today)
    out.print()
    for warning in warnings:
        out.print(one_line(say("terminal.warning", text=warning)), style="yellow")
    fit = say("watch.fit" if config.watched else "check.fit", path=str(config.path))
    out.print(one_line(fit), style="green", soft_wrap=True)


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
    out.print(one_line(say("check.duty_for", names=_named(instruments))), style="bold")
    print_programme(out, structs.replace(programme, editions=(Edition(date.min, terms, listings),)))
    if later := sorted({since for m in mandates for since, _ in m.terms if since > today}):
        out.print(say("check.terms_change", day=later[0]), style="yellow")
    idle = [instrument for instrument in instruments if instrument.mandate.exemption(today)]
    if idle:
        reasons = sorted({say(f"exempt.{i.mandate.exemption(today)}") for i in idle})
        out.print(one_line(say("check.no_duty", reasons=reasons, names=_named(idle))))


def _links(config: Config) -> Rows:
    settings = config.settings
    yield "account", ", ".join(dict.fromkeys(i.account for i in config.instruments.values()))
    if config.watched:
        yield config.watched, _session(config.sessions[config.watched])
    else:
        yield from _trading_links(config)
    if mqtt := settings.mqtt:
        key = "check.mqtt_commands" if mqtt.commands else "check.mqtt"
        yield (
            "mqtt",
            say(key, address=f"{mqtt.host}:{mqtt.port}", tls=_tls(mqtt.tls), prefix=mqtt.prefix),
        )
    yield "dashboard", f"{web.host}:{web.port}" if (web := settings.web) else say("check.off")
    if isinstance(place := journal_of(config), Database):
        yield (
            "journal",
            say("standby.checked", place=place, seconds=f"{settings.journal.lease_seconds:g}"),
        )
    else:
        key = "check.synced" if settings.journal.sync else "check.unsynced"
        yield "journal", say(key, place=config.state_dir)
    channels = len(urls_of(config))
    yield "alerts", say("check.channels" if channels else "check.no_channels", count=channels)
    strict = [reading for reading in get_args(Reading) if reading in settings.programme.strict]
    yield "strict", ", ".join(strict) or say("status.none")


def _trading_links(config: Config) -> Rows:
    settings = config.settings
    for name, session in config.sessions.items():
        yield name, _session(session)
    cancels = settings.gateway.cancel_on_disconnect
    yield "lost_link", say("check.cancelled" if cancels else "check.left_resting")
    feeds = ["MQTT"] * bool(settings.mqtt) + [say("check.market_data")] * config.reads_books
    yield "prices", say("check.and").join(feeds) or say("check.fixed_prices")


def _session(session: FixSession) -> str:
    parts = [
        say(
            "check.gateway",
            address=f"{session.host}:{session.port}",
            dialect=session.dialect,
            tls=_tls(session.tls),
            sender=session.sender_comp_id,
            target=session.target_comp_id,
            rate=session.max_messages_per_second,
        )
    ]
    if session.session_hours:
        opens, closes = map(time_of_day, session.session_hours)
        parts.append(say("check.session_hours", opens=opens, closes=closes))
    if session.dictionary:
        parts.append(say("check.dictionary", name=session.dictionary.name))
    return "; ".join(parts)


def _hours(instrument: Instrument, today: date) -> Rows:
    schedule = instrument.mandate.schedule
    spans = (map(time_of_day, span) for span in schedule.periods)
    periods = ", ".join(say("terminal.span", start=start, end=end) for start, end in spans)
    yield "hours", f"{periods} ({schedule.timezone})"
    extra, closed = len(schedule.extra_trading_days), len(schedule.closed_days)
    changes = say("check.plus_days", count=extra) * bool(extra)
    changes += say("check.less_days", count=closed) * bool(closed)
    first = next(schedule.trading_days(today))
    upcoming = say("check.today" if first == today else "check.next_day", day=first)
    yield "days", say("check.days", country=schedule.country, changes=changes, next=upcoming)


def _quoting(instrument: Instrument) -> Rows:
    quoting = instrument.quoting
    spread = quoting.spread_percent
    share = say("check.of_limit", share=quoting.spread_fraction)
    yield "spread", f"{worded(spread)}%" if spread else share
    extra = say("check.extra_size", size=quoting.extra_size) * bool(quoting.extra_size)
    levels = say("check.levels", count=quoting.levels) * (quoting.levels > 1)
    yield "size", say("check.as_required") + extra + levels
    wait = quoting.cool_off_seconds
    yield "after_fill", say("check.cools_off" if wait else "check.at_once", seconds=f"{wait:g}")
    yield "released", say("check.steps_down" if quoting.step_down else "check.goes_on")


def _brakes(instrument: Instrument) -> Rows:
    risk = instrument.risk
    yield "short_sales", say("check.allowed" if risk.allow_short_sales else "check.never")
    yield "halts", say("check.halts", fills=risk.max_fills_per_minute, rejects=risk.max_rejects)
    stale, jump = risk.stale_price_seconds, risk.price_jump_percent
    yield "fed_price", say("check.fed_price", stale=f"{stale:g}", jump=jump)


def _print_limits(out: Console, config: Config, today: date) -> None:
    risk, limits, rows = config.settings.risk, [], defaultdict(list)
    for instrument in config.instruments.values():
        price = typed_price(instrument, today)
        found = limits_for(instrument, instrument.mandate.terms_on(today), price or Decimal(0))
        limits.append(found)
        value = round(found.max_order_value) or None
        row = found.collar_percent, found.max_order_size, value, found.max_position
        rows[row].append(instrument.mandate.symbol)
    out.print(f"\n{say('check.limits')}", style="bold")
    header = say("check.limit_columns").split("|")
    labelled = ((first_few(symbols, 1), *row) for row, symbols in rows.items())
    print_table(out, header, labelled)
    currency = config.programme.currency
    out.print(say("check.cash", limit=_total(risk.max_cash, limits, "cash", currency)))
    loss = _total(risk.max_daily_loss, limits, "daily_loss", currency)
    out.print(say("check.loss", limit=loss))
    if risk.max_dv01:
        out.print(say("bond_check.dv01_limit", limit=f"{worded(risk.max_dv01)} {currency}"))


def _total(written: Decimal | None, limits: list[Limits], share: str, currency: str) -> str:
    shares = [getattr(each, share) for each in limits]
    if not written and not all(shares):
        return say("check.from_prices")
    total = voice().number(written or sum(shares), 0)
    return f"{total} {currency}" + say("check.derived") * (not written)


def _print_rows(out: Console, title: str, rows: Iterable[tuple[str, str]]) -> None:
    out.print(one_line(title), style="bold")
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True, min_width=15)
    table.add_column(overflow="fold")
    for label, text in rows:
        table.add_row(say(f"check_row.{label}"), Text(one_line(text)))
    out.print(table)


def _named(instruments: list[Instrument]) -> str:
    return first_few([instrument.mandate.symbol for instrument in instruments], 2)


def _tls(on: bool) -> str:
    return "TLS" if on else say("check.no_tls")
