"""The columns that several layouts share, under the titles that other systems give them."""

import re

from mmbot.files.tables import Column
from mmbot.files.units import MONEY, PRICE, Units, lots_or_securities, only, time_zone
from mmbot.files.values import Words, fold
from mmbot.market import Liquidity


def column(
    name: str, aliases: str = "", units: Units | None = None, *, required: bool = False
) -> Column:
    """Commas part better names from worse, and | parts equals. One with units holds figures."""
    return Column(name, aliases.split(", ") if aliases else (), required, units is None, units)


def _plain_money(unit: str) -> str | None:
    """Money is only a check, so a strange unit turns the check off instead of refusing the file.

    More words that are not set apart make another column's name, as in Объем остатка.
    """
    try:
        MONEY(unit)
    except ValueError:
        if not unit.lstrip().startswith((",", "(", "[")):
            raise
        return unit
    return None


TIMES = (
    "время заключения|время сделки|время заключения сделки|время совершения|trade time"
    "|дата и время заключения|дата и время сделки|дата и время заключения сделки, "
    "timestamp|datetime|date and time|transact time|время|дата и время|дата время|время операции"
)
QUANTITIES = "qty|количество|кол-во|колич, size"

INSTRUMENT = column(
    "instrument",
    "symbol, ticker, secid, seccode, security id, security code, instrument code, "
    "код инструмента, код бумаги, код ценной бумаги, код цб, код финансового инструмента, "
    "код актива, торговый код, инструмент код, бумага код, тикер, "
    "instrument, инструмент, бумага, ценная бумага, security, код, isin",
    required=True,
)
ISIN = column("isin", "код isin, isin код")
DATE = column(
    "date",
    "дата сделки|дата заключения|дата заключения сделки|дата совершения|trade date, "
    "дата торгов|торговый день|trading date|trading day, дата операции, date|дата",
    time_zone,
)
MICROSECONDS = column("microseconds", "время мкс|time mcs|time us|time microsec", only())
SIDE = column(
    "side",
    "buy/sell|b/s|к/п|купля/продажа|покупка/продажа|направление|направление сделки|direction, "
    "сторона|операция|operation, вид сделки|вид операции, тип сделки|тип операции, вид",
    required=True,
)
PRICE_COLUMN = column("price", "цена сделки|trade price, px|цена", PRICE, required=True)
QUANTITY = column("quantity", QUANTITIES, lots_or_securities, required=True)
VALUE = column("value", "объем|объем сделки, сумма сделки", _plain_money)
FACE_VALUE = column("face_value", "номинал", MONEY)
LIQUIDITY = column("liquidity", "ликвидность|индикатор ликвидности|признак ликвидности")
STATUS = column("status", "статус|состояние|state|статус заявки|статус сделки|order status")
ORDER_TYPE = column("order_type", "тип заявки, type|тип")
ACCOUNT = column(
    "account",
    "торговый счет|trading account|trade account|trdaccid, счет|account id|номер счета|acct, "
    "счет депо",
)
MODE = column(
    "mode",
    "код класса|код режима|код режима торгов|board id|class code|board, "
    "режим|режим торгов|trading mode, класс|class",
)
CLIENT_CODE = column("client_code", "код клиента")
OWNER = (INSTRUMENT, ISIN, ACCOUNT, MODE, CLIENT_CODE)  # these say whose a row is

LIQUIDITIES: Words[Liquidity] = Words(
    {
        "passive": "passive, maker, пассивная, пассивный, мейкер",
        "active": "active, taker, aggressive, активная, активный, тейкер",
        "self": "self, self-trade, кросс, кросс-сделка, с собой",
        "": "unknown,, n/a, null, none, неизвестно",
    }
)
# By its name, or by QUIK's code, whose first letter is Л for a limit order and Р for a market one.
_NEVER_RESTS = re.compile(r"market$|marketorder|mkt|stop|take|ioc|fok|рын|стоп|тейк|р[а-я]{1,3}$")


def rests(order_type: str) -> bool:
    """Whether an order of this type waits in the book, where others can trade with it."""
    return not _NEVER_RESTS.match(fold(order_type))
