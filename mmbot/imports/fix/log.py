"""A FIX engine's message log: finding the gateway's reports, and putting them in time order."""

from bisect import insort
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime, time

from msgspec import Struct, structs

from mmbot.compliance.facts import Fact
from mmbot.errors import InputError
from mmbot.files.cells import CellError
from mmbot.files.runs import in_runs
from mmbot.files.text import Source, first_few
from mmbot.fix.checks import first_sent
from mmbot.fix.dialect import Dialect, UnreadableMessageError
from mmbot.fix.message import GarbledError, Message, parse_time
from mmbot.imports.fix.files import Line, lines_in, place_of
from mmbot.imports.fix.hindsight import Hindsight
from mmbot.imports.fix.lines import messages_in
from mmbot.imports.scope import Scope
from mmbot.orders import events
from mmbot.orders.blotter import Blotter
from mmbot.orders.directory import Owner
from mmbot.orders.events import OrderAsked, OrderReported
from mmbot.orders.follower import Follower
from mmbot.record import Alert, Record, Recorder
from mmbot.rules.calendar import Schedule
from mmbot.rules.spans import LONG_AGO
from mmbot.words import Phrase

MAX_REPORTS_LATE = 20_000  # how far behind its place in time a report may be logged

# Orders and Quotes, their replaces and cancels; then what a gateway says of them and the market.
MESSAGE_TYPES = frozenset({"D", "G", "F", "S", "Z"} | {"8", "9", "r", "AI", "AJ", "b", "f", "h"})
_DAYS_REMEMBERED = 2
_UNPACKED = 100_000
_BUCKETS = 16_381  # a prime


class _Report(Struct, gc=False):
    at: datetime
    line: int
    event: events.Event
    asked: OrderAsked | None  # the request that it answers
    sent: datetime  # later than `at` where a bust repeats its trade's time


def read_fix_log(source: Source, scope: Scope, dialect: Dialect) -> Iterator[Fact]:
    return facts_in(lines_in(source, scope), scope, dialect)


def facts_in(lines: Iterator[Line], scope: Scope, dialect: Dialect) -> Iterator[Fact]:
    messages = in_runs(_messages(lines, scope))
    reports = in_runs(_in_time_order(_Decoder(scope, dialect).reports(messages)))
    with closing(Hindsight()) as known:
        _follow(reports, scope, known)
        if not scope.counted and not scope.left_out:
            names = [file.name for file in scope.files if file.layout == "fix"]
            raise InputError(Phrase("refused.no_reports", files=first_few(names, 3)))
        yield from known.facts()


def owner_in(scope: Scope) -> Owner:
    def owner(named: str, account: str, mode: str) -> str | None:
        symbol = scope.symbol(named)
        if symbol is None:
            scope.leave_out(("instrument", named))
        return symbol if symbol and not scope.is_foreign(symbol, account, mode) else None

    return owner


def follower_for(scope: Scope, confirm: Callable[[Fact], None], record: Recorder) -> Follower:
    days = Schedule(country="", timezone=scope.zone.key, periods=())  # only to tell midnight
    blotters = {symbol: Blotter(symbol, days, confirm, record) for symbol in scope.routings}
    return Follower(blotters, days, owner_in(scope), record)


def _follow(reports: Iterator[_Report], scope: Scope, known: Hindsight) -> None:
    def remark(record: Record) -> None:
        # The decoder has remarked on a reused id already, on whichever order.
        if type(record) is Alert and record.code != "trade_id_reused":
            scope.remark(place_of(line, scope), record.said)

    follower, line = follower_for(scope, known.add, remark), 0
    at = day_end = LONG_AGO
    for report in reports:
        try:
            if report.at < at:
                late = {"at": f"{report.at:%Y-%m-%d %H:%M:%S}", "most": MAX_REPORTS_LATE}
                raise CellError(None, Phrase("refused.late_report", **late))
            at = report.at
            if new_day := at >= day_end:
                day_end = scope.day_end(at)
            if at >= follower.next_due:
                follower.advance(at)
            line = report.line
            if report.asked:
                follower.take(report.asked, at)
            # News of the market alone does not make it the desk's log.
            if follower.take(report.event, report.sent) and not scope.counted:
                scope.counted = type(report.event) is OrderReported
            if new_day and not known.reaches(at):
                known.add(scope.day_marker(at))
        except CellError as error:
            raise _refusal(report.line, error, scope) from None
    follower.finish()


