"""What must hold whatever goes wrong. The exchange's own books are the measure."""

from collections import Counter
from datetime import date, datetime

import msgspec

from mmbot.compliance.assess import assess
from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.engine.engine import Engine
from mmbot.engine.recovery import recover
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.framing import Framer
from mmbot.fix.message import Message
from mmbot.journal.history import History
from mmbot.journal.reader import Reader
from mmbot.market import BUY, SELL, SIDES
from mmbot.reports.export import order_log_of
from mmbot.reports.order_log import Scope, read_events, write_events
from mmbot.rules.spans import NEVER, without
from mmbot.simulator.book import Order
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.market import Market
from mmbot.simulator.referee import Ruling
from mmbot.trading.limits import limits_for
from mmbot.trading.post import Post
from mmbot.trading.settings import Instrument
from mmbot.words import english


class BrokenPromiseError(Exception):
    pass


def require(holds: object, promise: str) -> None:
    if not holds:
        raise BrokenPromiseError(promise)


class WireTap:
    """No sequence number, and no request's id, is used twice."""

    def __init__(self) -> None:
        self._framer = Framer(1 << 20)
        self._numbers: set[int] = set()
        self._ids: set[str] = set()

    def __call__(self, data: bytes) -> None:
        for message in self._framer.feed(data):
            require(isinstance(message, Message), "the bot wrote a garbled message")
            if isinstance(message, Message):
                self._see(message)

    def _see(self, message: Message) -> None:
        if message.get(43) == "Y":
            answer = message.msg_type == "AJ" or message.get(40) == "D"
            require(
                message.msg_type == "4" or answer, f"an old 35={message.msg_type} was sent again"
            )
            return
        if message.get(141) == "Y":
            self._numbers.clear()
        require(message.sequence not in self._numbers, f"number {message.sequence} was used twice")
        self._numbers.add(message.sequence)
        if request_id := message.get(117 if message.msg_type == "S" else 11):
            if message.msg_type != "H":  # which names an order by an id that it has had
                require(request_id not in self._ids, f"id {request_id} was used twice")
            self._ids.add(request_id)


def check_exposure(
    market: Market, instrument: Instrument, today: date, busted: Counter[Order]
) -> None:
    """`busted` is what busts have taken back from each order, which no bot can have allowed for."""
    symbol, terms = instrument.mandate.symbol, instrument.mandate.terms_on(today)
    quoting, orders = instrument.quoting, market.members_orders()
    resting = {side: sum(o.unfilled for o in orders if o.side == side) for side in SIDES}
    outer = (quoting.levels - 1) * (quoting.level_size or terms.min_size)
    one_quote = (
        terms.min_size + quoting.extra_size + outer + quoting.levels * (instrument.lot_size - 1)
    )
    # By the strict reading a new order goes out before the old one is withdrawn.
    quotes = 2 if "own_withdrawal_opens_window" in instrument.mandate.strict else 1
    for side in SIDES:
        # A replace names the order's total, so one that crosses a bust leaves that much more.
        regained = sum(busted[order] for order in orders if order.side == side)
        require(resting[side] - regained <= quotes * one_quote, f"{symbol}: {resting}: a double")
    undone = busted.total()
    most = limits_for(instrument, terms, market.fair_price).max_position
    if resting[BUY]:
        require(market.position + resting[BUY] <= most + undone, f"{symbol}: over max_position")
    if resting[SELL] and not instrument.risk.allow_short_sales:
        require(resting[SELL] <= market.position + undone, f"{symbol}: offers what it lacks")
    if resting[BUY] and resting[SELL]:
        bids, asks = ([o.price for o in orders if o.side == side] for side in SIDES)
        require(max(bids) < min(asks), f"{symbol}: our own quotes cross")
        spread = (max(asks) - min(bids)) * 100
        require(spread <= terms.max_spread_percent * min(bids), f"{symbol}: the spread is wide")


