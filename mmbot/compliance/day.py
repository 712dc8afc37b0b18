"""One instrument's day, folded from its facts in the order of the exchange's clock.

Only facts move the fold; the passing of time does not. It notes when each fault began and ended,
and `ruling` turns that into breaches as of any moment. So a report that arrives a little after
its own time, as every live one does, needs nothing undone.
"""

from collections.abc import Iterable
from copy import copy
from datetime import date, datetime
from decimal import Decimal

from msgspec import structs

from mmbot.compliance import facts, skip_days
from mmbot.compliance.book import Book
from mmbot.compliance.duty import DutyTime
from mmbot.compliance.edits import Stint
from mmbot.compliance.lapses import TRACKS, Lapse, Track, breaches_of, window_end
from mmbot.compliance.presence import Presence
from mmbot.compliance.sight import Sight
from mmbot.compliance.tally import Tally
from mmbot.compliance.verdict import Breach, Cause, Fault, Opening, SkipDays
from mmbot.market import BUY, SELL, SIDES, Side
from mmbot.rules import size
from mmbot.rules.calendar import DAY
from mmbot.rules.mandate import Mandate
from mmbot.rules.readings import Reading
from mmbot.rules.spans import NEVER, within
from mmbot.rules.spread import too_wide
from mmbot.twin import twin


