"""One instrument's brakes: pauses after refusals, and the counts that end in a halt."""

from collections import deque
from datetime import datetime, timedelta
from decimal import Decimal
from math import inf

from mmbot.clock import Now
from mmbot.market import BUY, Side
from mmbot.orders.order import Order
from mmbot.risk.gate import Refusal
from mmbot.trading.band import Band
from mmbot.trading.chaser import LONGEST_PAUSE_SECONDS, pause_seconds
from mmbot.trading.footprints import LONGEST_LAG_SECONDS
from mmbot.trading.prices import Reference
from mmbot.trading.quoter import Bounds

MINUTE = timedelta(minutes=1)
LONGEST_RISK_PAUSE_SECONDS = 10
# While the exchange pauses we try every few seconds, and after some minutes less often.
PAUSE_TRIES, SHORT_WAIT_SECONDS, LONG_WAIT_SECONDS = 120, 5, 30
FREE_BOUNCES = 2
GIVE_WAY_SECONDS = 300
FIRST_GIVE_WAY = Decimal("0.001")  # of the price; it doubles with each refusal


class Guard:
    def __init__(self) -> None:
        self.refusals: dict[Side, Refusal] = {}  # by the risk gate, while they hold a side back
        self.start_afresh()

    def start_afresh(self) -> None:
        self.paused_until: dict[Side, float] = {}
        self._rejects: dict[Side, int] = {}
        self._risk_tries: dict[Side, int] = {}
        self._bounces: dict[Side, tuple[int, float]] = {}
        self._collisions: dict[Side, tuple[int, float]] = {}
        self._crossings: dict[Side, int] = {}
        self._in_the_way: dict[Side, tuple[Decimal, float]] = {}
        self._fills: deque[datetime] = deque()
        self._waits: dict[Side, int] = {}
        self.told_of_pause = False  # so a refusal is taken for that, whatever its words
        self.band, self.told_of_band = Band(), set[tuple[Side, bool]]()

    def paused(self, now: Now) -> float:
        """Drop the pauses that are over; returns when the next one is."""
        if not self.paused_until:
            return inf
        self.paused_until = {s: at for s, at in self.paused_until.items() if at > now.monotonic}
        return min(self.paused_until.values(), default=inf)

    def count_fill(self, at: datetime) -> int:
        """In the last minute, by the exchange's clock, so that a resend is no burst."""
        fills = self._fills
        fills.append(at)
        while at - fills[0] >= MINUTE:
            fills.popleft()
        return len(fills)

    def is_at_ease(self, most_fills: int) -> bool:
        """Nothing here runs out unannounced, and one more fill cannot be too many."""
        return not (self._in_the_way or self.band.is_felt) and len(self._fills) < most_fills

    def rejected(self, side: Side, now: Now) -> int:
        """Returns how many rounds in a row the exchange has rejected on this side."""
        if self.paused_until.get(side, 0) <= now.monotonic:
            self._rejects[side] = self._rejects.get(side, 0) + 1
            self.paused_until[side] = now.monotonic + pause_seconds(self._rejects[side])
        return self._rejects.get(side, 0)

    def bounced(self, side: Side, now: Now) -> int:
        """As `rejected`, for an order that was taken and removed at once. A quiet spell resets."""
        count, last = self._bounces.get(side, (0, -inf))
        count = count + 1 if now.monotonic - last < 2 * LONGEST_PAUSE_SECONDS else 1
        self._bounces[side] = count, now.monotonic
        if count > FREE_BOUNCES:
            self.paused_until[side] = now.monotonic + pause_seconds(count - FREE_BOUNCES)
        return count - FREE_BOUNCES

    def ran_into(self, side: Side, now: Now) -> None:
        """Our order met one that market data has yet to show, so we let the data catch up."""
        if self.paused_until.get(side, 0) <= now.monotonic:
            count, last = self._collisions.get(side, (0, -inf))
            count = count + 1 if now.monotonic - last < 2 * LONGEST_LAG_SECONDS else 1
            self._collisions[side] = count, now.monotonic
            wait = min(LONGEST_LAG_SECONDS, pause_seconds(count))
            self.paused_until[side] = now.monotonic + wait

    def wait_out(self, side: Side, now: Now) -> bool:
        """The exchange takes no orders for now. Returns whether that is news."""
        news = not self._waits
        tries = self._waits[side] = self._waits.get(side, 0) + 1
        longest = SHORT_WAIT_SECONDS if tries <= PAUSE_TRIES else LONG_WAIT_SECONDS
        self.paused_until[side] = now.monotonic + min(longest, pause_seconds(tries))
        return news

    def reopened(self) -> None:
        self.paused_until, self._waits, self._rejects, self._bounces = {}, {}, {}, {}
        self.told_of_pause = False

    def out_of_band(self, side: Side, tick: Decimal, now: Now) -> bool:
        """Returns whether a price is left to try; if not, we begin again after a while."""
        further = self.band.refused(side, tick, now)
        wait = pause_seconds(1) if further else LONG_WAIT_SECONDS
        self.paused_until[side] = now.monotonic + wait
        return further

    def accepted(self, side: Side) -> None:
        if self._rejects or self._crossings or self._waits:
            if self._waits.pop(side, None):
                self.told_of_pause = False
            self._rejects.pop(side, None)
            self._crossings.pop(side, None)

    def refused(self, side: Side, refusal: Refusal, now: Now) -> bool:
        """Whether the reason is news."""
        known = self.refusals.get(side)
        self.refusals[side] = refusal
        tries = self._risk_tries[side] = self._risk_tries.get(side, 0) + 1
        pause = min(LONGEST_RISK_PAUSE_SECONDS, pause_seconds(tries, 1))
        self.paused_until[side] = now.monotonic + pause
        # If giving way took us out to the collar, what was in the way may have gone by now.
        self._in_the_way.clear()
        self._crossings.clear()
        return known is None or known.reason != refusal.reason

    def passed(self, side: Side) -> None:
        if self.refusals:
            self.refusals.pop(side, None)
            self._risk_tries.pop(side, None)

    def give_way(self, quote: Order, now: Now) -> int:
        """Another member's Quote is at or inside ours, we are not told where. Returns the tries."""
        tries = self._crossings[quote.side] = self._crossings.get(quote.side, 0) + 1
        share = min(Decimal("0.5"), FIRST_GIVE_WAY * (2 ** min(tries, 16) - 1))
        price = quote.price * (1 - share if quote.side == BUY else 1 + share)
        self._in_the_way = {quote.side: (price, now.monotonic + GIVE_WAY_SECONDS)}
        return tries

    def bounds(self, reference: Reference, now: Now) -> Bounds:
        best_bid, best_offer = reference.best_bid, reference.best_offer
        bid, offer = reference.book
        if bid or offer:
            best_bid = max(bid, best_bid or bid) if bid else best_bid
            best_offer = min(offer, best_offer or offer) if offer else best_offer
        for side, (price, until) in self._in_the_way.items():
            if now.monotonic < until and side == BUY:
                best_offer = min(price, best_offer or price)
            elif now.monotonic < until:
                best_bid = max(price, best_bid or price)
        return Bounds(best_bid, best_offer)