def check_books_agree(engine: Engine, exchange: Exchange) -> None:
    for symbol, post in engine.desk.posts.items():
        market, day = exchange.markets[symbol], post.monitor.day
        theirs = Counter((o.side, o.price, o.unfilled) for o in market.members_orders())
        ours = Counter((o.side, o.price, o.unfilled) for o in post.blotter.all_open())
        require(ours == theirs, f"{symbol}: we have orders {[*ours]}, the exchange {[*theirs]}")
        judged = Counter(day.book.orders.values())
        require(judged == theirs, f"{symbol}: the monitor sees {[*judged]}, not {[*theirs]}")
        holding = day.tally.holding
        require(holding == market.position, f"{symbol}: we hold {holding}, not {market.position}")
    require(not exchange.second_answers, f"answered twice: {exchange.second_answers}")


def check_quoting(engine: Engine) -> None:
    for post in engine.desk.posts.values():
        for side in SIDES:
            short = post.monitor.day.open_lapse(side)
            excused = not short or _may_stay_away(engine, post, side == SELL)
            require(excused, f"{post.symbol}: the {side} side is still not quoted")


def _may_stay_away(engine: Engine, post: Post, selling: bool) -> bool:
    day, now = post.monitor.day, engine.time.now().utc
    cooling_off = any(post.quoter.cool_off_ends(day, side) > now for side in SIDES)
    done = day.terms.presence_minutes > 0 and post.quoter.leaves_at(day, now) <= now
    empty_handed = selling and day.tally.holding < day.required[SELL].size
    at_a_limit = any(r.reason in ("position", "cash") for r in post.guard.refusals.values())
    return cooling_off or done or empty_handed or at_a_limit or not day.duty.covers(now)


def check_replay(config: Config, engine: Engine) -> None:
    desk = engine.desk
    replayed = recover(config, engine.journal.reader, desk.day, lambda _: 0, lambda _: None)
    live, again = (msgspec.to_builtins(d.state, enc_hook=english) for d in (desk, replayed.desk))
    for symbol, post in live.get("posts", {}).items():
        for part in post:
            same = post[part] == again["posts"][symbol].get(part)
            require(same, f"{symbol}: the replay's {part} is not the live one")
    require(live == again, "the replayed desk is not the live one")
    require(replayed.numbers == engine.link.numbers, "the replay has other sequence numbers")


def check_evidence(config: Config, reader: Reader, exchange: Exchange) -> list[Verdict]:
    """Returns the daemon's verdicts."""
    require(reader.first_flaw() is None, "the hash chain is broken")
    history, now = History(reader), reader.head().recorded or NEVER
    stored = [history.judged[key].record.verdict for key in sorted(history.judged)]
    for past in history.days(date.min, date.max, now):
        same = not past.stored or past.verdict == past.stored.record.verdict
        require(same, f"{past.day.date}: the journal's facts give another verdict")
    require(_assessed(config, reader, now) == stored, "the exported order log gives other verdicts")
    rulings = {(ruling.date, ruling.instrument): ruling for ruling in exchange.rulings()}
    for verdict in stored:
        if ruling := rulings.get((verdict.date, verdict.instrument)):
            _check_no_flattery(verdict, ruling)
    return stored


def _assessed(config: Config, reader: Reader, now: datetime) -> list[Verdict]:
    """Through the file that `audit export --format events` writes."""
    path, options = config.state_dir / "events.csv", config.dialect_options()
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_events(order_log_of(reader, now), config.zone, stream)
    dialect = DIALECTS[config.settings.gateway.dialect](options)
    return assess(config.mandates, read_events(path, Scope(options.routings, config.zone), dialect))


def _check_no_flattery(ours: Verdict, theirs: Ruling) -> None:
    """We may be harder on ourselves than the referee, who sees more; never easier."""
    day = f"{ours.date} {ours.instrument}"
    require(theirs.verdict != "failed" or ours.verdict == "failed", f"{day}: the referee fails it")
    require(ours.presence_seconds <= theirs.presence_seconds, f"{day}: we claim more presence")
    for start, fault, end in theirs.offences:
        admitted = [(b.start, b.end) for b in (*ours.breaches, *ours.cleared) if b.fault == fault]
        missed = without([(start, end)], admitted)
        require(not missed, f"{day}: we miss a {fault} breach, {[*map(str, missed[:1])]}")
