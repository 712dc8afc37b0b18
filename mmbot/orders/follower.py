"""Follows another system's orders, from its drop copy or its FIX log, with the one tracker.

The daemon knows what it asked for, and can ask again. Here we tell the tracker of the requests
that the reports betray, and take any later report that says "working" as settling a doubt.
"""

from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta

from msgspec import structs

from mmbot.compliance import facts
from mmbot.orders import events, tracker
from mmbot.orders.blotter import Blotter
from mmbot.orders.directory import Directory, Followed, Owner
from mmbot.orders.events import OF_A_TRADE, STAMP_ERROR, OrderAsked, OrderReported
from mmbot.orders.order import Amendment, Order, Request
from mmbot.orders.table import CLAIMS
from mmbot.record import Alert, Recorder
from mmbot.rules.calendar import DAY, Schedule
from mmbot.rules.spans import LONG_AGO, NEVER
from mmbot.words import Phrase

FILL_WAIT = timedelta(seconds=3)  # for the fill that a total has told of


class Follower:
    def __init__(
        self, blotters: Mapping[str, Blotter], schedule: Schedule, owner: Owner, record: Recorder
    ) -> None:
        """The blotters may hold orders already, out of a journal."""
        self._blotters, self._schedule, self._record = blotters, schedule, record
        self._directory = Directory(blotters, schedule, owner)
        self._symbols = {symbol.casefold(): symbol for symbol in blotters}
        self._owing: dict[Followed, datetime] = {}
        self._withdrawals: dict[Blotter, datetime] = {}  # the latest that was taken at its word
        self._suspended: dict[tuple[str, bool], datetime] = {}  # by symbol, and if the market is
        self._midnight = NEVER
        self.next_due = LONG_AGO  # when `advance` next has work
        for symbol, blotter in blotters.items():
            for order in blotter.orders.values():
                followed = self._directory.enter(symbol, blotter, order)
                self._watch(followed, "", order.confirmed_at or schedule.moment(order.day))

    def take(self, event: events.Event | OrderAsked, now: datetime) -> str | None:
        """Returns the desk's symbol that the event concerned, if any. Call `advance` first."""
        if type(event) is OrderReported:
            return self._report(event, now)
        if type(event) is events.RequestRefused:
            return self._refusal(event, now)
        if type(event) is events.TradingSuspended:
            return self._suspension(event)
        if type(event) is events.CounterReceived:
            met = event.quote_id, event.counter_id, event.side, event.price, event.quantity
            return self._confirm(event.symbol, lambda s: facts.CounterArrived(event.at, s, *met))
        if type(event) is OrderAsked:
            self._request(event)
        return None

    def advance(self, now: datetime) -> None:
        """Let time pass: missing fills are inferred, and orders expire or go into a new day."""
        if self._midnight == NEVER:
            self._look_ahead(self._schedule.day_of(now))
        while now >= (due := self.next_due):
            self._infer_fills(due)
            for blotter in (*self._blotters.values(), self._directory.others):
                for order in blotter.all_open():
                    if order.working:
                        self._age(blotter, order, due)
            self._look_ahead(self._directory.today + DAY * (due >= self._midnight))

    def finish(self) -> None:
        """There will be no more reports, but the last day is judged to its end."""
        if self._midnight != NEVER:
            self.advance(self._midnight - timedelta.resolution)
        self._infer_fills(NEVER)

    def _look_ahead(self, today: date) -> None:
        self._directory.today, self._directory.day_began = today, self._schedule.moment(today)
        self._midnight = self._schedule.moment(today + DAY)
        orders = (order for blotter in self._blotters.values() for order in blotter.all_open())
        expiries = (order.expires for order in orders if order.expires and order.working)
        self.next_due = min([self._midnight, *expiries, *self._owing.values()])

    def _infer_fills(self, until: datetime) -> None:
        for followed, due in list(self._owing.items()):
            if due <= until:
                del self._owing[followed]
                if followed.order.owed:
                    followed.blotter.infer_fill(followed.order, due)

    def _age(self, blotter: Blotter, order: Order, now: datetime) -> None:
        if now >= (order.expires or blotter.day_ends(order.day)):
            if order.state == "live" and order.expires:
                blotter.confirm(facts.OrderGone(now, blotter.symbol, order.id, by_exchange=True))
            order.state, order.request, order.amendment = "ended", None, None
        elif order.state != "live" or now < self._midnight:
            return
        elif order.unseen_since:  # and nothing has shown since that it rests
            order.state = "doubted"
        else:
            blotter.show(order, now)  # the monitor begins each day with an empty book
        order.unseen_since = None
        blotter.save(order, now)

    def _confirm(self, named: str, fact: Callable[[str], facts.Fact]) -> str | None:
        if symbol := self._symbols.get(named.casefold()):
            self._blotters[symbol].confirm(fact(symbol))
        return symbol

    def _suspension(self, event: events.TradingSuspended) -> str | None:
        kind = facts.Suspended if event.suspended else facts.Resumed
        symbol = self._confirm(event.symbol, lambda s: kind(event.at, s, event.market))
        if symbol and event.suspended:
            self._suspended[symbol, event.market] = event.at
        elif symbol:
            self._suspended.pop((symbol, event.market), None)
        return symbol

    def _note_trading(self, blotter: Blotter, at: datetime) -> None:
        """A quote has traded, so a suspension is over, though we have had no word of that."""
        for market in (False, True):
            since = self._suspended.get((blotter.symbol, market))
            if since and at - since > STAMP_ERROR:
                del self._suspended[blotter.symbol, market]
                if not market or since >= self._directory.day_began:
                    blotter.confirm(facts.Resumed(at, blotter.symbol, market))
                    text = Phrase("tracker.trades_again")
                    blotter.record(Alert(at, blotter.symbol, "doubtful_report", text))

    def _request(self, asked: OrderAsked) -> None:
        if not asked.cancels:
            self._directory.note_request(asked)
            return
        found = self._directory.by_name(asked.symbol, "", asked.previous_client_id)
        if found and found.order.working:
            found.order.request = Request(asked.client_id, "cancel", 0, asked.previous_client_id)

    def _refusal(self, refusal: events.RequestRefused, now: datetime) -> str | None:
        found = self._directory.refused(refusal)
        if found is None:
            return None
        blotter, order, was = found.blotter, found.order, found.order.state
        named, request_id = refusal.client_id or order.client_id, refusal.request_id
        if order.working and (named == order.client_id or refusal.standing == "filled"):
            if refusal.standing == "unknown":
                self._blame_a_withdrawal(found, now)
            order.request = Request(request_id, "cancel", 0, named)
            tracker.refuse(blotter, order, request_id, refusal.standing, now, named=named)
            self._watch(found, was, now)
        return blotter.symbol or None

    def _report(self, report: OrderReported, now: datetime) -> str | None:
        asked = self._directory.asked.get(report.client_id)
        if asked and report.change in ("accepted", "replaced"):
            report = _completed(report, asked)
        known = self._directory.find(report)
        found = known or self._adopt(report, now)
        symbol = found.blotter.symbol if found else None
        if report.counter_id:
            answer = report.counter_id, report.change != "filled"
            named = symbol or report.symbol
            symbol = self._confirm(named, lambda s: facts.CounterAnswered(report.at, s, *answer))
        if found:
            self._track(found, report, asked, now)
        # We cannot ask, so a withdrawal that names one Quote and its side is taken at its word.
        if report.sweeps and known and report.side:
            self._withdrawals[known.blotter] = report.at
        elif report.sweeps:
            self._sweep(report, now)
        return symbol or None

    def _adopt(self, report: OrderReported, now: datetime) -> Followed | None:
        claim, traded = CLAIMS[report.change][report.standing], report.change in OF_A_TRADE
        # A Quote's withdrawal is kept, since its acknowledgement may still come.
        names_none = report.sweeps and not report.client_id
        if not traded and (claim in ("missing", "pending", "not_yet") or names_none):
            return None
        found = self._directory.adopt(report)
        if not found and (traded or claim != "ended"):
            text = Phrase("tracker.no_order", order_id=report.client_id or report.exchange_id)
            self._record(Alert(now, "", "doubtful_report", text))
        return found

    def _track(
        self, found: Followed, report: OrderReported, asked: OrderAsked | None, now: datetime
    ) -> None:
        blotter, order, change = found.blotter, found.order, report.change
        was, claim = order.state, CLAIMS[change][report.standing]
        barred = asked and asked.barred_until and report.at < asked.barred_until
        if barred and (was == "sent" or not found.goes_by(report.client_id)):  # its first answer
            report = structs.replace(report, rests=False)
        if self._suspended and change == "filled" and was in ("sent", "live"):
            self._note_trading(blotter, report.at)
        if report.client_id != order.client_id or report.exchange_id != order.exchange_id:
            _rename(found, report, asked)
        if claim == "missing":
            self._blame_a_withdrawal(found, now)
            order.request = Request("", "status", 0, report.client_id or order.client_id)
        elif change == "busted" or change == "corrected":
            report = _with_its_trade(blotter, order, report, now)
        tracker.apply(blotter, order, report, now)
        if order.expires and order.working:
            self.next_due = min(self.next_due, order.expires)
        if order.in_doubt and order.state == "live" and claim == "working":
            latest = max(order.confirmed_at or now, order.unseen_since or report.at)
            if report.at >= latest - timedelta.resolution:
                order.in_doubt = False
                blotter.save(order, now)
        if order.state != was or order.reported > order.filled:
            self._watch(found, was, now)

    def _watch(self, found: Followed, was: str, now: datetime) -> None:
        blotter, order = found.blotter, found.order
        if order.owed and found not in self._owing:
            self._owing[found] = now + FILL_WAIT
            self.next_due = min(self.next_due, now + FILL_WAIT)
        elif order.state == "written_off" and was == "live":
            text = Phrase("tracker.missing", order_id=order.id)
            blotter.record(Alert(now, blotter.symbol, "doubtful_report", text))
        if order.state != was and not order.working:
            self._directory.note_end(found)

    def _blame_a_withdrawal(self, missing: Followed, now: datetime) -> None:
        """A Quote has gone since another was withdrawn, so that did take more than it named."""
        blotter, order = missing.blotter, missing.order
        order.cancel_unanswered = True  # for all we know, since the word of it may come later
        at = self._withdrawals.get(blotter)
        if at and order.state == "live" and order.confirmed_at and order.confirmed_at <= at:
            order.request = None
            blotter.sweep(self._withdrawals.pop(blotter), now)

    def _sweep(self, report: OrderReported, now: datetime) -> None:
        for symbol, blotter in self._blotters.items():
            if report.symbol.casefold() in ("", symbol.casefold()) and (
                swept := blotter.sweep(report.at, now, report.side)
            ):
                text = Phrase("tracker.swept", count=len(swept))
                blotter.record(Alert(now, symbol, "doubtful_report", text))


