"""The operator's commands, the same from `mmbot ctl`, MQTT and the dashboard.

A request is a flat table of text: `command`, and the arguments of the method of that name.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal, InvalidOperation
from zoneinfo import ZoneInfo

from mmbot.clock import Now
from mmbot.compliance import facts, skip_days
from mmbot.compliance.day import Day
from mmbot.compliance.verdict import SkipDays
from mmbot.config.settings import GATEWAY
from mmbot.engine.channel import Channel
from mmbot.engine.link import Link
from mmbot.errors import InputError
from mmbot.market import SIDES, Side
from mmbot.record import Recorder
from mmbot.trading.conditions import WHOLE_DESK
from mmbot.trading.desk import Desk
from mmbot.trading.post import Post
from mmbot.trading.prices import differs, usable
from mmbot.trading.records import PriceSet
from mmbot.trading.settings import MAX_QUANTITY
from mmbot.words import Phrase

COMMANDS = (
    *("kill", "resume", "price", "position", "forget", "deliveries", "skip"),
    *("suspend", "unsuspend", "outage", "restored", "sequence", "reconnect"),
)
FURTHEST_BACK = timedelta(days=7)


class Operator:
    def __init__(
        self,
        desk: Desk,
        link: Link,
        zone: ZoneInfo,
        judged_since: Callable[[str], datetime],
        record: Recorder,
        sides: Sequence[Channel] = (),
    ) -> None:
        self._channels = {channel.name: channel for channel in (link, *sides)}
        self._judged_since = judged_since
        self._desk, self._link, self._zone, self._record = desk, link, zone, record

    def obey(self, request: Mapping[str, str], who: str, now: Now) -> str:
        arguments = dict(request)
        name = arguments.pop("command", "")
        if name not in COMMANDS:
            raise InputError(f"unknown command {name!r}: it is one of {', '.join(COMMANDS)}")
        command: Callable[..., str] = getattr(self, name)
        try:
            inspect.signature(command).bind(**arguments)
        except TypeError as error:
            raise InputError(f"{name}: {error}") from None
        self._who, self._now = who, now
        return command(**arguments)

    def kill(self, symbol: str = WHOLE_DESK, reason: str = "") -> str:
        if symbol:
            self._post(symbol)
        text = f"killed by {self._who}" + (f": {reason}" if reason else "")
        self._desk.halt(symbol, "operator", text, self._now)
        orders = sum(len(post.blotter.all_open()) for post in self._desk.posts_of(symbol))
        doing = f"cancelling {orders} order{'s' * (orders != 1)}"
        if orders and not self._desk.conditions.logged_on:
            doing = f"THE LINK IS DOWN, so {orders} may rest until it is back: call the exchange"
        return f"{symbol or 'The desk'} is halted until `mmbot ctl resume`; {doing}."

    def resume(self, symbol: str = WHOLE_DESK) -> str:
        halts = self._desk.conditions.halts
        if symbol and self._post(symbol) and WHOLE_DESK in halts:
            raise InputError("the whole desk is halted: resume it without naming an instrument")
        lifted = [halted for key, halted in halts.items() if symbol in (WHOLE_DESK, key)]
        for halted in lifted:
            self._desk.resume(halted.symbol, self._now)
        said = (f"Resumed {halted.symbol or 'the desk'} ({halted.text})." for halted in lifted)
        return "\n".join(said) or "Nothing was halted."

    def price(self, symbol: str, price: str, force: str = "") -> str:
        post, value = self._post(symbol), _price(price)
        before, most = post.reference.price, post.instrument.risk.price_jump_percent
        if before and differs(value, before, most) and force != "true":
            raise InputError(f"{value} is over {most}% from {before}: add --force if you mean it")
        price_set = PriceSet(
            self._now.utc, symbol, value, "operator", post.instrument.reference_price
        )
        self._record(price_set)
        post.take_price(price_set)
        self._desk.mark([post])
        return f"{symbol}: the reference price is {value}, until you or a feed give another."

    def position(self, symbol: str, quantity: str, reason: str = "") -> str:
        post, holding = self._post(symbol), _whole("quantity", quantity, -MAX_QUANTITY)
        before = post.monitor.day.tally.holding
        if holding < before and not reason.strip():
            raise InputError(f"lowering the position from {before} needs a --reason on record")
        self._confirm(post, facts.PositionCorrected(self._now.utc, symbol, holding, reason))
        return f"{symbol}: the position is {holding}, and was {before}."

    def forget(self, symbol: str, reason: str) -> str:
        post = self._post(symbol)
        stuck = [o for o in post.blotter.all_open() if o.working and (o.in_doubt or o.must_go)]
        if not reason.strip():
            raise InputError("writing orders off needs a --reason on record")
        if not stuck:
            raise InputError(f"{symbol} has no order in doubt")
        for order in stuck:
            post.blotter.write_off(order, order.confirmed_at)
            post.blotter.save(order, self._now.utc)
        self._desk.mark([post])
        ids = ", ".join(order.id for order in stuck)
        return f"{symbol}: wrote off {ids}. If any of it traded, correct the position."

    def deliveries(self, symbol: str, quantity: str) -> str:
        due = _whole("quantity", quantity, 0)
        self._confirm(self._post(symbol), facts.DeliveriesEntered(self._now.utc, symbol, due))
        return f"{symbol}: {due} are due for delivery today, beyond what the position reflects."

    def skip(self, symbol: str, side: str, day: str = "") -> str:
        post = self._post(symbol)
        today = post.monitor.day
        when = _day(day) if day else today.date
        chosen = next((known for known in SIDES if known == side), None)
        if chosen is None:
            raise InputError(f"side: {side!r} is neither buy nor sell")
        if when < today.date or not post.instrument.mandate.hours(when):
            raise InputError(f"{when}: a skip day must be a day of duty that is not yet over")
        if when == today.date and not self._in_time_for(today):
            raise InputError("too late for today: duty is over, or the strict reading applies")
        if _skip_days_to_spare(today, chosen, when) <= 0:
            raise InputError(f"{symbol} has no {side} skip day left for {when:%Y-%m}")
        self._confirm(post, facts.SkipDeclared(self._now.utc, symbol, chosen, when))
        return f"{symbol}: the {side} side is not quoted on {when}, which takes a skip day."

    def suspend(self, symbol: str, since: str = "") -> str:
        self._confirm(self._post(symbol), facts.Suspended(self._moment(since, symbol), symbol))
        return f"{symbol}: trading is suspended, until `mmbot ctl unsuspend`."

    def unsuspend(self, symbol: str, since: str = "") -> str:
        post, at = self._post(symbol), self._moment(since, symbol)
        duty = post.monitor.day.duty
        if not duty.suspended or at < duty.suspensions[-1][0]:
            raise InputError(f"{symbol} was not suspended then")
        self._confirm(post, facts.Resumed(at, symbol))
        return f"{symbol}: trading has resumed."

    def outage(self, reason: str, since: str = "", until: str = "") -> str:
        if not reason.strip():
            raise InputError("a technical failure needs its cause on record: give --reason")
        start, end = self._moment(since), self._moment(until) if until else None
        latest = self._link.outages.latest
        recent = latest and (latest.until or start) >= self._now.utc - timedelta(days=1)
        if latest and recent and not latest.confirmed and not since:
            start, end = latest.since, end or latest.until
        if end and end <= start:
            raise InputError("--until must be later than the failure's start")
        self._link.outages.confirm(start, end, reason, self._now)
        ends = "the link is back" if self._link.outages.running else "`mmbot ctl restored`"
        span = f"from {self._local(start)} until {self._local(end) if end else ends}"
        excused = any(
            p.monitor.day.terms.technical_failure_excused for p in self._desk.posts.values()
        )
        effect = "" if excused else " This programme does not excuse it."
        return f"A technical failure is on record {span}.{effect} A written notice must follow."

    def restored(self) -> str:
        if not self._link.outages.end(self._now.utc):
            raise InputError("no confirmed technical failure is running")
        return f"The technical failure ended at {self._local(self._now.utc)}."

    def sequence(self, next_in: str = "", next_out: str = "", session: str = GATEWAY) -> str:
        link = self._channels.get(session)
        if link is None:
            raise InputError(Phrase("session.unknown", session=session, known=[*self._channels]))
        if next_in or next_out:
            if link.session.logged_on:
                raise InputError("the session is logged on, so its numbers are right")
            new_in = _whole("--next-in", next_in, 1) if next_in else None
            new_out = _whole("--next-out", next_out, 1) if next_out else None
            link.give_up("the operator set the sequence numbers", self._now)
            link.renumber(new_in, new_out, self._now)
        return f"Next in: {link.session.next_in}. Next out: {link.session.next_out}."

    def reconnect(self) -> str:
        down = [channel for channel in self._channels.values() if not channel.session.logged_on]
        for channel in down:
            channel.try_again()
        if down and not any(channel.is_open for channel in down):
            return down[0].trouble
        return "Connecting again." if down else "The link is up already."

    def _in_time_for(self, today: Day) -> bool:
        hours = today.duty.hours
        strict = "skip_day_afterwards" in today.mandate.strict
        return bool(hours) and self._now.utc < (hours[0][0] if strict else hours[-1][1])

    def _post(self, symbol: str) -> Post:
        if symbol not in self._desk.posts:
            known = ", ".join([*self._desk.posts][:5]) + ", ..." * (len(self._desk.posts) > 5)
            raise InputError(f"{symbol!r} is not one of the desk's instruments ({known})")
        return self._desk.posts[symbol]

    def _confirm(self, post: Post, fact: facts.Fact) -> None:
        post.monitor.confirm(fact)
        self._desk.mark([post])

    def _moment(self, text: str, symbol: str = WHOLE_DESK) -> datetime:
        """Now; or a time of today, or a date and time, in the exchange's zone."""
        now = self._now.utc
        if not text:
            return now
        try:
            if "-" in text[:5]:
                at = datetime.fromisoformat(text)
            else:
                at = datetime.combine(self._desk.day, time.fromisoformat(text))
            at = at.replace(tzinfo=at.tzinfo or self._zone).astimezone(UTC)
        except (ValueError, OverflowError):
            raise InputError(f"{text!r} is not a time such as 10:30 or 2026-12-21T10:30") from None
        if not now - FURTHEST_BACK <= at <= now:
            raise InputError(f"{text}: must be within the last {FURTHEST_BACK.days} days")
        return max(at, self._judged_since(symbol))

    def _local(self, at: datetime) -> str:
        return f"{at.astimezone(self._zone):%Y-%m-%d %H:%M:%S}"


