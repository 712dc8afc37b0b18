"""A FIX engine's message log: finding the gateway's reports, and putting them in time order."""

import heapq
import re
from collections import OrderedDict
from collections.abc import Iterator
from datetime import UTC, datetime

from mmbot.compliance.facts import Fact
from mmbot.errors import InputError
from mmbot.files.text import Source
from mmbot.fix.dialect import Dialect, UnreadableMessageError
from mmbot.fix.message import SOH, GarbledError, Message, frame, parse
from mmbot.reports.order_log.fix_orders import Orders, Report, Request
from mmbot.reports.order_log.scope import LogError, Scope
from mmbot.trading.events import CounterReceived, OrderReported, TradingSuspended

MAX_REPORTS_LATE = 20_000  # how far behind its place in time a report may be logged

_START = re.compile(r"8=FIX[T.\d]*(\x01|\||\^A|␁|<SOH>|\\x01|\\001)(?:9=\d+\1)?(?=35=(\w+))")
_REQUESTS = frozenset({"D", "G"})
_REPORTS = frozenset({"8", "AI", "AJ", "f"})
_DAYS_REMEMBERED = 2


def is_fix_log(source: Source) -> bool:
    return _START.search(source.head_text()) is not None


def read_fix_log(source: Source, scope: Scope, dialect: Dialect) -> Iterator[Fact]:
    orders = Orders(scope)
    at = day_end = datetime.min.replace(tzinfo=UTC)
    for report in _in_time_order(_reports(source, scope, dialect)):
        try:
            if report.event.at < at:
                raise LogError(
                    None,
                    f"time runs backwards: this report is of {report.event.at:%Y-%m-%d %H:%M:%S} "
                    f"UTC, and over {MAX_REPORTS_LATE:,} later ones come before it",
                )
            at = report.event.at
            if new_day := at >= day_end:
                day_end, orders = scope.day_end(at), Orders(scope)
            found = orders.facts(report)
            yield from found or [scope.day_marker(at)] * new_day
        except LogError as error:
            raise InputError(f"{source.name}, line {report.line}: {error}") from None
    if not scope.counted and not scope.left_out:
        raise InputError(
            f"{source.name}: this FIX log has no execution reports; it must hold incoming messages"
        )


def _in_time_order(reports: Iterator[Report]) -> Iterator[Report]:
    waiting: list[tuple[datetime, int, Report]] = []
    for number, report in enumerate(reports):
        heapq.heappush(waiting, (report.event.at, number, report))
        if len(waiting) > MAX_REPORTS_LATE:
            yield heapq.heappop(waiting)[2]
    while waiting:
        yield heapq.heappop(waiting)[2]


def _reports(source: Source, scope: Scope, dialect: Dialect) -> Iterator[Report]:
    decoder = _Decoder(scope, dialect)
    for line, text in enumerate(source.lines(mixed=True), start=1):
        try:
            for message in _messages(text):
                yield from decoder.reports(line, message)
        except (GarbledError, UnreadableMessageError) as error:
            raise InputError(f"{source.name}, line {line}: unreadable message: {error}") from None


def _messages(line: str) -> Iterator[Message]:
    """Logs mask passwords and change separators, so lengths and checksums are made afresh."""
    for start in _START.finditer(line):
        separator, kind = start.groups()
        if kind not in _REPORTS and kind not in _REQUESTS:
            continue
        end = line.find(f"{separator}10=", start.end())
        body = line[start.end() : end]
        if end < 0 or _START.search(body):
            raise GarbledError("it is cut short before its CheckSum (10)")
        if separator != SOH:  # a value may hold the stand-in too, as MOEX's ExecID holds |
            body = re.sub(re.escape(separator) + r"(?=\d+=)", SOH, body)
        yield parse(frame((body + SOH).encode()))


class _Decoder:
    """Gives each report once, with what it leaves unsaid taken from the request that it answers."""

    def __init__(self, scope: Scope, dialect: Dialect) -> None:
        self._scope, self._dialect = scope, dialect
        self._requests: OrderedDict[str, Request] = OrderedDict()
        self._repeats = _Repeats()

    def reports(self, line: int, message: Message) -> Iterator[Report]:
        symbol = message.get(55)
        other_instrument = symbol and not self._scope.symbol(symbol)
        try:
            said = Request.of(message, self._scope)
            events = () if message.msg_type in _REQUESTS else self._dialect.decode(message)
        except UnreadableMessageError:
            if other_instrument:  # it may have fractional quantities, say, and is not our affair
                return
            raise
        if message.msg_type in _REQUESTS:
            self._requests[message.get(11)] = said
            if len(self._requests) > MAX_REPORTS_LATE:
                self._requests.popitem(last=False)
        for event in events:
            if isinstance(event, TradingSuspended | CounterReceived):
                yield Report(line, event, said)
            elif isinstance(event, OrderReported) and not self._repeats.seen(event):
                yield Report(line, event, said.completed_by(self._requests.get(event.client_id)))


class _Repeats:
    """Knows a resent report. ExecIDs may start again each day; hashes keep a long day small."""

    def __init__(self) -> None:
        self._by_day: dict[int, set[int]] = {}

    def seen(self, report: OrderReported) -> bool:
        # Both sides of a self-trade may share an ExecID, and some gateways give one only to trades.
        if report.change == "filled" and report.report_id:
            key = hash((report.report_id, report.symbol, report.side))
        else:
            key = hash(report)
        day = report.at.toordinal()
        if day not in self._by_day:
            if len(self._by_day) >= _DAYS_REMEMBERED:
                del self._by_day[min(self._by_day)]
            self._by_day[day] = set()
        seen = key in self._by_day[day]
        self._by_day[day].add(key)
        return seen