def _completed(report: OrderReported, asked: OrderAsked) -> OrderReported:
    """With what it leaves unsaid taken from the request that it answers."""
    return structs.replace(
        report,
        previous_client_id=report.previous_client_id or asked.previous_client_id,
        symbol=report.symbol or asked.symbol,
        price=report.price or asked.price,
        rests=asked.rests if report.rests is None else report.rests,
        most_shown=report.most_shown or asked.most_shown,
        good_until=report.good_until or asked.good_until,
    )


def _rename(found: Followed, report: OrderReported, asked: OrderAsked | None) -> None:
    """An id that is new to the order shows a replace, unless that is pending or refused."""
    order, client_id = found.order, report.client_id
    if report.change == "rejected" or report.change == "pending":
        return
    if client_id and not found.goes_by(client_id) and order.state != "ended":
        price = report.price or (asked and asked.price) or order.price
        quantity = report.quantity or (asked and asked.quantity)
        total = quantity + order.undone if quantity else order.quantity
        order.amendment = Amendment(client_id, price, total)
    found.name(report.previous_client_id, client_id, exchange_id=report.exchange_id)


def _with_its_trade(
    blotter: Blotter, order: Order, report: OrderReported, now: datetime
) -> OrderReported:
    """For a change to a trade that the report does not name, or that the ledger lacks."""
    ledger, symbol = blotter.fills, blotter.symbol
    report = structs.replace(report, corrects=ledger.meant_by(order, report))
    if ledger.named(order.id, report.corrects):
        return report
    if not report.corrects or order.inferred:
        text = Phrase("tracker.which_trade", order_id=order.id)
        blotter.record(Alert(now, symbol, "doubtful_report", text))
        ledger.withdraw_inferred(order)
        order.reported = min(order.reported, max(order.filled, report.traded or 0))
        return report if report.corrects else structs.replace(report, change="unclear")
    if order.inherited or order.state == "sent":
        # From before the reports begin, or longer ago than we remember: the day may still have it.
        text = Phrase("tracker.unseen_trade", trade_id=report.corrects)
        blotter.record(Alert(now, symbol, "doubtful_report", text))
        order.undone = max(order.undone, order.filled - (report.traded or 0))
        named, quantity = (report.at, symbol, report.corrects), report.fill_quantity
        if report.change == "corrected" and quantity:
            blotter.confirm(
                facts.TradeCorrected(*named, report.fill_price or order.price, quantity)
            )
        else:
            blotter.confirm(facts.TradeBusted(*named, order.side, quantity))
    return report
