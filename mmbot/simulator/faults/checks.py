"""What must hold whatever goes wrong. The exchange's own books are the measure."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from mmbot.config.desk_file import Config
from mmbot.engine.engine import Engine
from mmbot.engine.recovery import recover
from mmbot.fix.framing import Framer
from mmbot.fix.message import Message
from mmbot.market import BUY, SELL, SIDES
from mmbot.simulator.book import Order
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.faults.promises import require
from mmbot.simulator.market import Market
from mmbot.trading.desk import DeskState
from mmbot.trading.limits import limits_for
from mmbot.trading.post import Post
from mmbot.trading.settings import Instrument
from mmbot.words import english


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


class OthersPrices:
    """The bot takes its price from other traders' orders, and never from its own."""

    def __init__(self) -> None:
        self._shown: defaultdict[str, set[Decimal | None]] = defaultdict(lambda: {None})

    def look(self, exchange: Exchange, unforeseen: Collection[Order] = ()) -> None:
        """No bot can know an order of its own that rests after the exchange has denied it."""
        for symbol, market in exchange.markets.items():
            orders = (*market.book, *market.register)
            self._shown[symbol].update(o.price for o in orders if not o.owner or o in unforeseen)

    def check(self, post: Post) -> None:
        for price in (post.reference.best_bid, post.reference.best_offer):
            require(price in self._shown[post.symbol], f"{post.symbol}: only we showed {price}")


def check_exposure(
    market: Market,
    instrument: Instrument,
    today: date,
    busted: Counter[Order],
    unforeseen: Collection[Order] = (),
    transferred: int = 0,
) -> None:
    """The last three are what no bot can have allowed for: see `gateway.Surprises`."""
    symbol, terms = instrument.mandate.symbol, instrument.mandate.terms_on(today)
    quoting = instrument.quoting
    orders = [order for order in market.members_orders() if order not in unforeseen]
    for order in orders:
        near = market.fair_price / 2 < order.price < market.fair_price * 2
        require(near, f"{symbol}: we quote {order.price} in a market at {market.fair_price}")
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
    undone = transferred + sum(n for order, n in busted.items() if order.symbol == symbol)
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


def check_limits_bind(config: Config, exchange: Exchange, *, cash: bool) -> None:
    """Once the bot has heard of everything, nothing rests beyond a limit, whatever put it there."""
    spent = bid_for = Decimal(0)
    for symbol, instrument in config.instruments.items():
        market, mandate = exchange.markets[symbol], instrument.mandate
        orders = market.members_orders()
        bids, offers = (sum(o.unfilled for o in orders if o.side == side) for side in SIDES)
        most = limits_for(instrument, mandate.terms_on(exchange.today), market.fair_price)
        within = not bids or market.position + bids <= most.max_position
        require(within, f"{symbol}: a bid rests beyond max_position")
        covered = not offers or offers <= market.position or instrument.risk.allow_short_sales
        require(covered, f"{symbol}: an offer rests for what it lacks")
        spent -= mandate.value(market.proceeds, 1)
        bid_for += sum(mandate.value(o.price, o.unfilled) for o in orders if o.side == BUY)
    if cash and bid_for and (most_cash := config.settings.risk.max_cash):
        require(spent + bid_for <= most_cash, f"{spent} is spent, and bids rest beyond max_cash")


def check_books_agree(
    engine: Engine,
    exchange: Exchange,
    owed: Mapping[str, int] | None = None,
    *,
    hears_all: bool = True,
) -> None:
    """`owed` is what the operator has said is due for delivery."""
    for symbol, post in engine.desk.posts.items():
        market, day = exchange.markets[symbol], post.monitor.day
        theirs = Counter((o.side, o.price, o.unfilled) for o in market.members_orders())
        ours = Counter((o.side, o.price, o.unfilled) for o in post.blotter.all_open())
        require(ours == theirs, f"{symbol}: we have orders {[*ours]}, the exchange {[*theirs]}")
        judged = Counter(day.book.orders.values())
        require(judged == theirs, f"{symbol}: the monitor sees {[*judged]}, not {[*theirs]}")
        holding = day.tally.holding - day.tally.deliveries_due
        free = market.position - (owed or {}).get(symbol, 0)
        require(holding == free, f"{symbol}: we hold {holding}, not {free}")
    # Where the word that an answer has arrived may be lost, a second is better than none.
    twice = hears_all and exchange.second_answers
    require(not twice, f"answered twice: {twice}")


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
    empty_handed = (
        selling and day.tally.holding - day.tally.deliveries_due < day.required[SELL].size
    )
    at_a_limit = any(r.reason in ("position", "cash") for r in post.guard.refusals.values())
    # By the strict reading, quoting the side at all would spoil its skip day.
    skipping = selling and "skip_day_afterwards" in day.mandate.strict and day.skipped_whole(SELL)
    return cooling_off or done or empty_handed or at_a_limit or skipping or not day.duty.covers(now)


def check_replay(config: Config, engine: Engine) -> None:
    desk = engine.desk
    replayed = recover(config, engine.journal.reader, desk.day, lambda _: 0, lambda _: None)
    live, again = (_plain(d.state) for d in (desk, replayed.desk))
    for symbol, post in live.get("posts", {}).items():
        for part in post:
            where = _difference(post[part], again["posts"][symbol].get(part))
            require(not where, f"{symbol}: the replay is not the live state, in {part}{where}")
    require(live == again, f"the replayed desk is not the live one{_difference(live, again)}")
    numbers = engine.link.numbers
    if config.settings.gateway.market_data:  # which is not journalled, and is asked for again
        numbers.next_in = min(numbers.next_in, replayed.numbers.next_in)
    require(replayed.numbers == numbers, "the replay has other sequence numbers")


def _plain(state: DeskState) -> Any:
    return msgspec.to_builtins(state, enc_hook=english, str_keys=True, order="deterministic")


def _difference(live: object, replayed: object) -> str:
    """The way down to the first value that differs; nothing if none does."""
    if live == replayed:
        return ""
    if isinstance(live, dict) and isinstance(replayed, dict):
        key = next(key for key in (*live, *replayed) if live.get(key) != replayed.get(key))
        return f".{key}{_difference(live.get(key), replayed.get(key))}"
    if isinstance(live, list | tuple) and isinstance(replayed, list | tuple):
        return _difference(dict(enumerate(live)), dict(enumerate(replayed)))
    return f": {live} against {replayed}"
