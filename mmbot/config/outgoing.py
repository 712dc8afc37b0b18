"""Holds one of each message that a session would send against the gateway's dictionary."""

from collections.abc import Iterator
from datetime import UTC, datetime

from mmbot.clock import Now
from mmbot.config.desk_file import Config
from mmbot.config.settings import GATEWAY, MARKET_DATA
from mmbot.errors import InputError
from mmbot.fix.dialect import Dialect
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.fix.message import Fields, LocalProtocolError, format_time, parse
from mmbot.fix.outbox import Outbox
from mmbot.market import SIDES
from mmbot.orders import commands
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase, joined, located

MOST_SHOWN = 10
SOME_TIME = Now(datetime(2026, 1, 12, 10, tzinfo=UTC), 0)
Outgoing = tuple[str, Fields]


def check_outgoing(config: Config, name: str) -> None:
    """Raises InputError with each different fault. No value is shown: some are passwords."""
    session = config.session_config(name)
    if (dictionary := session.dictionary) is None:
        return
    outbox = Outbox(session, 1, None)
    found: dict[tuple[str, int | None, int], str] = {}
    for symbol, (msg_type, fields) in _everything(config, name):
        if fault := dictionary.fault_in(parse(outbox.number(msg_type, fields, SOME_TIME).raw)):
            rule = dictionary.rules.get(fault.tag or 0)
            what = f"35={msg_type}" + f" {symbol}" * bool(symbol)
            where = f"{fault.tag or 35}" + (f" ({rule.name})" if rule else "")
            line = Phrase("dictionary.fault", what=what, tag=where, text=fault.text)
            found.setdefault((msg_type, fault.tag, fault.code), line)
    if found:
        faults = joined("\n  ", [*found.values()][:MOST_SHOWN])
        place = f"{config.path}: [{name}] dictionary"
        raise InputError(Phrase("dictionary.would_refuse", place=place, faults=faults))


def _everything(config: Config, name: str) -> Iterator[tuple[str, Outgoing]]:
    options = config.dialect_options(with_secrets=True, session=name)
    dialect = DIALECTS[config.sessions[name].dialect](options)
    standard = Fix44(options)
    logon = [(98, "0"), (108, "30"), (141, "Y")]
    if config.sessions[name].reset_sequence == "never":
        logon.pop()
    yield "", ("A", [*logon, *dialect.logon_fields()])
    for outgoing in _session_messages():
        yield "", outgoing
    subscribes = name == MARKET_DATA or (name == GATEWAY and config.settings.gateway.market_data)
    for symbol, instrument in config.instruments.items():
        if subscribes:
            yield from ((symbol, standard.subscribe("M1", symbol, once)) for once in (False, True))
        for command in _commands(config, dialect, instrument) if name == GATEWAY else ():
            try:
                yield symbol, dialect.encode(command, SOME_TIME)
            except LocalProtocolError as error:
                raise InputError(located(config.path, symbol, error)) from None


def _session_messages() -> list[Outgoing]:
    return [
        ("0", [(112, "TEST")]),
        ("1", [(112, "TEST")]),
        ("2", [(7, "1"), (16, "0")]),
        ("3", [(45, "1"), (371, "55"), (372, "8"), (373, "1"), (58, "text")]),
        ("4", [(43, "Y"), (122, format_time(SOME_TIME.utc)), (123, "Y"), (36, "2")]),
        ("5", [(58, "text")]),
    ]


def _commands(
    config: Config, dialect: Dialect, instrument: Instrument
) -> Iterator[commands.Command]:
    settings, symbol, day = config.settings, instrument.mandate.symbol, SOME_TIME.utc.date()
    asks = settings.gateway.status_requests
    price, size = instrument.tick, instrument.lot_size
    for side in SIDES:
        yield commands.PlaceOrder("A1", symbol, side, price, size, day)
        if dialect.replaces:
            yield commands.ReplaceOrder("A2", symbol, side, price, size, day, "A1", "X1")
        yield commands.CancelOrder("A3", symbol, side, size, "A1", "X1")
        if dialect.answers_status if asks is None else asks:
            yield commands.AskStatus("A4", symbol, side, "A1", "X1")
        if config.programme.keeps == "quotes":
            yield commands.AcceptCounter("A5", symbol, side, price, size, "A1", "K1")
            yield commands.DeclineCounter("A6", symbol, side, "A1", "K1")
    if settings.desk.account_is_exclusive:
        yield from (commands.CancelAll("A7", scope) for scope in (symbol, ""))
