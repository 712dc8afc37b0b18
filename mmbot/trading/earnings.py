"""The reward earned so far in the reporting period, to know when the cap is reached."""

from datetime import date
from decimal import Decimal

from mmbot.compliance.records import DayJudged, DayMet
from mmbot.compliance.reward import ReportingPeriod
from mmbot.record import Record

Rewards = dict[date, dict[str, Decimal]]


class Earnings:
    def __init__(self, period: ReportingPeriod, rewards: Rewards) -> None:
        self._period, self.rewards = period, rewards
        self.total = Decimal(0)

    def move_on(self, today: date) -> None:
        self._today, self._first = today, self._period.start(today)
        self.rewards = {day: earned for day, earned in self.rewards.items() if day >= self._first}
        self.total = sum((r for day in self.rewards.values() for r in day.values()), Decimal(0))

    def note(self, record: Record) -> None:
        if type(record) is DayMet:
            self._set(self._today, record.symbol, record.reward)
        elif type(record) is DayJudged:
            self._set(record.verdict.date, record.symbol, record.verdict.reward)

    def _set(self, day: date, symbol: str, reward: Decimal) -> None:
        before = self.rewards.get(day, {}).get(symbol, Decimal(0))
        if day >= self._first and reward != before:
            self.rewards.setdefault(day, {})[symbol] = reward
            self.total += reward - before
