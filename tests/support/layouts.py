"""The same events written in each layout that `assess` reads, from the layouts' descriptions."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

QUIK_ORDERS = (
    "Номер;Дата;Выставлена (время);Выставлена (мкс);Снята (время);Снята (мкс);Код инструмента;"
    "Инструмент;Код класса;Операция;Счет;Цена;Кол-во;Остаток;Исполнено;Объем;Состояние"
)
QUIK_TRADES = (
    "Номер;Дата торгов;Время;Время (мкс);Заявка;Код бумаги;Код класса;Операция;Счет;Цена;Кол-во;"
    "Объем"
)
MOEX_LOG = "NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE"
OPERATIONS = {"buy": "Купля", "sell": "Продажа"}


class Event(NamedTuple):
    at: datetime  # in Moscow
    event: str  # new, fill or cancel
    order: int
    side: str
    price: Decimal
    quantity: int  # in securities; of a cancel, what was left
    trade: int | str = ""
    symbol: str = "BOND"


def own(events):
    yield "time,instrument,event,order_id,side,price,quantity,trade_id\n"
    for at, event, order, side, price, quantity, trade, symbol in events:
        yield f"{at},{symbol},{event},{order},{side},{price},{quantity},{trade}\n"


def fix(events, lot=1, separator="\x01"):
    """The gateway counts in lots only in MOEX's dialect, so `lot` is for that."""
    orders = {}
    for number, (at, event, order, side, price, quantity, trade, symbol) in enumerate(events, 1):
        whole, filled = orders.pop(order, (quantity // lot, 0))
        filled += quantity // lot * (event == "fill")
        left = 0 if event == "cancel" else whole - filled
        if left:
            orders[order] = whole, filled
        state = {
            "new": "150=0|39=0",
            "fill": f"150=F|39={1 if left else 2}|32={quantity // lot}|31={price}",
            "cancel": f"150=4|39=4|41=C{order}",
        }[event]
        time = f"{at - timedelta(hours=3):%Y%m%d-%H:%M:%S.%f}"
        name = f"X{order}" if event == "cancel" else f"C{order}"
        yield (
            f"{time} : 8=FIX.4.4|9=0|35=8|34={number}|49=X|52={time}|56=M|11={name}|37={order}|"
            f"17={trade or f'E{number}'}|55={symbol}|54={1 if side == 'buy' else 2}|38={whole}|"
            f"44={price}|{state}|151={left}|14={filled}|60={time}|10=000|\n"
        ).replace("|", separator)


def quik_orders(events, lot=1, face=100):
    """In the order in which they ended, as a table sorted by some other column would be."""

    def row(new, filled, cancel=None):
        lots, done = new.quantity // lot, filled // lot
        state = "Снята" if cancel else "Исполнена" if done == lots else "Активна"
        ended = f"{cancel.at:%H:%M:%S};{cancel.at.microsecond}" if cancel else ";"
        return (
            f"{new.order};{new.at:%d.%m.%Y;%H:%M:%S};{new.at.microsecond};{ended};{new.symbol};"
            f"Выпуск 1 [МБ ФР: Т+];TQCB;{OPERATIONS[new.side]};MM;{comma(new.price)};{lots};"
            f"{lots - done};{done};{money(new, face)};{state}\r\n"
        )

    yield QUIK_ORDERS + "\r\n"
    for _, day in groupby(events, lambda each: each.at.date()):
        resting = {}
        for each in day:
            new, filled = resting.pop(each.order, (each, 0))
            filled += each.quantity * (each.event == "fill")
            if each.event == "cancel" or filled == new.quantity:
                yield row(new, filled, each if each.event == "cancel" else None)
            else:
                resting[each.order] = new, filled
        yield from (row(*order) for order in resting.values())


def quik_trades(events, lot=1, face=100):
    yield QUIK_TRADES + "\r\n"
    for each in events:
        if each.event == "fill":
            yield (
                f"{each.trade};{each.at:%d.%m.%Y;%H:%M:%S};{each.at.microsecond};{each.order};"
                f"{each.symbol};TQCB;{OPERATIONS[each.side]};MM;{comma(each.price)};"
                f"{each.quantity // lot};{money(each, face)}\r\n"
            )


def sem03(events):
    yield '<?xml version="1.0" encoding="windows-1251"?>\n<MICEX_DOC><DOC_REQUISITES DOC_NO="1"/>\n'
    fills = (each for each in events if each.event == "fill")
    for (day, symbol), trades in groupby(fills, lambda each: (each.at.date(), each.symbol)):
        yield (
            f'<SEM03 TradeDate="{day}"><FIRM FirmID="F"><BOARD BoardId="TQCB" BoardName="Т+">'
            f'<SETTLEDATE SettleDate="2030-01-01"><SECURITY SecurityId="{symbol}">'
            '<TRDACC TrdAccId="MM">\n'
        )
        for each in trades:
            yield (
                f'<RECORDS TradeNo="{each.trade}" TradeTime="{each.at:%H:%M:%S}" '
                f'BuySell="{each.side[0].upper()}" SettleCode="Y1" Price="{each.price}" '
                f'Quantity="{each.quantity}" Value="{each.price * each.quantity}" '
                f'OrderNo="{each.order}" TradeType="T"/>\n'
            )
        yield "</TRDACC></SECURITY></SETTLEDATE></BOARD></FIRM></SEM03>\n"
    yield "</MICEX_DOC>\n"


def moex_log(one_days_events):
    yield MOEX_LOG + "\n"
    for number, each in enumerate(one_days_events, 1):
        action = {"new": 1, "cancel": 0, "fill": 2}[each.event]
        trade = f"{each.trade},{each.price}" if each.event == "fill" else ","
        yield (
            f"{number},{each.symbol},{each.side[0].upper()},{int(f'{each.at:%H%M%S%f}')},"
            f"{each.order},{action},{each.price},{each.quantity},{trade}\n"
        )


def comma(number):
    return str(number).replace(".", ",")


def money(event, face):
    return f"{event.price * event.quantity * face / 100:,.2f}".replace(",", " ").replace(".", ",")
