"""What the tracker puts on record, besides facts and alerts."""

from mmbot.orders.order import Order, Trade
from mmbot.record import Record


class OrderUpdated(Record, omit_defaults=True):
    """Bookkeeping: the facts beside it say what happened."""

    order: Order
    trade: Trade | None = None
