"""The exchange's price band. We are told only that a price is outside it, so we feel for it."""

from decimal import Decimal

from mmbot.clock import Now
from mmbot.market import BUY, SELL, Side
from mmbot.trading.quoter import Bounds, Touch, ceiling_to, floor_to

STRIDES = 8  # from one side of our spread to the other
KEPT_SECONDS = 300  # then the usual price is tried again: the band may have widened


class Band:
    def __init__(self) -> None:
        self._edges: dict[Side, tuple[Decimal, float]] = {}
        self._usual: Touch | None = None
        self._tried: Touch | None = None

    @property
    def is_felt(self) -> bool:
        return bool(self._edges)

    def refused(self, side: Side, tick: Decimal, now: Now) -> bool:
        """Whether a price further in is left to try."""
        usual, tried = self._usual, self._tried
        if usual is None or tried is None:
            return False
        stride = ceiling_to((usual.ask - usual.bid) / STRIDES, tick)
        known = self._edges.pop(side, None)
        if side == BUY:
            edge = min(tried.bid + stride, tried.ask - tick)
            further = edge > (known[0] if known else tried.bid)
        else:
            edge = max(tried.ask - stride, tried.bid + tick)
            further = edge < (known[0] if known else tried.ask)
        if further:
            self._edges[side] = edge, now.monotonic + KEPT_SECONDS
        return further

    def inside(self, touch: Touch, bounds: Bounds, tick: Decimal, now: Now) -> Touch:
        """A narrower spread is always a compliant one; the gate still holds the collar."""
        self._usual = self._tried = touch
        if not self._edges:
            return touch
        self._edges = {side: at for side, at in self._edges.items() if at[1] > now.monotonic}
        bid, ask = touch.bid, touch.ask
        if BUY in self._edges and self._edges[BUY][0] < ask:
            bid = max(bid, self._edges[BUY][0])
            if bounds.best_offer is not None:
                bid = min(bid, ceiling_to(bounds.best_offer, tick) - tick)
        if SELL in self._edges and self._edges[SELL][0] > bid:
            ask = min(ask, self._edges[SELL][0])
            if bounds.best_bid is not None:
                ask = max(ask, floor_to(bounds.best_bid, tick) + tick)
        self._tried = Touch(bid, ask)
        return self._tried
