"""A bust or a correction as facts, whichever day it comes on."""

from datetime import datetime, timedelta
from decimal import Decimal

from mmbot.compliance.facts import Fact, OrderFilled, PositionRestated, TradeBusted, TradeCorrected
from mmbot.rules.calendar import DAY, Schedule


def restated(
    trade: OrderFilled,
    price: Decimal,
    quantity: int,
    at: datetime,
    schedule: Schedule,
    told: datetime | None = None,
) -> list[Fact]:
    """At `at` the trade, as it stood until then, got this price and quantity; 0 is a bust.

    Volume and reward belong to the trade's own day. The position moves only when the news comes:
    until then the desk had to quote by the one that the exchange had confirmed. That is at
    `told`, for a report that bears only its trade's time.
    """
    symbol, trade_id, day = trade.symbol, trade.trade_id, schedule.day_of(trade.at)
    last_moment = schedule.moment(day + DAY) - timedelta.resolution
    later, on_its_day = bool(told) or at > last_moment, min(max(at, trade.at), last_moment)
    about = on_its_day, symbol, trade_id
    change: Fact
    if quantity:
        change = TradeCorrected(*about, price, quantity, later, trade.order_id)
    else:
        change = TradeBusted(*about, trade.side, trade.quantity, later, trade.order_id)
    if not later:
        return [change]
    more, dearer = quantity - trade.quantity, price * quantity - trade.price * trade.quantity
    return [change, PositionRestated(told or at, symbol, trade_id, day, trade.side, more, dearer)]
