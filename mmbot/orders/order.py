"""One of our orders, or Quotes, as far as we know it."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.market import Side

Action = Literal["place", "replace", "cancel", "status"]
# Only a live order is presence. The first four are exposure.
State = Literal[
    "sent",  # asked for, and not yet reported as working
    "live",
    "held",  # the exchange has it, but not in the book
    "doubted",  # its last report was unknown, or contradicted itself or what we knew
    "filled",  # used up; a bust or a replace may put it back
    "ended",
    "written_off",  # the exchange no longer has it, but no report says when or how it ended
]
_WORKING = frozenset({"sent", "live", "held", "doubted"})


class Request(Struct, frozen=True, gc=False, omit_defaults=True):
    id: str
    action: Action
    sequence: int  # of the FIX message that carried it
    names: str  # the id by which it called the order
    cancels_from: datetime | None = None  # when it was sent, if it is a cancel of ours


class Amendment(Struct, frozen=True, gc=False):
    """A replace that may or may not have been applied."""

    id: str
    price: Decimal
    quantity: int


class Order(Struct, kw_only=True, omit_defaults=True, gc=False):
    id: str  # its first ClOrdID, and the stem of all the later ones
    day: date
    side: Side
    price: Decimal
    quantity: int  # in all, what has traded included
    client_id: str
    exchange_id: str = ""
    sequence: int = 0  # of the FIX message that placed it
    state: State = "sent"
    can_rest: bool = True  # False for a market or stop order, say, or one that must trade at once
    most_shown: int = 0  # of an iceberg, only this much is a quote
    expires: datetime | None = None  # unless with its day
    filled: int = 0  # booked. It never falls, since totals may go on counting a busted trade
    undone: int = 0  # of `filled`, what the exchange's total may no longer count
    inherited: int = 0  # of `filled`, what had traded before we came to follow it
    reported: int = 0  # the highest traded total in any report
    inferred: int = 0  # booked from a total, for want of the fill's own report
    inferred_at: datetime | None = None
    # The operator set the position while we could not see the order: when, and the change.
    counted_by_hand: tuple[datetime, int] | None = None
    requests: int = 0
    request: Request | None = None
    amendment: Amendment | None = None
    accepted_at: datetime | None = None
    confirmed_at: datetime | None = None  # the latest time at which it is known to have rested
    confirmed_total: int = 0  # what had traded by then
    unseen_since: datetime | None = None  # the monitor counts it as gone from then
    last_counted: datetime | None = None  # as a quote, before its reports were lost
    denied_at: datetime | None = None  # the exchange said then that it no longer had it
    swept_at: datetime | None = None  # a cancel that did not name it may have taken it then
    cancel_unanswered: bool = False  # so it may have gone by our own doing
    short_since: datetime | None = None  # when we last saw it before a fill that is `owed`
    in_doubt: bool = False  # its side is not quoted until its fate is settled
    must_go: bool = False  # to be cancelled, never adopted or amended
    reports_lost: bool = False  # the numbers were reset or skipped while it was out
    may_lack_fills: bool = False  # as `reports_lost`, but it stays once the order is settled
    heard_out: bool = False  # we heard all its reports up to the close, so no fill can be lost
    skipped: bool = False  # the message that placed it was gap-filled
    not_as_asked: bool = False  # the exchange acknowledged another price or size
    old_id_unknown: bool = False  # so it can only live under the amendment's id
    tries_new_id: bool = False  # a cancel under the old id was refused, and it may be dead

    @property
    def working(self) -> bool:
        """Whether it may yet trade."""
        return self.state in _WORKING

    @property
    def unfilled(self) -> int:
        return self.quantity - self.filled

    @property
    def left(self) -> int:
        """As `unfilled`, less the fills that only a total has told of so far."""
        return max(0, self.quantity - max(self.filled, self.confirmed_total))

    @property
    def shown(self) -> int:
        return min(self.left, self.most_shown) if self.most_shown else self.left

    @property
    def owed(self) -> int:
        """Traded, by some report's total, but not booked yet."""
        return max(0, self.reported - self.filled)

    @property
    def exposure(self) -> int:
        """The most that can still be added to what is booked."""
        if not self.working:
            return self.owed
        most = max(self.quantity, self.amendment.quantity) if self.amendment else self.quantity
        return max(most, self.reported) - self.filled

    @property
    def prices(self) -> tuple[Decimal, ...]:
        """Every price at which it may be resting."""
        if not self.working:
            return ()
        return (self.price, self.amendment.price) if self.amendment else (self.price,)

    @property
    def latest_id(self) -> str:
        return self.amendment.id if self.amendment else self.client_id

    @property
    def known_as(self) -> str:
        if self.amendment and (self.old_id_unknown or self.tries_new_id):
            return self.amendment.id
        return self.client_id

    @property
    def settled(self) -> bool:
        """We know just what rests."""
        return not (self.request or self.in_doubt or self.must_go or self.reported > self.filled)


class Trade(Struct, omit_defaults=True, gc=False):
    """A fill as it stands now: after a bust its quantity is 0."""

    id: str
    at: datetime
    price: Decimal
    quantity: int
    booked: bool = True  # False while we have only seen its bust or correction
    amended_by: tuple[str, ...] = ()
    amended_at: datetime | None = None
    as_reported: tuple[Decimal, int] | None = None  # its first price and quantity, once amended


class Step(Struct, frozen=True, gc=False):
    """A request that we mean to send."""

    action: Action
    side: Side
    price: Decimal
    quantity: int  # to be left unfilled
    order: Order | None
