"""Our trades and closing positions against a file from the exchange or the back office."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Literal, NamedTuple

from mmbot.imports.statements import Positions, Trade
from mmbot.journal.history import PastDay

# Files round their times, often to the minute.
TIME_TOLERANCE = timedelta(minutes=1)


class Mismatch(NamedTuple):
    kind: Literal["missing", "extra", "different", "position"]  # missing: from the journal
    day: date
    symbol: str
    ours: Trade | int | None
    theirs: Trade | int | None
    fields: tuple[str, ...] = ()  # those that differ
    row: int | None = None


Key = Callable[[Trade], Hashable]


def our_trades(days: Iterable[PastDay]) -> list[Trade]:
    """As they stand after busts and corrections."""
    return [
        Trade(
            past.day.date, fill.symbol, fill.side, fill.price, fill.quantity, fill.at, fill.trade_id
        )
        for past in days
        for fill in past.day.tally.trades
    ]


def compare_trades(ours: Sequence[Trade], theirs: Sequence[Trade]) -> tuple[int, list[Mismatch]]:
    """How many agree, and the rest. A file's numbers count only if some are ours too."""
    our_ids = {trade.id for trade in ours if trade.id}
    same_ids = any(trade.id in our_ids for trade in theirs)
    pairs: list[tuple[Trade, Trade]] = []
    for key in _keys(same_ids, timed=any(trade.at for trade in theirs)):
        ours, theirs = _pair_off(ours, theirs, key, pairs)
    differing = [
        Mismatch("different", our.day, our.symbol, our, their, fields, their.row)
        for our, their in pairs
        if (fields := _differences(our, their, same_ids))
    ]
    missing = (Mismatch("missing", t.day, t.symbol, None, t, row=t.row) for t in theirs)
    extra = (Mismatch("extra", t.day, t.symbol, t, None) for t in ours)
    found = sorted([*missing, *extra, *differing], key=lambda each: (each.day, each.symbol))
    return len(pairs) - len(differing), found


def compare_positions(
    day: date, ours: Mapping[str, int], theirs: Positions
) -> tuple[int, list[Mismatch]]:
    """A statement may leave a zero out."""
    found = []
    for symbol, position in ours.items():
        stated, row = theirs.get(symbol, (None, None))
        if position != (stated or 0):
            found.append(Mismatch("position", day, symbol, position, stated, row=row))
    return len(ours) - len(found), found


def _keys(same_ids: bool, *, timed: bool) -> list[Key]:
    """The surest first; a key of None pairs with nothing."""

    def clock(trade: Trade, seconds: int) -> int | None:
        return int(trade.at.timestamp()) // seconds if trade.at else None

    def figures(trade: Trade) -> Hashable:
        return trade.side, trade.price, trade.quantity

    keys: list[Key] = [
        lambda t: (t.id, t.side) if t.id else None,  # a trade with ourselves has one id twice
        lambda t: t.id or None,
        lambda t: (figures(t), clock(t, 1)),
        lambda t: (figures(t), clock(t, 60)),
        figures,
    ]
    if same_ids:
        return keys
    if timed:
        return [*keys, lambda t: clock(t, 1), lambda t: (t.side, clock(t, 60))]
    return [*keys, lambda t: (t.side, t.quantity), lambda t: (t.side, t.price)]


def _pair_off(
    ours: Sequence[Trade], theirs: Sequence[Trade], key: Key, pairs: list[tuple[Trade, Trade]]
) -> tuple[list[Trade], list[Trade]]:
    """Adds to `pairs`, and returns what is left of each."""
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for index, trade in enumerate(ours):
        if (mark := key(trade)) is not None:
            waiting[trade.day, trade.symbol, mark].append(index)
    taken, unpaired = set(), []
    for trade in theirs:
        if candidates := waiting.get((trade.day, trade.symbol, key(trade))):
            taken.add(index := candidates.popleft())
            pairs.append((ours[index], trade))
        else:
            unpaired.append(trade)
    return [trade for index, trade in enumerate(ours) if index not in taken], unpaired


def _differences(ours: Trade, theirs: Trade, same_ids: bool) -> tuple[str, ...]:
    differ = {
        "side": ours.side != theirs.side,
        "price": ours.price != theirs.price,
        "quantity": ours.quantity != theirs.quantity,
        "time": ours.at and theirs.at and abs(ours.at - theirs.at) >= TIME_TOLERANCE,
        "id": same_ids and theirs.id and ours.id != theirs.id,
    }
    return tuple(name for name, differs in differ.items() if differs)