class Day:
    def __init__(self, mandate: Mandate, opening: Opening, known: Iterable[facts.Fact] = ()):
        self.first_mandate = self.mandate = mandate  # an edit changes only the second
        self.opening = opening
        self.revision, self.retired = mandate.revision, mandate.retired
        self.edited: datetime | None = None
        self.date = opening.day
        self.starts = mandate.schedule.moment(self.date)
        self.ends = mandate.schedule.moment(self.date + DAY)
        self.terms = mandate.terms_on(self.date)
        self.duty = DutyTime(mandate, self.terms, opening, self.starts)
        self.tally = Tally(mandate, self.terms, opening, self.duty.hours)
        self.sight = Sight(self.duty, opening, self.starts)
        self.book = Book()
        self.presence, self.outermost_presence = Presence(self.duty), Presence(self.duty)
        self.lapses: dict[Track, list[Lapse]] = {track: [] for track in TRACKS}
        self.counters: dict[str, Lapse] = {}
        self.history: list[Lapse] = []  # those that the verdict rests on, as they began
        self.declined = self.facts_applied = 0
        self.began: datetime | None = None  # if the instrument's duty began today
        self.declared_later: set[tuple[date, Side]] = set()
        self.declared: dict[Side, datetime] = {}
        self.required: dict[Side, size.Requirement] = {}
        self._declared_by_operator = {side for day, side in opening.declared if day == self.date}
        # A skip day that was declared for having nothing to sell is lost if something comes in.
        self._flat_in_hindsight: bool | None = None
        self._skip_lost = False
        self._last_seen: dict[str, datetime] = {}  # each order, by the id of a fill inferred on it
        watched = self.revision > 1 and self.terms.skip_days_zero_position
        self._facts: list[facts.Fact] | None = [] if watched and self.tally.flat_all_day else None
        self._faults: tuple[bool, ...] = (False,) * len(TRACKS)
        for day, side in opening.declared:
            self._declare(self.starts, day, side)
        self._take_terms(self.starts)
        self._require()
        self._look(self.starts, "open")
        for fact in known:
            self.apply(fact)

    def apply(self, fact: facts.Fact) -> None:
        self.facts_applied += 1
        if self._facts is not None:
            self._facts.append(fact)
        cause: Cause
        if type(fact) is facts.OrderRested:
            self.book.rest(fact.order_id, fact.side, fact.price, fact.quantity)
            cause = "order"
        elif type(fact) is facts.OrderFilled and fact.is_inferred and self._last_seen:
            self.tally.book_inferred(fact, self._last_seen.get(fact.trade_id, fact.at))
            self._require()
            cause = "full_fill"
        elif type(fact) is facts.OrderFilled:
            cause = "partial_fill" if self.book.fill(fact.order_id, fact.quantity) else "full_fill"
            releases = len(self.tally.releases)
            self.tally.book(fact)
            if self._size_varies or self._facts or len(self.tally.releases) > releases:
                self._require()
        elif type(fact) is facts.OrderGone:
            cause = self._depart(fact)
        elif isinstance(fact, facts.SightLost | facts.SightRegained):
            cause = self._change_sight(fact)
        else:
            before = self.required
            self._apply_rare(fact)
            self._require()
            cause = "requirement"
            for side in {order.side for order in self.book.unsettled.values()}:
                if self.required[side].size > before[side].size:
                    self._may_lapse_only_now(side, fact.at, cause)
                elif isinstance(fact, facts.Suspended | facts.OutageBegan):  # it may leave off duty
                    self._may_lapse_only_now(side, fact.at, "unseen")
        self._look(fact.at, cause)

    @property
    def gets_verdict(self) -> bool:
        """A day on which the exchange is closed has none, nor has an instrument that has left."""
        trades = self.mandate.schedule.is_trading_day(self.date)
        return bool(self.duty.hours) or (trades and not self.retired)

    def in_hindsight(self) -> "Day":
        """Where a declared skip day turned out not to be one, the side was owed from the open."""
        if not (self._skip_lost and self._facts):
            return self
        day = Day(self.first_mandate, self.opening)
        day._flat_in_hindsight = self.tally.flat_all_day
        day._require()
        day._look(day.starts, "open")
        for fact in self._facts:
            day.apply(fact)
        return day

    def supposing(self, fill: facts.OrderFilled) -> "Day":
        """The day as that would leave it, without its history. This one stays as it is."""
        latest = {track: [*map(copy, lapses[-1:])] for track, lapses in self.lapses.items()}
        day = twin(
            self,
            tally=twin(self.tally, trades=self.tally.trades[-1:]),
            book=self.book.copy(),
            sight=twin(self.sight),
            presence=twin(self.presence),
            outermost_presence=twin(self.outermost_presence),
            lapses=latest,
            history=[],
        )
        day.apply(fill)
        return day

    def open_lapse(self, track: Track) -> Lapse | None:
        lapses = self.lapses[track]
        return lapses[-1] if lapses and lapses[-1].end > self.ends else None

    def quoted_prices(self) -> tuple[Decimal, Decimal] | None:
        """The bid and the ask that the spread is taken from, while there is a spread."""
        buy, sell = self.required[BUY].size, self.required[SELL].size
        bids, asks = self.book.bids, self.book.asks
        if not (0 < buy <= bids.total and 0 < sell <= asks.total):
            return None
        if "spread_at_depth" in self.mandate.strict:
            return bids.outermost(), asks.outermost()
        return bids.price_at(buy), asks.price_at(sell)

    def window_end(self, lapse: Lapse) -> datetime:
        """A lapse keeps the window that it had when it began."""
        _, mandate, terms = self.duty.stint_at(lapse.start)
        return window_end(lapse, terms, mandate.strict)

    def breaches(
        self, lapse: Lapse, until: datetime, also_strict: Reading | None = None
    ) -> list[Breach]:
        _, mandate, terms = self.duty.stint_at(lapse.start)
        strict = mandate.strict - {"start_tolerance"}  # the duty time allows for that one
        if also_strict:
            strict |= {also_strict}
        return breaches_of(lapse, terms, strict, self.duty, until)

    def breach_due(self, lapse: Lapse, after: datetime) -> datetime:
        """When the lapse will be a breach if nobody mends it; NEVER if duty ends first."""
        excused_until = max(after, self.window_end(lapse))
        for start, end in self.duty.judged:
            if excused_until < end:
                return max(start, excused_until)
        return NEVER

    def can_skip(self, side: Side) -> bool:
        known = self._flat_in_hindsight
        flat = self.tally.flat_all_day if known is None else known
        return skip_days.budget_for(side, self.skip_days_left, flat) is not None

    def skipped_whole(self, side: Side) -> bool:
        """A skip day even by the strict reading: declared ahead, or never quoted."""
        return self.declared_ahead(side) or not self.book.sides[side].ever_quoted

    def skippable(self, fault: Fault) -> Side | None:
        """The side whose skip day would clear this fault, if one would."""
        if fault != BUY and fault != SELL:
            return None
        allowed = "skip_day_afterwards" not in self.mandate.strict or self.skipped_whole(fault)
        return fault if allowed and self.can_skip(fault) else None

    def _depart(self, gone: facts.OrderGone) -> Cause:
        unseen = gone.presumed and not gone.own
        cause: Cause = "unseen" if unseen else "removal" if gone.by_exchange else "withdrawal"
        if gone.presumed:
            self._last_seen[gone.order_id + facts.INFERRED] = gone.at
        if side := self.book.unseen.get(gone.order_id):
            self._may_lapse_only_now(side, gone.at, cause)
        self.book.depart(gone)
        return cause

    def _may_lapse_only_now(self, side: Side, at: datetime, cause: Cause) -> None:
        """An order that was presumed gone may have kept the side in order until now."""
        for track, fault in TRACKS.items() if self.revision > 1 else ():
            if fault in (side, "spread") and (lapse := self.open_lapse(track)):
                lapse.or_else += (Lapse(fault, at, cause, self.duty.covers(at)),)

    def _count_by_hand(self, count: facts.PositionCorrected) -> None:
        change = count.quantity - self.tally.holding
        side: Side = BUY if change > 0 else SELL
        unseen = sum(order.quantity for order in self.book.unsettled.values() if order.side == side)
        if self.revision > 1 and (quantity := min(abs(change), unseen)):
            self.tally.suspect(side, quantity, count.at)
        self.tally.correct(count.quantity)
        self.sight.position_stated(count.at)

    def _change_sight(self, fact: facts.SightLost | facts.SightRegained) -> Cause:
        at, no_faults = fact.at, (False,) * len(TRACKS)
        if isinstance(fact, facts.SightRegained):
            in_time = self.sight.regain(at)
            self._turn(at, "open", no_faults if in_time else self._faults)
            return "open"
        self.sight.lose(at)
        self._turn(at, "unobserved", no_faults)
        for order_id in list(self.book.orders):
            self.book.remove(order_id)
        for lapse in self.counters.values():
            lapse.end = min(lapse.end, at)
        return "unobserved"

    def _apply_rare(self, fact: facts.Fact) -> None:
        match fact:
            case facts.Suspended() | facts.Resumed():
                self.duty.suspend(fact.at, isinstance(fact, facts.Suspended), market=fact.market)
            case facts.OutageBegan() | facts.OutageEnded():
                self.duty.fail(fact.at, isinstance(fact, facts.OutageBegan))
            case facts.DutyBegan():
                self.began = fact.at
                self.duty.begin(fact.at)
            case facts.TradeBusted():
                self.tally.bust(fact)
            case facts.TradeCorrected():
                self.tally.amend(fact)
            case facts.PositionRestated():
                self.tally.restate(fact)
            case facts.PositionCorrected():
                self._count_by_hand(fact)
            case facts.DeliveriesEntered():
                self.tally.deliveries_due = fact.quantity
            case facts.SkipDeclared():
                self._declare(fact.at, fact.day, fact.side)
                self._declared_by_operator |= {fact.side} if fact.day == self.date else set()
            case facts.MandateChanged():
                self._edit(fact.at, fact.mandate)
            case facts.FaceValueSet() if self.mandate.face_value:
                self.mandate = structs.replace(self.mandate, face_value=fact.price)
                self.tally.revalue(self.mandate)
            case facts.CounterArrived() | facts.CounterAnswered():
                self._apply_counter(fact)

    def _apply_counter(self, fact: facts.CounterArrived | facts.CounterAnswered) -> None:
        lapse = self.counters.get(fact.counter_id)
        if isinstance(fact, facts.CounterArrived):
            if lapse is None:
                self.history.append(Lapse("counter", fact.at, "counter", True))
                self.counters[fact.counter_id] = self.history[-1]
        elif lapse and lapse.end > fact.at:
            lapse.end = fact.at
            self.declined += fact.declined

    def _edit(self, at: datetime, mandate: Mandate) -> None:
        duty, self.revision, self.retired = self.duty, mandate.revision, mandate.retired
        if not duty.has_begun(at):
            stint = Stint(at, mandate, mandate.terms_on(self.date))
            for side in self.declared.keys() - self._declared_by_operator:
                del self.declared[side]
        elif mandate.retired or not within([*duty.hours, *mandate.hours(self.date)], at, NEVER):
            return  # leaving the desk file ends no duty that has begun; or the day is over
        else:
            stint = duty.stints[-1].amended(at, mandate, self.date)
        self.edited, self.mandate, self.terms = stint
        duty.bind(stint)
        self.tally.bind(self.mandate, self.terms, duty.hours)
        self._take_terms(at)
        self._require()
        self._look(at, "requirement" if duty.has_begun(at) else "open")
        self._turn(at, "requirement", self._faults)  # presence may count from now

    def _take_terms(self, at: datetime) -> None:
        used = self.opening.skip_days_used.get("", SkipDays())
        self.skip_days_left = skip_days.days_left(self.terms, used)
        self._size_varies = self.terms.size_falls_with_volume
        for day, side in self.mandate.skip_days:
            self._declare(at, day, side)

    def _declare(self, at: datetime, day: date, side: Side) -> None:
        if day == self.date:
            self.declared.setdefault(side, at)
        elif day > self.date and (day, side) not in self.mandate.skip_days:
            self.declared_later.add((day, side))

    def _require(self) -> None:
        strict = "reductions_add_up" in self.mandate.strict
        skipped = SELL in self.required and self.required[SELL].basis == "skip_day"
        self.required = {side: self._requirement(side, strict) for side in SIDES}
        self._skip_lost |= skipped and not self.can_skip(SELL)
        if self.required[SELL].basis == "position":
            self.sight.lean_on_position()
        capped = self.terms.sell_capped_by_position
        self._strict_sell = self._requirement(SELL, True).size if capped else 0

    def _requirement(self, side: Side, strict: bool) -> size.Requirement:
        tally = self.tally
        if side in self.declared and self.can_skip(side) and self._declared_in_time(side):
            return size.skip_day(self.terms, side)
        if side in tally.releases:
            return tally.releases[side][1]
        return size.required_size(
            self.terms, side, tally.traded[side], tally.settled, tally.deliveries_due, strict=strict
        )

    def _declared_in_time(self, side: Side) -> bool:
        return "skip_day_afterwards" not in self.mandate.strict or self.declared_ahead(side)

    def declared_ahead(self, side: Side) -> bool:
        hours = self.duty.hours
        return side in self.declared and (not hours or self.declared[side] <= hours[0][0])

    def _look(self, at: datetime, cause: Cause) -> None:
        """Open and close lapses to match the book."""
        bids, asks = self.book.bids, self.book.asks
        buy, sell = self.required[BUY].size, self.required[SELL].size
        buy_short, sell_short = bids.total < buy, asks.total < sell
        strict_sell_short = asks.total < self._strict_sell
        wide = outermost_wide = strict_wide = False
        if buy and sell and not (buy_short or sell_short):
            limit = self.terms.max_spread_percent
            outermost_wide = too_wide(bids.outermost(), asks.outermost(), limit)
        if outermost_wide:
            by_outermost = "spread_at_depth" in self.mandate.strict
            bid = bids.price_at(buy)
            wide = by_outermost or too_wide(bid, asks.price_at(sell), limit)
            strict_wide = not strict_sell_short and (
                by_outermost or too_wide(bid, asks.price_at(max(sell, self._strict_sell)), limit)
            )
        faults = (buy_short, sell_short, wide, outermost_wide, strict_sell_short, strict_wide)
        if faults != self._faults:
            self._turn(at, cause, faults)

    def _turn(self, at: datetime, cause: Cause, faults: tuple[bool, ...]) -> None:
        if blind := self.sight.blind:
            cause = "unobserved"
        for track, was, now in zip(TRACKS, self._faults, faults, strict=True):
            if now and not was:
                lapse = Lapse(TRACKS[track], at, cause, self.duty.covers(at))
                unsettled = self.book.unsettled.values()
                if unsettled and any(
                    o.own and lapse.fault in (o.side, "spread") for o in unsettled
                ):
                    lapse.or_else = (structs.replace(lapse, cause="withdrawal"),)
                self.lapses[track].append(lapse)
                if track == lapse.fault:
                    (self.sight.lapses if blind else self.history).append(lapse)
            elif was and not now:
                self.lapses[track][-1].end = at
        self._faults = faults
        if self.terms.presence_minutes:
            short = blind or faults[0] or faults[1]
            self.presence.note(at, not (short or faults[2]))
            self.outermost_presence.note(at, not (short or faults[3]))