def _skip_days_to_spare(today: Day, side: Side, when: date) -> int:
    """Days that are declared already count against the month's budget."""
    same_month = when.replace(day=1) == today.date.replace(day=1)
    terms = today.mandate.terms_on(when)
    left = today.skip_days_left if same_month else skip_days.days_left(terms, SkipDays())
    spare: int = getattr(left, side)
    if side == "sell" and today.tally.flat_all_day:
        spare += left.zero_position
    declared = {
        *today.declared_later,
        *today.mandate.skip_days,
        *((today.date, s) for s in today.declared),
    }
    return spare - sum(
        today.date <= day != when and day.replace(day=1) == when.replace(day=1) and skipped == side
        for day, skipped in declared
    )


def _price(text: str) -> Decimal:
    try:
        if usable(price := Decimal(text)):
            return price
    except InvalidOperation:
        pass
    raise InputError(f"price: {text!r} is not a positive number such as 100.25")


def _whole(name: str, text: str, least: int) -> int:
    try:
        if least <= (number := int(text)) <= MAX_QUANTITY:
            return number
    except ValueError:
        pass
    raise InputError(f"{name}: {text!r} is not a whole number from {least:,} to {MAX_QUANTITY:,}")


def _day(text: str) -> date:
    try:
        if (day := date.fromisoformat(text)).year <= 2100:
            return day
    except ValueError:
        pass
    raise InputError(f"day: {text!r} is not a date such as 2026-12-21")
