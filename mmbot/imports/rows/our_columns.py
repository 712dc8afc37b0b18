"""Our own order log's columns and words, with their other spellings."""

from mmbot.files.units import lots_or_securities, only, time_zone
from mmbot.files.values import Words
from mmbot.imports.rows import titles
from mmbot.imports.rows.titles import column

WRITTEN = (
    column("time", f"{titles.TIMES}, date|дата", time_zone, required=True),
    titles.INSTRUMENT,
    column("event", "событие, action|действие", required=True),
    column(
        "order_id",
        "order, order no, order number, clordid, номер заявки, № заявки, заявка, id заявки",
        required=True,
    ),
    titles.SIDE,
    titles.PRICE_COLUMN,
    column("quantity", f"{titles.QUANTITIES}, объем", lots_or_securities, required=True),
    titles.LIQUIDITY,
    column("trade_id", "номер сделки|№ сделки"),
    column("by", "кем"),
    column("day", "день", only()),
    column("note", "comment, примечание, комментарий"),
)
COLUMNS = (
    *titles.OWNER,
    *(each for each in WRITTEN if each is not titles.INSTRUMENT),
    titles.DATE,  # where `time` holds only the time of day
    titles.MICROSECONDS,
    column("time_zone", "tz|часовой пояс"),
    titles.STATUS,
    titles.ORDER_TYPE,
    titles.FACE_VALUE,
)

EVENTS = Words(
    {
        "new": "new, placed, новая, новая заявка, выставлена, выставление, постановка, подача",
        "replace": "replace, replaced, amend, amended, modify, замена, изменение, изменена",
        "fill": "fill, filled, partial fill, сделка, исполнение, исполнена, частичное исполнение",
        "cancel": "cancel, cancelled, canceled, expired, снятие, снята, отмена, отменена",
        "unobserved": "unobserved",
        "observed": "observed",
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
        "face_value": "face_value, номинал",
        "skip": "skip, пропуск",
        "counter": "counter, встречная заявка",
        "declined": "declined, отказ",
        "accepted": "accepted, согласие",
        "start": "start, начало",
        "end": "end, конец",
    }
)
# Who removed an order. Other systems put a user's name here, which means the desk.
BY_EXCHANGE, PRESUMED, PRESUMED_OWN = "exchange", "presumed", "presumed own"
REMOVERS = Words(
    {BY_EXCHANGE: "exchange, биржа, биржей", PRESUMED: PRESUMED, PRESUMED_OWN: PRESUMED_OWN}
)
LATER = "later"  # under `by`: a bust or a correction that came on a later day
MARKET = "market"  # under `by`: a halt of the whole session, which ends with the day
