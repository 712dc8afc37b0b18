"""One instrument's days in turn: duty time, the settled position and the skip-day budgets."""

from collections import Counter
from datetime import date, datetime, timedelta

from mmbot.market import BUY, SIDES, Side
from mmbot.rules.mandate import Mandate
from mmbot.rules.spans import NEVER, Span, length, within, without
from mmbot.simulator.referee.entries import Entry, Event, Offence, Ruling
from mmbot.simulator.referee.replay import Replay

_DAY = timedelta(days=1)
_Budgets = Counter[tuple[int, int, str]]  # days used, by year, month and budget


class Referee:
    def __init__(self, mandate: Mandate, since: datetime) -> None:
        self.mandate = mandate
        self.since = since
        self.declared_skips = set(mandate.skip_days)
        self._day = mandate.schedule.day_of(since)
        self._tomorrow = mandate.schedule.moment(self._day + _DAY)
        self._entries: list[Entry] = []
        self._interruptions: list[Entry] = []
        self._settling: Counter[date] = Counter()  # a key for each day on which a trade settles
        self._used: _Budgets = Counter()
        self._closed: list[Ruling] = []
        self._past: dict[str, tuple[int, Replay]] = {}  # by trade: its day's ruling, and that day

    def note(self, entry: Entry) -> None:
        """In time order, except that an outage may be dated back within the day."""
        self._turn_to(entry.at)
        if entry.event in ("suspend", "resume", "outage", "restored"):
            self._interruptions.append(entry)
        elif entry.event == "correct" and entry.trade_id in self._past:
            self._correct_the_past(entry)
        else:
            self._entries.append(entry)

    def _correct_the_past(self, entry: Entry) -> None:
        """The trade's own day loses the volume, and the position moves now."""
        index, replay = self._past[entry.trade_id]
        was = replay.trades[entry.trade_id]
        replay.trades[entry.trade_id] = was._replace(quantity=entry.quantity)
        bought = (entry.quantity - was.quantity) * (1 if was.side == BUY else -1)
        self._entries.append(Entry(entry.at, "transfer", quantity=bought))
        if replay.terms.presence_minutes and replay.duty:
            self._closed[index] = self._by_presence(self._closed[index].date, replay)

    def rulings(self, now: datetime) -> list[Ruling]:
        """Every trading day so far; the last may be unfinished."""
        self._turn_to(now)
        hours = self.mandate.schedule.hours(self._day)
        if not hours or now <= hours[0][0]:
            return list(self._closed)
        today, _ = self._judge(now, self._used.copy())
        return [*self._closed, today._replace(complete=now >= hours[-1][1])]

    def _turn_to(self, now: datetime) -> None:
        schedule = self.mandate.schedule
        while now >= self._tomorrow:
            if schedule.is_trading_day(self._day):
                ruling, replay = self._judge(self._tomorrow, self._used)
                self._past |= dict.fromkeys(replay.trades, (len(self._closed), replay))
                self._closed.append(ruling)
                days = self.mandate.terms_on(self._day).settlement_days
                settles = self._day + days * _DAY
                while days and not schedule.is_settlement_day(settles):
                    settles += _DAY
                for trade in replay.trades.values():
                    if trade.quantity:
                        self._settling[settles] += trade.quantity * (1 if trade.side == BUY else -1)
            for entry in self._entries:
                if entry.event == "transfer":
                    self._settling[self._day] += entry.quantity
            self._entries = []
            self._day += _DAY
            self._tomorrow = schedule.moment(self._day + _DAY)

    def _judge(self, until: datetime, used: _Budgets) -> tuple[Ruling, Replay]:
        day, terms = self._day, self.mandate.terms_on(self._day)
        duty = self._duty(until)
        settled = sum(quantity for settles, quantity in self._settling.items() if settles <= day)
        position = self.mandate.position + settled
        empty = position == 0 and day not in self._settling and self._stays_empty()
        declared = [
            side
            for side in SIDES
            if duty and (day, side) in self.declared_skips and self._charge(side, empty, used)
        ]
        replay = Replay(terms, self.mandate.strict, duty, position, declared)
        replay.play(self.mandate.schedule.moment(day), self._entries)
        if not duty:
            return Ruling(day, self.mandate.symbol, "no_duty"), replay
        if terms.presence_minutes:
            return self._by_presence(day, replay), replay
        return self._by_offences(replay, empty, used), replay

    def _stays_empty(self) -> bool:
        """Whether nothing comes in or goes out today, which only the whole day can tell."""
        if any(entry.event == "transfer" for entry in self._entries):
            return False
        sizes = {e.trade_id: e.quantity for e in self._entries if e.event in ("fill", "correct")}
        return bool(self.mandate.terms_on(self._day).settlement_days) or not any(sizes.values())

    def _by_presence(self, day: date, replay: Replay) -> Ruling:
        terms, hours = replay.terms, self.mandate.hours(day)
        present = length(without(replay.duty, [(s.start, s.end) for s in replay.spells]))
        volume = sum(
            trade.quantity
            for trade in replay.trades.values()
            if not trade.self_trade and any(start <= trade.at < end for start, end in hours)
        )
        met = present >= timedelta(minutes=terms.presence_minutes)
        met |= 0 < terms.sufficient_volume <= volume
        return Ruling(
            day,
            self.mandate.symbol,
            "met" if met else "failed",
            presence_seconds=int(present.total_seconds()),
        )

    def _by_offences(self, replay: Replay, empty: bool, used: _Budgets) -> Ruling:
        watched = without(replay.duty, self._tolerated())
        offences = sorted(
            Offence(start, spell.fault, end)
            for spell in replay.spells
            for start, end in within(watched, spell.due, spell.end)
        )
        afterwards = "skip_day_afterwards" not in self.mandate.strict
        skipped = tuple(
            side
            for side in SIDES
            if side in replay.declared
            or (
                any(offence.fault == side for offence in offences)
                and (afterwards or side not in replay.quoted)
                and self._charge(side, empty, used)
            )
        )
        left = tuple(offence for offence in offences if offence.fault not in skipped)
        released = tuple(side for side in SIDES if side in replay.released)
        symbol = self.mandate.symbol
        return Ruling(self._day, symbol, "failed" if left else "met", left, released, skipped)

    def _charge(self, side: Side, empty: bool, used: _Budgets) -> bool:
        terms = self.mandate.terms_on(self._day)
        budgets = {"buy": terms.skip_days_buy}
        if side != BUY:
            budgets = {"zero": terms.skip_days_zero_position * empty, "sell": terms.skip_days_sell}
        for name, days in budgets.items():
            key = (self._day.year, self._day.month, name)
            if used[key] < days:
                used[key] += 1
                return True
        return False

    def _duty(self, until: datetime) -> list[Span]:
        terms = self.mandate.terms_on(self._day)
        holes = self._spans("suspend", "resume")
        if terms.technical_failure_excused:
            grace = timedelta(seconds=terms.technical_failure_grace_seconds)
            holes += [(start, end + grace) for start, end in self._spans("outage", "restored")]
        return without(within(self.mandate.hours(self._day), self.since, until), holes)

    def _tolerated(self) -> list[Span]:
        if "start_tolerance" in self.mandate.strict:
            return []
        starts = [max(start, self.since) for start, _ in self.mandate.hours(self._day)]
        starts += [end for _, end in self._spans("suspend", "resume")]
        tolerance = timedelta(seconds=self.mandate.schedule.start_tolerance_seconds)
        return [(start, start + tolerance) for start in starts]

    def _spans(self, begins: Event, ends: Event) -> list[Span]:
        spans: list[Span] = []
        for entry in sorted(self._interruptions, key=lambda entry: entry.at):
            running = bool(spans) and spans[-1][1] == NEVER
            if entry.event == begins and not running:
                spans.append((entry.at, NEVER))
            elif entry.event == ends and running:
                spans[-1] = (spans[-1][0], entry.at)
        return spans
