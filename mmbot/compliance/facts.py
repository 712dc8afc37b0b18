"""What the monitor judges from: the exchange's confirmations and the operator's declarations.

`at` is the exchange's time. Each docstring opens with the fact's event in an order log; columns
besides the first eight are `trade_id`, `by`, `day` and `note`.
"""

from datetime import date, datetime
from decimal import Decimal

from mmbot.market import Liquidity, Side
from mmbot.record import Record
from mmbot.rules.mandate import Mandate

INFERRED = "@inferred"  # ends the id of a fill that was never reported


class OrderRested(Record):
    """`new`, or `replace` for an order that rests already."""

    order_id: str
    side: Side
    price: Decimal
    quantity: int  # unfilled
    traded: int = 0  # the order's total by then: it puts reports of one instant in order


class OrderFilled(Record):
    """`fill`; or `trade`, which need not match a resting order, or name one at all."""

    order_id: str
    side: Side
    price: Decimal
    quantity: int
    liquidity: Liquidity = ""
    trade_id: str = ""
    traded: int = 0

    @property
    def is_inferred(self) -> bool:
        """From an order's total, so that `at` is only the latest that it can have been."""
        return self.trade_id.endswith(INFERRED)


class OrderGone(Record):
    """`cancel`, with `by` = `exchange`, `presumed` or `presumed own` unless we withdrew it."""

    order_id: str
    by_exchange: bool = False
    # We lost sight of the order then. It counts as gone unless an OrderVouched follows.
    presumed: bool = False
    own: bool = False  # presumed, and if it has gone then a cancel of ours took it


class OrderVouched(Record):
    """Not in an order log: it strikes out the presumed OrderGone of the same order and time."""

    order_id: str


class TradeBusted(Record):
    """`bust`. Of an earlier day's trade, or one without an id, only the position is put right."""

    trade_id: str
    side: Side
    quantity: int
    # `by` = `later`: it came on a later day, and a PositionRestated moves the position then.
    later: bool = False
    order_id: str = ""  # where it is known: our own buy and sale may share a trade's id


class TradeCorrected(Record):
    """`correct`: a trade of the same day now has this price and quantity."""

    trade_id: str
    price: Decimal
    quantity: int
    later: bool = False  # as for a bust
    order_id: str = ""


class PositionRestated(Record):
    """`restate`: a trade of an earlier `day` has grown by `quantity`, or shrunk if that is less
    than zero."""

    trade_id: str
    day: date
    side: Side
    quantity: int
    amount: Decimal = Decimal(0)  # the change in its price times its quantity


class Suspended(Record):
    """`suspend`, with `by` = `market` for a halt of the whole session, which ends with the day."""

    market: bool = False


class Resumed(Record):
    """`resume`. It ends only the suspension with the same `by`."""

    market: bool = False


class OutageBegan(Record):
    """`outage`: a technical failure of which the trading host was told. `note` is its cause."""

    note: str = ""


class OutageEnded(Record):
    """`restored`"""


class PositionCorrected(Record):
    """`position`: `quantity` is the holding after all trades so far, and may be 0 or less."""

    quantity: int
    note: str = ""


class DeliveriesEntered(Record):
    """`deliveries`: `quantity` is due today and not yet reflected in the position."""

    quantity: int


class SkipDeclared(Record):
    """`skip`, for `day`, or for the row's own day where that is empty."""

    side: Side
    day: date


class CounterArrived(Record):
    """`counter`: a counter order, `trade_id`, meets our Quote `order_id` on its `side`."""

    order_id: str
    counter_id: str
    side: Side
    price: Decimal
    quantity: int


class CounterAnswered(Record):
    """`declined` or `accepted`: the exchange has our answer to the counter order `trade_id`."""

    counter_id: str
    declined: bool


class SightLost(Record):
    """`unobserved`: from here on we do not see the system that we watch, nor know its orders."""


class SightRegained(Record):
    """`observed`: from here on no report is missing."""


class SightMended(Record):
    """Not in an order log: the reports came after all: it strikes out the SightLost of its time."""


class Superseded(Record):
    """Not in an order log: a fuller source tells the time up to `until` anew, in the facts that
    follow. It strikes out what the earlier source said of that time."""

    until: datetime
    duty_too: bool = False  # and the beginning of duty, which the source puts earlier


class DutyBegan(Record):
    """`start`: the instrument is judged from here on, and `quantity` is the holding."""

    quantity: int


class MandateChanged(Record):
    """Not in an order log: the edited desk file holds for the rest of this day.

    One that is `backdated` was ordered afterwards, and strikes out the edits that follow it.
    """

    mandate: Mandate
    backdated: bool = False


class FaceValueSet(Record):
    """`face_value`: `price` is the bond's for this whole day and after. Never journalled."""

    price: Decimal


class LogEnded(Record):
    """`end`: the log says nothing of later times, so they are not judged. Never journalled."""


Fact = (
    OrderRested
    | OrderFilled
    | OrderGone
    | OrderVouched
    | TradeBusted
    | TradeCorrected
    | PositionRestated
    | Suspended
    | Resumed
    | OutageBegan
    | OutageEnded
    | PositionCorrected
    | DeliveriesEntered
    | SkipDeclared
    | CounterArrived
    | CounterAnswered
    | SightLost
    | SightRegained
    | SightMended
    | Superseded
    | DutyBegan
    | MandateChanged
    | FaceValueSet
    | LogEnded
)
