"""The operator, who knows only what the journal says, and wants a cause for each halt."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from mmbot.compliance.facts import Fact, OrderFilled, TradeBusted, TradeCorrected
from mmbot.journal.reader import Entry, Reader
from mmbot.risk.records import Halted
from mmbot.simulator.faults.kinds import LOSE_REPORTS
from mmbot.simulator.faults.promises import require
from mmbot.simulator.faults.spells.operator import enter_position
from mmbot.simulator.faults.stage import Stage

# The faults after which a halt may wait for a person. All else must pass by itself.
_CAUSES = {
    "operator": ("kill",),
    "rejects": ("rejects",),
    "unreadable_report": ("puzzling report", *LOSE_REPORTS),  # then a bust may be of a lost fill
    "reports_lost": LOSE_REPORTS,
}
_DOUBTS_THE_POSITION = ("reports_lost", "unreadable_report")
_AMENDMENTS: tuple[type[Fact], ...] = (TradeBusted, TradeCorrected)


class Attendant:
    def __init__(self, stage: Stage) -> None:
        self.calls = 0  # how often a person was needed
        self._stage = stage
        self._seen = 0  # the last record read
        self._waiting: list[Halted] = []
        self._forgiven: tuple[datetime, int] | None = None  # the last loss: when, and the record

    def attend(self) -> None:
        """Checks the position where a halt asks for that, and resumes."""
        stage, engine = self._stage, self._stage.engine
        if engine is None or engine.failure:
            return
        reader, seen = engine.journal.reader, self._seen
        self._seen = engine.journal.head.number
        for entry in list(reader.entries([Halted], after=seen)):
            self._check_cause(entry, reader)
            self._waiting.append(entry.record)
        if self._waiting and self._check_positions() and stage.declare("resume"):
            if any(halt.reason == "daily_loss" for halt in self._waiting):
                self._forgiven = stage.now, self._seen
            self.calls += 1
            self._waiting = []

    def _check_positions(self) -> bool:
        doubted = {halt.symbol for halt in self._waiting if halt.reason in _DOUBTS_THE_POSITION}
        markets = self._stage.exchange.markets
        desk = self._stage.engine and self._stage.engine.config.instruments
        return all(
            symbol in (desk or ()) and enter_position(self._stage, market)
            for symbol, market in markets.items()
            if doubted & {"", symbol}
        )

    def _check_cause(self, entry: Entry[Halted], reader: Reader) -> None:
        halt, dice = entry.record, self._stage.dice
        if halt.reason == "daily_loss":
            limit = self._stage.config.settings.risk.max_daily_loss or 0
            caused = self._most_lost(entry, reader) > limit
        elif halt.reason == "rejects" and dice.has_struck("order restated"):
            # An order cannot be cancelled until the report of its new id has come.
            caused = dice.has_struck("rejects", "report held back")
        else:
            caused = dice.has_struck(*_CAUSES.get(halt.reason, ()))
        require(caused, f"a halt needs a person for no good cause: {halt.reason}: {halt.text}")

    def _most_lost(self, halt: Entry[Halted], reader: Reader) -> Decimal:
        """Today, or since the operator forgave today's loss, at the worst prices that were fed."""
        stage = self._stage
        schedule = stage.config.schedule
        since = midnight = schedule.moment(schedule.day_of(halt.record.at))
        forgiven = 0
        if self._forgiven and self._forgiven[0] > midnight:
            since, forgiven = self._forgiven
        prices: defaultdict[str, list[Decimal]] = defaultdict(list)
        for at, symbol, price in stage.bot.prices:
            if at >= midnight:
                prices[symbol] = [*prices[symbol], price] if at > since else [price]
        if any(reader.last(kind, after=forgiven) for kind in _AMENDMENTS):
            return Decimal("Infinity")
        lost = Decimal(0)
        for entry in reader.entries([OrderFilled], through=halt.number):
            fill = entry.record
            if fill.at >= midnight:
                marks = [*prices[fill.symbol], *([fill.price] * (entry.number > forgiven))]
                swing = max(marks, default=Decimal(0)) - min(marks, default=Decimal(0))
                lost += stage.config.mandates[fill.symbol].value(swing, fill.quantity)
        return lost
