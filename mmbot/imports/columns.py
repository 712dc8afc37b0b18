"""The order log's columns and words, with their other spellings."""

from mmbot.files.tables import Column
from mmbot.files.values import Words
from mmbot.market import Liquidity

_FIGURES = ("time", "date", "day", "price", "quantity")


def _column(name: str, aliases: str = "", *, required: bool = False) -> Column:
    return Column(name, aliases.split(", ") if aliases else (), required, name not in _FIGURES)


WRITTEN = (
    _column(
        "time",
        "timestamp, datetime, transact time, время, дата и время, дата время, date, дата",
        required=True,
    ),
    _column("instrument", "symbol, ticker, secid, isin, инструмент, тикер, бумага", required=True),
    _column("event", "action, событие, действие", required=True),
    _column(
        "order_id",
        "order, order no, order number, clordid, номер заявки, заявка, id заявки",
        required=True,
    ),
    _column("side", "direction, buy/sell, сторона, направление, операция", required=True),
    _column("price", "px, цена", required=True),
    _column("quantity", "qty, size, количество, кол-во, объем", required=True),
    _column("liquidity", "ликвидность"),
    _column("trade_id", "номер сделки"),
    _column("by", "кем"),
    _column("day", "день"),
    _column("note", "comment, примечание, комментарий"),
)
COLUMNS = (
    *WRITTEN,
    _column("date", "дата"),  # where `time` holds only the time of day
    _column("account", "счет, торговый счет"),
    _column("mode", "board, режим, режим торгов"),
)

EVENTS = Words(
    {
        "new": "new, placed, новая, новая заявка, выставлена, выставление, постановка, подача",
        "replace": "replace, replaced, amend, amended, modify, замена, изменение, изменена",
        "fill": "fill, filled, partial fill, сделка, исполнение, исполнена, частичное исполнение",
        "cancel": "cancel, cancelled, canceled, expired, снятие, снята, отмена, отменена",
        "suspend": "suspend, suspended, приостановка, приостановление",
        "resume": "resume, resumed, возобновление",
        "outage": "outage, сбой, технический сбой",
        "restored": "restored, восстановление, восстановлено",
        "trade": "trade",
        "bust": "bust, аннулирование",
        "correct": "correct, исправление",
        "restate": "restate",
        "position": "position, позиция",
        "deliveries": "deliveries, поставки",
        "skip": "skip, пропуск",
        "counter": "counter, встречная заявка",
        "declined": "declined, отказ",
        "accepted": "accepted, согласие",
        "start": "start, начало",
        "end": "end, конец",
    }
)
LIQUIDITIES: Words[Liquidity] = Words(
    {
        "passive": "passive, maker, пассивная, пассивный, мейкер",
        "active": "active, taker, aggressive, активная, активный, тейкер",
        "self": "self, self-trade, кросс, кросс-сделка, с собой",
        "": "unknown,, n/a, null, none, неизвестно",
    }
)
# Who removed an order. Other systems put a user's name here, which means the desk.
BY_EXCHANGE, PRESUMED = "exchange", "presumed"
REMOVERS = Words({BY_EXCHANGE: "exchange, биржа, биржей", PRESUMED: "presumed"})
LATER = "later"  # under `by`: a bust or a correction that came on a later day
