"""QUIK's table of orders: a row an order, as it stood when the table was saved, counted in lots."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from mmbot.errors import InputError
from mmbot.files.cells import CellError, Memo
from mmbot.files.units import lots_or_securities, only, time_zone
from mmbot.files.values import Words, fold, parse_text, shown
from mmbot.imports.entries import NO_PRICE, OrderRow
from mmbot.imports.layouts.trades import is_quiks
from mmbot.imports.rows import titles
from mmbot.imports.rows.money import Money
from mmbot.imports.rows.reading import Reading, number_in
from mmbot.imports.rows.titles import column
from mmbot.words import Phrase

COLUMNS = (
    *titles.OWNER,
    column("order_id", "номер заявки|ordernum, номер|number", required=True),
    column("date", "дата выставления|выставлена дата|orderdate, дата, дата торгов", time_zone),
    column(
        "placed",
        "выставлена время|выставлена|время выставления|ordertime|sent time",
        time_zone,
        required=True,
    ),
    column("placed_microseconds", "выставлена мкс", only()),
    column("activated", "время активации", time_zone),
    column("cancel_date", "дата снятия|снята дата", time_zone),
    column("cancelled", "снята время|снята|время снятия|withdraw time|killed time", time_zone),
    column("cancelled_microseconds", "снята мкс", only()),
    titles.SIDE,
    titles.PRICE_COLUMN,
    titles.QUANTITY,
    column("unfilled", "остаток|balance", lots_or_securities),
    column("filled", "исполнено|executed", lots_or_securities),
    column("shown", "видимое кол-во|видимое количество|visible qty", lots_or_securities),
    titles.STATUS,
    titles.ORDER_TYPE,
    titles.VALUE,
)

_STATES = Words(
    {
        "active": "активна, active, частично исполнена",
        "filled": "исполнена, filled, matched",
        "cancelled": "снята, отменена, cancelled, canceled, killed, withdrawn",
        "rejected": "отклонена, отвергнута, rejected",
    }
)
_SECOND = timedelta(seconds=1)
_QUIKS_TIMES = ("выставлена", "ordertime", "senttime")
_NO_TIME = "0:.,-–— "  # an order that was not cancelled may have 0:00:00 or a dash


def read_orders(reading: Reading) -> Iterator[OrderRow]:
    return _Orders(reading).rows()


class _Orders:
    def __init__(self, reading: Reading) -> None:
        table = reading.table
        if not table.has("status") and not table.has("cancelled"):
            raise InputError(Phrase("refused.no_fate", file=table.name))
        self._reading = reading
        undated = reading.date_in_name("placed")
        self._placing = reading.clock("placed", undated=undated)
        self._cancelling = reading.clock("cancelled", self._placing.zone, undated)
        self._lots = reading.lots(by_default=True)
        in_lots = reading.file.in_lots
        quiks = is_quiks(reading) or fold(table.title("placed")).startswith(_QUIKS_TIMES)
        if not (quiks or table.unit("quantity") or set(self._lots.values()) == {1}):
            title = shown(table.title("quantity"))
            raise InputError(Phrase("refused.lots", file=table.name, title=title))
        self._unfilled_lots = reading.lots("unfilled", by_default=in_lots)
        self._filled_lots = reading.lots("filled", by_default=in_lots)
        self._shown_lots = reading.lots("shown", by_default=in_lots)
        self._money = Money(reading, self._lots)
        self._states = Memo("status", _STATES.parse if table.has("status") else str)
        self._prices = Memo("price", reading.price_or_zero)
        self._rests = Memo("order_type", titles.rests)
        self._unfilled = Memo("unfilled", reading.quantity)
        self._shown = Memo("shown", reading.quantity)
        self._filled = Memo("filled", reading.quantity)

    def rows(self) -> Iterator[OrderRow]:
        reading, file, days = self._reading, self._reading.index, set()
        if idle := reading.idle_day():
            yield OrderRow(idle, file, 0)
        with reading.records() as records:
            for reading.row, cells in records:
                symbol, foreign = reading.owner(cells[:5])
                number, day, time, micro, activated, end_day, end, end_micro = cells[5:13]
                side, price, size, unfilled, filled, visible, status, kind, value = cells[13:]
                at = self._placing.moment(day, time, micro)
                if foreign or (state := self._states[status]) == "rejected":
                    reading.leave_out(foreign or ("status", parse_text(status)))
                    if (its_day := at.astimezone(reading.scope.zone).date()) not in days:
                        days.add(its_day)
                        yield OrderRow(at, file, reading.row)
                    continue
                priced = price or state != "filled"  # a market order may have none
                order = OrderRow(
                    at,
                    file,
                    reading.row,
                    symbol,
                    number_in("order_id", number),
                    reading.sides[side],
                    self._prices[price] if self._rests[kind] and priced else NO_PRICE,
                    reading.above_zero(size) * self._lots[symbol],
                )
                self._money.face_value(at, symbol, order.price, order.quantity, value)
                if end.strip(_NO_TIME):
                    self._cancel(order, self._cancelling.moment(end_day or day, end, end_micro))
                elif state == "cancelled":
                    raise CellError("cancelled", Phrase("refused.no_cancel_time"))
                if activated.strip(_NO_TIME):
                    self._activate(order, self._placing.moment(day, activated))
                if visible:
                    order.most_shown = self._shown[visible] * self._shown_lots[symbol]
                order.filled = self._how_much_filled(order, state, unfilled, filled)
                order.active = not order.cancelled and order.filled != order.quantity
                yield order

    def _cancel(self, order: OrderRow, at: datetime) -> None:
        if at <= order.at - _SECOND:  # less may be only the microseconds that one of them lacks
            raise CellError("cancelled", Phrase("refused.cancelled_early"))
        order.cancelled = max(at, order.at)

    def _activate(self, order: OrderRow, at: datetime) -> None:
        order.at = min(max(at, order.at), order.cancelled or max(at, order.at))

    def _how_much_filled(
        self, order: OrderRow, state: str, unfilled_cell: str, filled_cell: str
    ) -> int | None:
        """Up to three cells say, and they must agree."""
        told = {order.quantity} if state == "filled" else set()
        if filled_cell:
            told.add(self._filled[filled_cell] * self._filled_lots[order.symbol])
        if unfilled_cell:
            unfilled = self._unfilled[unfilled_cell] * self._unfilled_lots[order.symbol]
            if unfilled or state != "cancelled":  # some servers clear it with the cancel
                told.add(order.quantity - unfilled)
        if not told:
            return None
        filled = told.pop()
        if told or not 0 <= filled <= order.quantity:
            raise CellError(None, Phrase("refused.fills_disagree"))
        return filled
