"""A FIX engine's message log: finding the gateway's reports, and putting them in time order."""

from bisect import insort
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice
from typing import TypeVar

from mmbot.compliance.facts import Fact
from mmbot.errors import InputError
from mmbot.files.text import Source
from mmbot.fix.dialect import Dialect, UnreadableMessageError
from mmbot.fix.message import GarbledError, Message
from mmbot.imports.fix_lines import messages_in
from mmbot.imports.fix_orders import Orders, Report, Request, request_in
from mmbot.imports.scope import LogError, Scope
from mmbot.orders.events import CounterReceived, OrderReported, TradingSuspended

T = TypeVar("T")

MAX_REPORTS_LATE = 20_000  # how far behind its place in time a report may be logged

_REQUESTS = frozenset({"D", "G"})
_WANTED = _REQUESTS | {"8", "AI", "AJ", "f"}
_RUN = 200
_DAYS_REMEMBERED = 2
_BUCKETS = 16_381  # a prime


def read_fix_log(source: Source, scope: Scope, dialect: Dialect) -> Iterator[Fact]:
    messages = _in_runs(_messages(source))
    reports = _in_runs(_in_time_order(_reports(messages, source, _Decoder(scope, dialect))))
    return _in_runs(_facts(reports, source, scope))


def _in_runs(items: Iterator[T]) -> Iterator[T]:
    """A stage that does many items at a time stays in the processor's cache: a fifth quicker."""
    return chain.from_iterable(iter(lambda: list(islice(items, _RUN)), []))


def _facts(reports: Iterator[Report], source: Source, scope: Scope) -> Iterator[Fact]:
    orders = Orders(scope)
    at = day_end = datetime.min.replace(tzinfo=UTC)
    for report in reports:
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
            yield from [scope.day_marker(at)] if new_day and not found else found
        except LogError as error:
            raise InputError(f"{source.name}, line {report.line}: {error}") from None
    if not scope.counted and not scope.left_out:
        raise InputError(
            f"{source.name}: this FIX log has no execution reports; it must hold incoming messages"
        )


def _in_time_order(reports: Iterator[Report]) -> Iterator[Report]:
    waiting: deque[Report] = deque()
    for report in reports:
        if waiting and report.event.at < waiting[-1].event.at:
            insort(waiting, report, key=lambda each: each.event.at)
        else:
            waiting.append(report)
        if len(waiting) > MAX_REPORTS_LATE:
            yield waiting.popleft()
    yield from waiting


def _messages(source: Source) -> Iterator[tuple[int, Message]]:
    for line, text in enumerate(source.lines(mixed=True), start=1):
        try:
            for message in messages_in(text, _WANTED):
                yield line, message
        except GarbledError as error:
            raise _unreadable(source, line, error) from None


def _reports(
    messages: Iterator[tuple[int, Message]], source: Source, decoder: "_Decoder"
) -> Iterator[Report]:
    for line, message in messages:
        try:
            yield from decoder.reports(line, message)
        except UnreadableMessageError as error:
            raise _unreadable(source, line, error) from None


def _unreadable(source: Source, line: int, error: Exception) -> InputError:
    return InputError(f"{source.name}, line {line}: unreadable message: {error}")


class _Decoder:
    """Gives each report once, with what it leaves unsaid taken from the request that it answers."""

    def __init__(self, scope: Scope, dialect: Dialect) -> None:
        self._scope, self._dialect = scope, dialect
        self._requests: OrderedDict[str, Request] = OrderedDict()
        self._repeats = _Repeats()

    def reports(self, line: int, message: Message) -> list[Report]:
        try:
            said = request_in(message, self._scope)
            if message.msg_type in _REQUESTS:
                self._remember(message.get(11), said)
                return []
            events = self._dialect.decode(message)
        except UnreadableMessageError:
            symbol = message.get(55)
            if symbol and not self._scope.symbol(symbol):
                return []  # it may have fractional quantities, say, and is not our affair
            raise
        found = []
        for event in events:
            if isinstance(event, OrderReported):
                if not self._repeats.seen(event):
                    asked = self._requests.get(event.client_id)
                    found.append(Report(line, event, said.completed_by(asked) if asked else said))
            elif isinstance(event, TradingSuspended | CounterReceived):
                found.append(Report(line, event, said))
        return found

    def _remember(self, client_id: str, request: Request) -> None:
        self._requests[client_id] = request
        if len(self._requests) > MAX_REPORTS_LATE:
            self._requests.popitem(last=False)


class _Repeats:
    """Knows a resent report. ExecIDs may start again each day.

    A day's hashes are packed into buckets, at 8 bytes a report where a set would take 100.
    """

    def __init__(self) -> None:
        self._by_day: dict[int, defaultdict[int, bytearray]] = {}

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
            self._by_day[day] = defaultdict(bytearray)
        bucket, packed = self._by_day[day][key % _BUCKETS], key.to_bytes(8, signed=True)
        if bucket.find(packed) >= 0:
            return True
        bucket += packed
        return False
