"""Moscow Exchange's order log: a row an event, counted in securities, dated by the file's name."""

from collections.abc import Iterator

from mmbot.errors import InputError
from mmbot.files.cells import CellError, Memo
from mmbot.files.units import PIECES, PRICE, time_zone
from mmbot.files.values import Words, shown
from mmbot.imports.entries import NO_PRICE, Entry, with_self_trades
from mmbot.imports.rows import titles
from mmbot.imports.rows.reading import Reading, number_in
from mmbot.imports.rows.titles import column
from mmbot.words import Phrase

COLUMNS = (
    column("instrument", "seccode", required=True),
    *titles.OWNER[1:],
    titles.DATE,
    column("time", "", time_zone, required=True),
    column("action", required=True),
    column("order_id", "orderno", required=True),
    column("side", "buysell", required=True),
    column("price", "", PRICE, required=True),
    column("quantity", "volume", PIECES, required=True),
    column("trade_id", "tradeno", required=True),
    column("trade_price", "", PRICE),
)

_ACTIONS = Words({"new": "1", "cancel": "0", "fill": "2"})
_FRACTION_DIGITS = {8: 3, 9: 3, 11: 6, 12: 6}  # by TIME's length; before 10:00 it may lack a zero
_WHOLE_SECONDS = (5, 6)
# A desk meets itself now and then. Only the whole market has both sides of every trade.
_TRADES_OF_A_MARKET = range(3, 500)


def read_moex_log(reading: Reading) -> Iterator[Entry]:
    if not any(file.layout == reading.file.layout for file in reading.scope.files[:-1]):
        reading.scope.remark(reading.file.name, Phrase("remark.anonymous"))
    return with_self_trades(_entries(reading))


def _entries(reading: Reading) -> Iterator[Entry]:
    clock = reading.clock(undated=reading.date_in_name())
    actions, limits = Memo("action", _action), Memo("price", reading.price_or_zero)
    file, last_day, trades = reading.index, None, _Trades(reading.file.name)
    if idle := reading.idle_day():
        yield Entry(idle, file, 0)
    with reading.records() as records:
        for reading.row, cells in records:
            symbol, foreign = reading.owner(cells[:5])
            day, time, action, order, side, price, volume, trade_id, trade_price = cells[5:]
            event = actions[action]
            if event == "fill":
                trade_id = number_in("trade_id", trade_id)
                trades.note(trade_id, side)
            if foreign:
                reading.leave_out(foreign)
                if day == last_day:
                    continue
            last_day = day
            time = time if ":" in time else number_in("time", time)
            if digits := time.isdecimal() and _FRACTION_DIGITS.get(len(time)):
                at = clock.moment(day, time[:-digits], time[-digits:].ljust(6, "0"))
            elif ":" in time or (time.isdecimal() and len(time) in _WHOLE_SECONDS):
                at = clock.moment(day, time)
            else:
                raise CellError("time", Phrase("refused.moex_time", cell=shown(time)))
            entry = Entry(at, file, reading.row)
            if not foreign:
                entry.symbol, entry.event, entry.side = symbol, event, reading.sides[side]
                entry.order_id = number_in("order_id", order)
                if event != "cancel":
                    entry.quantity = reading.above_zero(volume)
                elif volume:
                    entry.quantity = reading.quantities[volume]
                if event == "fill":
                    entry.price, entry.trade_id = reading.prices[trade_price or price], trade_id
                else:
                    entry.price = limits[price] if event == "new" else NO_PRICE
            yield entry
    trades.refuse_a_market()


def _action(cell: str) -> str:
    return _ACTIONS.parse(number_in("action", cell))


class _Trades:
    """The log's first trades, which show whether it is the whole market's."""

    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._sides: dict[str, set[str]] = {}
        self._settled = False

    def note(self, trade_id: str, side: str) -> None:
        if self._settled:
            return
        if len(self._sides) == _TRADES_OF_A_MARKET[-1] and trade_id not in self._sides:
            self.refuse_a_market()
            self._settled = True
        self._sides.setdefault(trade_id, set()).add(side)

    def refuse_a_market(self) -> None:
        both = sum(len(sides) > 1 for sides in self._sides.values())
        if both in _TRADES_OF_A_MARKET and both > 0.9 * len(self._sides):
            raise InputError(Phrase("refused.whole_market", file=self._file_name))
