"""State out of the journal: the last snapshot, and the records after it. No quoter runs."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import get_args

from mmbot.compliance.records import Notice
from mmbot.config.desk_file import Config
from mmbot.fix.dialect import Routing
from mmbot.fix.dialects import DIALECTS
from mmbot.journal import records
from mmbot.journal.history import FACT_TYPES
from mmbot.journal.mandates import Mandates
from mmbot.journal.reader import Reader
from mmbot.journal.trusted import Trusted
from mmbot.journal.vitals import last_heard
from mmbot.orders.records import OrderUpdated
from mmbot.record import Record, Recorder
from mmbot.risk import records as risk
from mmbot.trading import records as trading
from mmbot.trading.conditions import Conditions
from mmbot.trading.desk import Desk, DeskSetup, DeskState
from mmbot.trading.quoter import Quoter
from mmbot.trading.reconciler import Abilities
from mmbot.trading.settings import Instrument
from mmbot.trading.traffic.dispatcher import Send

NOTICE_TYPES = get_args(Notice)
STATE_TYPES: tuple[type[Record], ...] = (
    *FACT_TYPES,
    *NOTICE_TYPES,
    trading.RequestSent,
    OrderUpdated,
    trading.CounterUpdated,
    risk.Halted,
    risk.HaltLifted,
    risk.CashCorrected,
    trading.PriceSet,
    records.Interrupted,
    records.SettingsChanged,
)


@dataclass
class Recovered:
    desk: Desk
    mandates: Mandates
    numbers: records.Numbers = field(default_factory=records.Numbers)
    interruption: records.Interruption | None = None
    settings: dict[str, str] = field(default_factory=dict)
    last_run: int = 0
    last_alive: datetime | None = None
    crashed: bool = False  # the last run is still going, or never recorded a stop
    routings: dict[str, Routing] = field(default_factory=dict)  # also of instruments that left
    last_heard: datetime | None = None  # until when the link is known to have been up
    answered: str = ""  # a fill's message that was stored with its answer, and is not yet booked
    watched: str = ""  # by the last run, if that was a monitor
    side_numbers: dict[str, records.Numbers] = field(default_factory=dict)
    doubt: records.ClockDoubt | None = None  # of the last run's clock
    misdated: tuple[int, int] | None = None  # the records that this start sets aside


def recover(
    config: Config,
    reader: Reader,
    today: date,
    send: Send,
    record: Recorder,
    quoter: type[Quoter] = Quoter,
    trusted: Trusted | None = None,
) -> Recovered:
    """The desk as the journal left it, with the instruments that it had then."""
    trusted = trusted or Trusted(reader)
    mandates = Mandates(trusted)
    settings = config.settings
    setup = DeskSetup(
        settings.risk,
        settings.gateway.max_messages_per_second,
        config.reporting_period,
        mandates.on,
        send,
        record,
    )
    entry = trusted.last(records.Snapshot)
    state = entry.record.desk if entry else DeskState(today)
    found = Recovered(Desk(setup, _conditions(config), state), mandates)
    for symbol, post in state.posts.items():
        # One that has left the desk file is still judged for the time that it was there.
        known = config.instruments.get(symbol) or Instrument(mandates.current(symbol), Decimal(1))
        found.desk.open_post(quoter(known), post)
    found.routings = _routings(config, state, entry.record.routings if entry else {})
    if entry:
        found.interruption, found.settings = entry.record.interruption, entry.record.settings
        found.doubt = entry.record.doubt
    answer = 0  # the number of a request that went ahead of its fill, until that is booked
    for later in trusted.entries(STATE_TYPES, after=entry.number if entry else 0):
        _recall(found, later.record)
        if isinstance(later.record, trading.RequestSent) and later.record.ahead:
            answer = later.number
        elif isinstance(later.record, OrderUpdated):
            answer = 0
    if answer:
        cause = next(reader.entries([records.FixReceived], through=answer, newest_first=True))
        found.answered = cause.record.message
    found.desk.index.rebuild(found.desk.posts.values())
    if latest := reader.last(records.Snapshot):  # a number once used is used, whatever the clock
        found.numbers = _numbers(reader, latest.record.numbers, latest.number)
    if sides := reader.last(records.SideNumbers):
        found.side_numbers = sides.record.numbers
    found.desk.index.ids.runs = {start.record.run for start in reader.entries([records.Started])}
    started, stopped = trusted.last(records.Started), trusted.last(records.Stopped)
    if started:
        found.last_run, found.watched = started.record.run, started.record.watched
        found.crashed = stopped is None or stopped.number < started.number
    found.last_alive, found.misdated = trusted.last_alive, trusted.misdated
    found.last_heard = last_heard(trusted)
    return found


def _routings(config: Config, state: DeskState, kept: dict[str, Routing]) -> dict[str, Routing]:
    """A bust may put back an order of an instrument that has left, and that must be cancelled.

    The first release kept no routings; there it is taken to have had the first instrument's.
    """
    listed = dict(config.dialect_options().routings)
    usual = next(iter(listed.values()))
    return listed | {s: kept.get(s, usual) for s in state.posts if s not in listed}


def _conditions(config: Config) -> Conditions:
    gateway = config.settings.gateway
    dialect = DIALECTS[gateway.dialect](config.dialect_options())
    asks = gateway.status_requests
    return Conditions(
        abilities=Abilities(
            dialect.replaces, dialect.replaces_partly_filled, dialect.cancel_takes_all
        ),
        answer_timeout_seconds=gateway.answer_timeout_seconds,
        status_requests=dialect.answers_status if asks is None else asks,
        account_is_exclusive=config.settings.desk.account_is_exclusive,
        sees_market=gateway.market_data or config.settings.market_data is not None,
    )


def _recall(found: Recovered, record: Record) -> None:
    desk = found.desk
    match record:
        case OrderUpdated():
            desk.posts[record.symbol].blotter.keep(record.order, record.trade)
        case trading.RequestSent():
            post = desk.posts[record.symbol]
            post.blotter.keep(record.order)
            post.pricing.recall(record.reference, record.working)
        case trading.CounterUpdated():
            desk.posts[record.symbol].counters.keep(record.counter)
        case trading.PriceSet():
            desk.posts[record.symbol].take_price(record)
        case risk.Halted():
            desk.conditions.halts.add(record)
        case risk.HaltLifted():
            desk.conditions.halts.lift(record.symbol)
            if record.loss_forgiven is not None:
                desk.gate.loss_forgiven = record.loss_forgiven
        case risk.CashCorrected():
            desk.gate.cash_adjustment = record.adjustment
        case records.Interrupted():
            found.interruption = record.interruption
        case records.SettingsChanged():
            found.settings |= {key: after for key, (_, after) in record.changes.items()}
        case _ if isinstance(record, FACT_TYPES):
            desk.posts[record.symbol].monitor.recall(record)
        case _ if isinstance(record, NOTICE_TYPES):
            desk.earnings.note(record)
            desk.posts[record.symbol].monitor.remember(record)


def _numbers(reader: Reader, numbers: records.Numbers, after: int) -> records.Numbers:
    if renumbered := reader.last(records.Renumbered, after=after):
        numbers, after = renumbered.record.numbers, renumbered.number
    if received := reader.last(records.FixReceived, after=after):
        numbers.next_in = received.record.sequence + 1
    if sent := reader.last(records.FixSent, after=after):
        numbers.next_out = sent.record.sequence + 1
    return numbers
