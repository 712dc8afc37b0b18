"""States what should rest. It knows nothing of orders or messages."""

from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from msgspec import Struct

from mmbot.compliance.day import Day
from mmbot.compliance.lapses import window_end
from mmbot.compliance.outlook import SLACK_WARNING, deadline, presence_outlook
from mmbot.market import BUY, SELL, Side
from mmbot.rules.spans import NEVER
from mmbot.rules.spread import too_wide
from mmbot.trading.settings import Instrument

Level = tuple[Decimal, int]  # a price and a quantity
LEAN_RANGE_SIZES = 5  # by default the lean is full this many minimum sizes from the target
RESERVE_SIZES = 3
RESTOCK_LEAN = Decimal("0.9")
SAFE_SHARE_OF_WINDOW = 0.8


class Touch(Struct, frozen=True, gc=False):
    """Our best bid and ask."""

    bid: Decimal
    ask: Decimal


class Bounds(Struct, frozen=True, gc=False):
    """Other people's prices, which we must not lock or cross."""

    best_bid: Decimal | None = None
    best_offer: Decimal | None = None

    def allow(self, touch: Touch) -> bool:
        clear_of_offer = self.best_offer is None or touch.bid < self.best_offer
        return clear_of_offer and (self.best_bid is None or touch.ask > self.best_bid)


NO_BOUNDS = Bounds()


def floor_to(price: Decimal, tick: Decimal) -> Decimal:
    return (price / tick).to_integral_value(ROUND_FLOOR) * tick


def ceiling_to(price: Decimal, tick: Decimal) -> Decimal:
    return (price / tick).to_integral_value(ROUND_CEILING) * tick


def widest(side: Side, opposite: Decimal, percent: Decimal, tick: Decimal) -> Decimal:
    """The price on `side` that is furthest from `opposite` and still within `percent`."""
    if side == SELL:
        return floor_to(opposite * (100 + percent) / 100, tick)
    return ceiling_to(opposite * 100 / (100 + percent), tick)