def _in_time_order(reports: Iterator[_Report]) -> Iterator[_Report]:
    waiting: deque[_Report] = deque()
    for report in reports:
        if waiting and report.at < waiting[-1].at:
            insort(waiting, report, key=lambda each: each.at)
        else:
            waiting.append(report)
        if len(waiting) > MAX_REPORTS_LATE:
            yield waiting.popleft()
    yield from waiting


def _messages(lines: Iterator[Line], scope: Scope) -> Iterator[tuple[int, Message]]:
    for line, text in lines:
        try:
            for message in messages_in(text, MESSAGE_TYPES):
                yield line, message
        except GarbledError as error:
            raise _refusal(line, Phrase("refused.message", cause=error), scope) from None


def _refusal(line: int, reason: object, scope: Scope) -> InputError:
    return InputError(Phrase("place.says", place=place_of(line, scope), text=reason))


class _Decoder:
    """Gives each report once, with the request that it answers."""

    def __init__(self, scope: Scope, dialect: Dialect) -> None:
        self._scope, self._dialect = scope, dialect
        self._requests: OrderedDict[str, OrderAsked] = OrderedDict()
        self._repeats: dict[int, _Repeats] = {}  # by day
        # At each logon a gateway tells these again, stamped as of their start, however long ago.
        self._statuses: dict[tuple[str, bool], events.TradingSuspended] = {}

    def reports(self, messages: Iterator[tuple[int, Message]]) -> Iterator[_Report]:
        overhear, scope, began = self._dialect.overhear, self._scope, LONG_AGO
        for line, message in messages:
            if began is LONG_AGO:
                began = self._day_began(message)
            try:
                heard = overhear(message)
            except UnreadableMessageError as error:
                symbol = message.get(55)
                if symbol and not scope.symbol(symbol):
                    continue  # it may have fractional quantities, say, and is not our affair
                raise _refusal(line, Phrase("refused.message", cause=error), scope) from None
            for event in heard:
                if type(event) is OrderReported:
                    if self._is_news(event, line):
                        asked = self._requests.get(event.client_id)
                        at, sent = event.at, first_sent(message) if event.corrects else None
                        yield _Report(at, line, event, asked, max(at, sent) if sent else at)
                elif isinstance(event, OrderAsked):
                    self._remember(event)
                elif type(event) is events.TradingSuspended:
                    if event != self._statuses.get(about := (event.symbol, event.market)):
                        self._statuses[about] = event
                        at = max(event.at, min(began, self._day_began(message)))
                        yield _Report(at, line, structs.replace(event, at=at), None, at)
                else:
                    yield _Report(event.at, line, event, None, event.at)

    def _day_began(self, message: Message) -> datetime:
        """The midnight before it was sent."""
        with suppress(ValueError, OverflowError):
            sent = parse_time(message.get(52)).astimezone(self._scope.zone)
            return datetime.combine(sent.date(), time(), sent.tzinfo).astimezone(UTC)
        return LONG_AGO

    def _is_news(self, report: OrderReported, line: int) -> bool:
        if (day := report.at.toordinal()) not in self._repeats:
            if len(self._repeats) >= _DAYS_REMEMBERED:
                del self._repeats[min(self._repeats)]
            self._repeats[day] = _Repeats()
        seen = self._repeats[day].seen
        if report.change != "filled" or not report.report_id:
            return not seen(hash(report))
        # Both sides of a self-trade may share an ExecID.
        trade = report.report_id, report.symbol, report.side
        figures = report.fill_quantity, report.fill_price, report.traded
        if seen(hash((trade, report.exchange_id or report.client_id, figures))):
            return False
        if seen(hash(trade)):
            text = Phrase("tracker.id_again", trade_id=report.report_id)
            self._scope.remark(place_of(line, self._scope), text)
        return True

    def _remember(self, request: OrderAsked) -> None:
        self._requests[request.client_id] = request
        if len(self._requests) > MAX_REPORTS_LATE:
            self._requests.popitem(last=False)


class _Repeats:
    """Knows a resent report of one day, since ExecIDs may start again on the next.

    A long day's hashes are packed into buckets, at 8 bytes a report where a set takes 100.
    """

    def __init__(self) -> None:
        self._first: set[int] = set()
        self._packed: defaultdict[int, bytearray] = defaultdict(bytearray)

    def seen(self, key: int) -> bool:
        if key in self._first:
            return True
        if len(self._first) < _UNPACKED:
            self._first.add(key)
            return False
        bucket, packed = self._packed[key % _BUCKETS], key.to_bytes(8, signed=True)
        if packed in bucket:
            return True
        bucket += packed
        return False
