"""Watches one live day: puts rights and breaches on record once each, and warns ahead."""

from collections.abc import Hashable
from datetime import datetime, timedelta

from msgspec import structs

from mmbot.compliance import records, ruling, skip_days
from mmbot.compliance.day import Day
from mmbot.compliance.lapses import Lapse
from mmbot.compliance.outlook import SLACK_WARNING, presence_outlook
from mmbot.compliance.verdict import Breach, Fault, SkipDays
from mmbot.market import Side
from mmbot.record import Alert, Recorder
from mmbot.rules.size import Requirement
from mmbot.rules.spans import NEVER
from mmbot.rules.spread import spread_percent
from mmbot.words import Phrase

# Reports of the last seconds' trades are still on their way at the close.
VERDICT_DELAY = timedelta(seconds=5)


def _key(notice: records.Notice) -> Hashable:
    """Notices with one key say the same thing, or the later replaces the earlier."""
    match notice:
        case records.RequirementChanged() | records.SkipDayCharged():
            return type(notice), notice.side
        case records.WindowOpened() | records.BreachBegan():
            return type(notice), notice.fault, notice.at
        case records.BreachEnded():
            return type(notice), notice.fault, notice.start
    return type(notice)


class Watch:
    def __init__(self, day: Day, record: Recorder) -> None:
        self.record = record
        self.said: dict[Hashable, records.Notice] = {}
        self._warned: set[Hashable] = set()
        self.follow(day)

    def follow(self, day: Day) -> None:
        """Start over on a new fold of the same day; what has been said is not said again."""
        self._day, self._symbol = day, day.mandate.symbol
        self._required: dict[Side, Requirement] = {}
        self._seen, self._judged = 0, -1
        self._running: list[Lapse] = []
        self._skipped: set[Side] = set()
        self._met_at_volume: int | None = None
        self._unproven = {
            (notice.fault, notice.at)
            for notice in self.said.values()
            if isinstance(notice, records.BreachBegan)
        }

    def remember(self, notice: records.Notice) -> None:
        if isinstance(notice, records.BreachVoided):
            self.said.pop((records.BreachBegan, notice.fault, notice.start), None)
            self.said.pop((records.BreachEnded, notice.fault, notice.start), None)
        else:
            self.said[_key(notice)] = notice

    def review(self, now: datetime, warn_seconds: float, may_judge: bool = True) -> datetime:
        """Returns when to look again, if no fact comes first."""
        day = self._day
        wake = verdict_due = NEVER
        if day.duty.hours:
            if day.required is not self._required:
                self._note_requirements(now)
            if day.duty.suspensions or day.duty.outages:
                wake = self._warn_of_excuses(now)
            if day.terms.presence_minutes:
                wake = min(wake, self._watch_presence(now))
            else:
                wake = min(wake, self._watch_lapses(now, warn_seconds))
            verdict_due = now if day.retired else day.duty.hours[-1][1] + VERDICT_DELAY
        elif records.DayJudged in self.said:
            verdict_due = now  # a backdated edit has taken the day's duty away
        while self._unproven:
            self._say(records.BreachVoided(now, self._symbol, *self._unproven.pop()))
        if now < verdict_due:
            return min(wake, verdict_due)
        if may_judge and self._judged != day.facts_applied:
            self._judged = day.facts_applied
            self.judge(now)
        return wake

    def judge(self, now: datetime) -> None:
        day, said = self._day, self.said.get(records.DayJudged)
        if not (said or day.gets_verdict):
            return
        judged = records.DayJudged(now, self._symbol, ruling.verdict(day), day.opening)
        # A backdated edit hides the one that brought an instrument back, but the day went on.
        closes = day.duty.hours[-1][1] if day.duty.hours and not day.retired else day.starts
        reopened = said and (said.at < (day.edited or day.starts) or said.at < closes <= now)
        if not said or reopened or structs.replace(said, at=now) != judged:
            self._say(judged)

    def skip_days_left(self) -> SkipDays:
        """With today's charges taken off, but for those that a later fact has undone."""
        day, used = self._day, self._day.opening.skip_days_used.get("", SkipDays())
        declared = (side for side, needs in day.required.items() if needs.basis == "skip_day")
        flat, sides = day.tally.flat_all_day, self._skipped.union(declared)
        budgets = (skip_days.budget_for(side, day.skip_days_left, flat) for side in sides)
        return skip_days.days_left(day.terms, skip_days.charge(used, filter(None, budgets)))

    def _say(self, notice: records.Notice) -> None:
        self.remember(notice)
        self.record(notice)

    def _say_once(self, notice: records.Notice) -> bool:
        if news := _key(notice) not in self.said:
            self._say(notice)
        return news

    def _warn_once(self, key: Hashable, now: datetime, code: str, text: str) -> None:
        if key not in self._warned:
            self._warned.add(key)
            self.record(Alert(now, self._symbol, code, text))

    def _warn_of_excuses(self, now: datetime) -> datetime:
        """Each day anew: if the word that one has ended was missed, nothing else would tell."""
        duty = self._day.duty
        opens, closes = duty.hours[0][0], duty.hours[-1][1]
        if duty.suspended and now < closes:
            text = Phrase("warning.suspended")
            self._warn_once(("suspended", duty.suspensions[-1][0]), now, "suspended", text)
        if duty.in_outage and duty.outages[-1][0] < opens and now < closes:
            if now < opens:
                return opens
            self._warn_once("outage", now, "outage_running", Phrase("history.outage_running"))
        return NEVER

    def _note_requirements(self, now: datetime) -> None:
        self._required = self._day.required
        for side, requirement in self._required.items():
            said = self.said.get((records.RequirementChanged, side))
            if isinstance(said, records.RequirementChanged):
                changed = requirement != said.requirement
            else:
                changed = requirement.basis != "minimum"
            if changed:
                self._say(records.RequirementChanged(now, self._symbol, side, requirement))
                if requirement.basis == "skip_day":
                    self._charge(side, now, now)

    def _watch_lapses(self, now: datetime, warn_seconds: float) -> datetime:
        history = self._day.history
        self._running += history[self._seen :]
        self._seen = len(history)
        wake = NEVER
        for lapse in self._running:
            wake = min(wake, self._watch(lapse, now, warn_seconds))
        self._running = [lapse for lapse in self._running if lapse.end > now]
        return wake

    def _watch(self, lapse: Lapse, now: datetime, warn_seconds: float) -> datetime:
        day = self._day
        shuts = day.window_end(lapse)
        if shuts > lapse.start and lapse.fault != "counter":
            clause = day.terms.clause("requote_window_seconds")
            self._say_once(
                records.WindowOpened(
                    lapse.start, self._symbol, lapse.fault, lapse.cause, shuts, clause
                )
            )
        if lapse.end <= shuts:
            return NEVER
        wake = NEVER
        if now < shuts:
            wake = self._warn_ahead(lapse, now, shuts, warn_seconds)
        else:
            for breach in day.breaches(lapse, NEVER):
                if now <= breach.start:
                    return breach.start + timedelta.resolution
                self._note_breach(breach, now)
                if now < breach.end:
                    return breach.end
        return wake

    def _warn_ahead(
        self, lapse: Lapse, now: datetime, shuts: datetime, warn_seconds: float
    ) -> datetime:
        warn_at = shuts - min(timedelta(seconds=warn_seconds), (shuts - lapse.start) / 2)
        if now < warn_at:
            return warn_at
        due = self._day.breach_due(lapse, now)
        if due != NEVER and lapse.end == NEVER:
            key = (
                "warning.skip_ahead" if self._day.skippable(lapse.fault) else "warning.breach_ahead"
            )
            text = Phrase(key, fault=Phrase(f"fault.{lapse.fault}"), left=due - now)
            self._warn_once((lapse.fault, lapse.start), now, "breach_ahead", text)
        return shuts

    def _note_breach(self, breach: Breach, now: datetime) -> None:
        fault, symbol = breach.fault, self._symbol
        if side := self._day.skippable(fault):
            self._charge(side, breach.start, now)
            return
        self._unproven.discard((fault, breach.start))
        figures = self._figures(fault) if now < breach.end else ""
        began = records.BreachBegan(
            breach.start, symbol, fault, breach.cause, breach.since, breach.clause, figures
        )
        if self._say_once(began):
            since = breach.start.astimezone(self._day.mandate.schedule.zone)
            what, when = Phrase(f"fault.{fault}"), f"{since:%d.%m %H:%M:%S}"
            text = Phrase("warning.breach", fault=what, clause=breach.clause, since=when)
            self.record(Alert(now, symbol, "breach", text))
        ended = records.BreachEnded(breach.end, symbol, fault, breach.start)
        if breach.end <= now and self.said.get(_key(ended)) != ended:
            self._say(ended)

    def _charge(self, side: Side, at: datetime, now: datetime) -> None:
        day = self._day
        budget = skip_days.budget_for(side, day.skip_days_left, day.tally.flat_all_day)
        if budget is None:
            return
        self._skipped.add(side)
        left = getattr(day.skip_days_left, budget) - 1
        clause = day.terms.clause(f"skip_days_{budget}")
        charged = records.SkipDayCharged(at, self._symbol, side, budget, left, clause)
        if self._say_once(charged) and not left:
            text = Phrase(f"last_skip_day.{budget}")
            self.record(Alert(now, self._symbol, "last_skip_day", text))

    def _figures(self, fault: Fault) -> str:
        day = self._day
        if fault == "buy" or fault == "sell":
            return f"{day.book.sides[fault].total} < {day.required[fault].size}"
        if fault == "spread" and (prices := day.quoted_prices()):
            bid, ask = prices
            spread, limit = spread_percent(bid, ask), day.terms.max_spread_percent
            return f"({ask} - {bid}) / {bid} = {spread:.4f}% > {limit}%"
        return ""

    def _watch_presence(self, now: datetime) -> datetime:
        day = self._day
        # A late fact, a backdated edit or a bust may take back what had been met.
        still_met = self._met_at_volume is not None and day.tally.volume >= self._met_at_volume
        if still_met or now >= day.duty.hours[-1][1]:
            return NEVER
        outlook = presence_outlook(day, now)
        if outlook.met:
            seconds, clause = outlook.present.seconds, day.terms.clause("presence_minutes")
            reward, volume = ruling.reward_if_met(day), day.tally.volume
            say = self._say if "unmet" in self._warned else self._say_once
            say(records.DayMet(now, self._symbol, seconds, volume, reward, clause))
            self._warned.discard("unmet")
            self._met_at_volume = volume
            return NEVER
        if records.DayMet in self.said:
            self._met_at_volume = None
            self._warn_once("unmet", now, "presence_at_risk", Phrase("history.no_longer_met"))
        if day.presence.running:
            return now + outlook.needed
        if outlook.slack > SLACK_WARNING:
            return now + outlook.slack - SLACK_WARNING
        minutes = day.terms.presence_minutes
        if outlook.slack <= timedelta():
            text = Phrase("warning.presence_lost", minutes=minutes)
            self._warn_once("lost", now, "presence_lost", text)
            return NEVER
        if day.duty.covers(now - timedelta(seconds=day.mandate.schedule.start_tolerance_seconds)):
            text = Phrase("warning.presence_at_risk", minutes=minutes, left=outlook.slack)
            self._warn_once("at risk", now, "presence_at_risk", text)
        return now + min(outlook.slack, timedelta(minutes=1))