class Quoter:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self._touch: Touch | None = None
        self._limit = self._half_spread = self._lowest = self._highest = Decimal(0)
        self._pushed_aside = False

    def touch(self, day: Day, reference: Decimal, bounds: Bounds) -> Touch | None:
        """None where no compliant quote exists. It stays put for a move under the threshold."""
        limit, held = day.terms.max_spread_percent, self._touch
        if limit != self._limit:
            held, self._limit = None, limit
            self._half_spread = self.target_percent(limit) / 200
        centre = self._centre(day, reference)
        near = self._lowest <= centre <= self._highest
        if held and near and not self._pushed_aside and bounds.allow(held):
            return held
        touch = self.around(centre, limit, NO_BOUNDS)
        self._pushed_aside = touch is not None and not bounds.allow(touch)
        touch = self._touch = self.around(centre, limit, bounds) if self._pushed_aside else touch
        if touch:
            threshold = self.instrument.quoting.move_threshold * (touch.ask - touch.bid)
            self._lowest, self._highest = centre - threshold, centre + threshold
        return touch

    def around(self, centre: Decimal, limit: Decimal, bounds: Bounds) -> Touch | None:
        tick, quoting = self.instrument.tick, self.instrument.quoting
        # The outer levels must be inside the limit too, so the touch leaves them room.
        depth = (quoting.levels - 1) * quoting.level_step_ticks * tick
        room = limit - depth * (200 + limit) / centre * (100 + limit) / 100
        target = max(Decimal(0), min(self.target_percent(limit), room))
        bid = ceiling_to(centre * 200 / (200 + target), tick)
        ask = floor_to(centre * 2 * (100 + target) / (200 + target), tick)
        if ask <= bid:
            bid = floor_to(centre, tick)
            ask = bid + tick
        if bounds.best_offer is not None and bid >= bounds.best_offer:
            bid = ceiling_to(bounds.best_offer, tick) - tick
            ask = max(bid + tick, widest(SELL, bid, target, tick))
        if bounds.best_bid is not None and ask <= bounds.best_bid:
            ask = floor_to(bounds.best_bid, tick) + tick
            bid = min(ask - tick, widest(BUY, ask, target, tick))
        touch = Touch(bid, ask)
        fits = bid > depth and not too_wide(bid - depth, ask + depth, limit)
        return touch if fits and bounds.allow(touch) else None

    def target_percent(self, limit: Decimal) -> Decimal:
        quoting = self.instrument.quoting
        return min(limit, quoting.spread_percent or limit * quoting.spread_fraction)

    def levels(self, day: Day, side: Side, touch: Touch, room: int, now: datetime) -> list[Level]:
        """Best first. `room` is the most that the side may show in all."""
        instrument, quoting = self.instrument, self.instrument.quoting
        needed = self.size(day, side)
        if not needed:
            return []
        lot = instrument.lot_size
        price = touch.bid if side == BUY else touch.ask
        size = needed + quoting.extra_size
        levels: list[Level] = []
        while (quantity := min(-(-size // lot), room // lot) * lot) > 0:
            levels.append((price, quantity))
            if len(levels) == quoting.levels:
                break
            room -= quantity
            price += quoting.level_step_ticks * (-1 if side == BUY else 1) * instrument.tick
            size = quoting.level_size or day.terms.min_size
        return levels

    def size(self, day: Day, side: Side) -> int:
        """In whole lots; 0 where a right lets us stay away."""
        required, lot = day.required[side], self.instrument.lot_size
        size = required.size
        if not size and required.basis != "skip_day" and not self.instrument.quoting.step_down:
            size = day.terms.min_size
        return -(-size // lot) * lot

    def cool_off_ends(self, day: Day, side: Side) -> datetime:
        """The day's start if the side has not traded. The wait never puts the duty at risk."""
        quoting, traded_at = self.instrument.quoting, day.tally.last_traded.get(side)
        if traded_at is None:
            return day.starts
        wait = timedelta(seconds=quoting.cool_off_seconds)
        if day.terms.presence_minutes:
            return min(traded_at + wait, deadline(day, traded_at) - SLACK_WARNING)
        lapse = day.open_lapse(side)
        if lapse is None:
            return traded_at + wait
        window = window_end(lapse, day.terms, day.mandate.strict) - lapse.start
        before_warning = window - min(timedelta(seconds=quoting.warn_seconds), window / 2)
        longest = min(window * SAFE_SHARE_OF_WINDOW, before_warning * 0.95)
        return min(traded_at + wait, lapse.start + longest)

    def leaves_at(self, day: Day, now: datetime) -> datetime:
        """Under a presence programme, the earliest that the day is met with a margin to spare."""
        quoting = self.instrument.quoting
        if not quoting.step_down:
            return NEVER
        if 0 < day.terms.sufficient_volume <= day.tally.volume:
            return now
        margin = timedelta(seconds=quoting.presence_margin_seconds)
        to_go = presence_outlook(day, now).needed + margin
        return now + to_go if day.presence.running or to_go <= timedelta() else NEVER

    def _centre(self, day: Day, reference: Decimal) -> Decimal:
        """Lower when we hold too much, and higher when too little, by a half-spread at most."""
        instrument, quoting = self.instrument, self.instrument.quoting
        holding, size, target = day.tally.holding, day.terms.min_size, quoting.target_position
        if target is None:
            target = instrument.mandate.position
        excess, full = holding - target, quoting.lean_range or LEAN_RANGE_SIZES * size
        if abs(excess) > full:
            excess = full if excess > 0 else -full
        shift = quoting.lean * excess / full
        if excess < 0 and holding < RESERVE_SIZES * size and self._needs_stock(day):
            lacking = min(size, min(target, RESERVE_SIZES * size) - holding)
            shift = min(shift, -RESTOCK_LEAN * lacking / size)
        return reference * (1 - shift * self._half_spread)

    def _needs_stock(self, day: Day) -> bool:
        """Running out would be a breach, so the bid gives up most of its margin to buy some in."""
        spared = day.terms.sell_capped_by_position or self.instrument.risk.allow_short_sales
        return self.instrument.quoting.lean > 0 and not spared
