"""The operator's commands, the same from `mmbot ctl`, MQTT and the dashboard.

A request is a flat table of text: `command`, and the arguments of the method of that name.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from mmbot.clock import Now
from mmbot.compliance import declaring, facts
from mmbot.config.settings import GATEWAY
from mmbot.engine import arguments
from mmbot.engine.backdating import backdate
from mmbot.engine.sessions.channel import Channel
from mmbot.engine.source import Source
from mmbot.errors import InputError
from mmbot.record import Recorder
from mmbot.risk.halts import WHOLE_DESK
from mmbot.risk.limits import differs
from mmbot.trading.desk import Desk
from mmbot.trading.post import Post
from mmbot.trading.settings import MAX_QUANTITY
from mmbot.words import Phrase, joined

COMMANDS = (
    *("kill", "resume", "price", "position", "cash", "forget", "deliveries", "skip"),
    *("suspend", "unsuspend", "outage", "restored", "sequence", "reconnect", "handover"),
    *("backdate", "reprice"),
)
FURTHEST_BACK = timedelta(days=7)
FURTHEST_BACKDATED = timedelta(days=62)  # to the start of the month that is being reported on


class Operator:
    def __init__(
        self,
        desk: Desk,
        link: Source,
        zone: ZoneInfo,
        judged_since: Callable[[str], datetime],
        record: Recorder,
        sides: Sequence[Channel] = (),
    ) -> None:
        self._channels = {each.name: each for each in (link, *sides) if isinstance(each, Channel)}
        self._judged_since = judged_since
        self._desk, self._link, self._zone, self._record = desk, link, zone, record
        self.step_aside: Callable[[], str] | None = None  # set by a shared journal's leader

    def obey(self, request: Mapping[str, str], who: str, now: Now) -> str:
        given = dict(request)
        name = given.pop("command", "")
        if name not in COMMANDS:
            raise InputError(Phrase("command.unknown", name=repr(name), known=COMMANDS))
        command: Callable[..., str] = getattr(self, name)
        try:
            inspect.signature(command).bind(**given)
        except TypeError as error:
            raise InputError(f"{name}: {error}") from None
        self._who, self._now = who, now
        return command(**given)

    def kill(self, symbol: str = WHOLE_DESK, reason: str = "") -> str:
        if symbol:
            self._post(symbol)
        text = Phrase("command.killed", who=self._who, reason=reason and f": {reason}")
        self._desk.halt(symbol, "operator", text, self._now)
        orders = sum(len(post.blotter.all_open()) for post in self._desk.posts_of(symbol))
        stranded = orders and not self._desk.conditions.logged_on
        doing = Phrase("command.stranded" if stranded else "command.cancelling", count=orders)
        if symbol:
            return Phrase("command.halted", symbol=symbol, doing=doing)
        return Phrase("command.desk_halted", doing=doing)

    def resume(self, symbol: str = WHOLE_DESK) -> str:
        halts = self._desk.conditions.halts
        if symbol and self._post(symbol) and WHOLE_DESK in halts:
            raise InputError(Phrase("command.resume_the_desk"))
        lifted = [halted for halted in halts.all() if symbol in (WHOLE_DESK, halted.symbol)]
        for halted_symbol in dict.fromkeys(halted.symbol for halted in lifted):
            self._desk.resume(halted_symbol, self._now)
        desk = Phrase("command.the_desk")
        said = (Phrase("command.resumed", what=h.symbol or desk, why=h.said) for h in lifted)
        return joined("\n", said) or Phrase("command.nothing_halted")

    def price(self, symbol: str, price: str, force: str = "") -> str:
        post, value = self._post(symbol), arguments.price(price)
        before, most = post.reference.price, post.instrument.risk.price_jump_percent
        jumps = before and differs(value, before, most)
        if jumps and force != "true":
            raise InputError(Phrase("command.price_jump", price=value, most=most, before=before))
        post.pricing.overrule(value, post.monitor.day.tally.settles_on, self._now.utc)
        if jumps:
            post.limits = None  # those that follow from the price
        self._desk.mark([post])
        return Phrase("command.price_set", symbol=symbol, price=value)

    def reprice(self, symbol: str) -> str:
        post = self._post(symbol)
        if post.instrument.typed is None:
            raise InputError(Phrase("bond.nothing_typed", symbol=symbol))
        post.pricing.reprice(post.monitor.day.tally.settles_on, self._now)
        post.limits = None  # those that follow from the price
        self._desk.mark([post])
        if why := post.reference.unpriced:
            return Phrase("bond.not_repriced", symbol=symbol, why=why)
        return Phrase("bond.repriced", symbol=symbol, price=post.reference.price)

    def position(self, symbol: str, quantity: str, reason: str = "") -> str:
        post, holding = self._post(symbol), arguments.whole("quantity", quantity, -MAX_QUANTITY)
        before = post.monitor.day.tally.holding
        if holding < before and not reason.strip():
            raise InputError(Phrase("command.position_needs_reason", before=before))
        self._confirm(post, facts.PositionCorrected(self._now.utc, symbol, holding, reason))
        post.blotter.note_count(holding - before, self._now.utc)
        return Phrase("command.position_set", symbol=symbol, holding=holding, before=before)

    def cash(self, amount: str, reason: str = "") -> str:
        gate = self._desk.gate
        if not gate.risk.max_cash:
            raise InputError(Phrase("command.no_cash_limit"))
        before, cash = gate.cash_left, arguments.amount(amount)
        self._desk.correct_cash(cash, reason, self._now)
        return Phrase("command.cash_set", cash=cash, before=before)

    def forget(self, symbol: str, reason: str) -> str:
        post = self._post(symbol)
        stuck = [o for o in post.blotter.all_open() if o.working and (o.in_doubt or o.must_go)]
        if not reason.strip():
            raise InputError(Phrase("command.forget_needs_reason"))
        if not stuck:
            raise InputError(Phrase("command.nothing_in_doubt", symbol=symbol))
        for order in stuck:
            post.blotter.write_off(order, order.confirmed_at)
            post.blotter.save(order, self._now.utc)
        self._desk.mark([post])
        return Phrase("command.written_off", symbol=symbol, ids=[order.id for order in stuck])

    def deliveries(self, symbol: str, quantity: str) -> str:
        due = arguments.whole("quantity", quantity, 0)
        self._confirm(self._post(symbol), facts.DeliveriesEntered(self._now.utc, symbol, due))
        return Phrase("command.deliveries", symbol=symbol, due=due)

    def skip(self, symbol: str, side: str, day: str = "") -> str:
        post = self._post(symbol)
        today = post.monitor.day
        when = arguments.day(day) if day else today.date
        chosen = arguments.side(side)
        if when < today.date or not post.instrument.mandate.hours(when):
            raise InputError(Phrase("command.skip_needs_duty", day=when))
        if when == today.date and not declaring.is_in_time(today, self._now.utc):
            raise InputError(Phrase("command.skip_too_late"))
        to_side = Phrase(f"to_side.{chosen}")
        if declaring.days_to_spare(today, chosen, when) <= 0:
            raise InputError(
                Phrase("command.no_skip_left", symbol=symbol, side=to_side, month=f"{when:%Y-%m}")
            )
        self._confirm(post, facts.SkipDeclared(self._now.utc, symbol, chosen, when))
        return Phrase("command.skipped", symbol=symbol, side=to_side, day=when)

    def suspend(self, symbol: str, since: str = "") -> str:
        self._confirm(self._post(symbol), facts.Suspended(self._moment(since, symbol), symbol))
        return Phrase("command.suspended", symbol=symbol)

    def unsuspend(self, symbol: str, since: str = "") -> str:
        post, at = self._post(symbol), self._moment(since, symbol)
        duty = post.monitor.day.duty
        if not duty.suspended or at < duty.suspensions[-1][0]:
            raise InputError(Phrase("command.not_suspended", symbol=symbol))
        for market in (False, True):
            if duty.is_suspended(market=market):
                self._confirm(post, facts.Resumed(at, symbol, market))
        return Phrase("command.unsuspended", symbol=symbol)

    def outage(self, reason: str, since: str = "", until: str = "") -> str:
        if not reason.strip():
            raise InputError(Phrase("command.outage_needs_reason"))
        start, end = self._moment(since), self._moment(until) if until else None
        latest = self._link.outages.latest
        recent = latest and (latest.until or start) >= self._now.utc - timedelta(days=1)
        if latest and recent and not latest.confirmed and not since:
            start, end = latest.since, end or latest.until
        elif since and not end:
            end = self._link.outages.end_of(start)
        if end and end <= start:
            raise InputError(Phrase("command.outage_ends_first"))
        self._link.outages.confirm(start, end, reason, self._now)
        if end:
            ends = Phrase("command.until_moment", at=self._local(end))
        else:
            ends = Phrase(
                "command.until_link" if self._link.outages.running else "command.until_told"
            )
        excused = any(
            p.monitor.day.terms.technical_failure_excused for p in self._desk.posts.values()
        )
        effect = "" if excused else Phrase("command.not_excused")
        return Phrase("command.outage", since=self._local(start), until=ends, effect=effect)

    def restored(self) -> str:
        if not self._link.outages.end(self._now.utc):
            raise InputError(Phrase("command.no_outage"))
        return Phrase("command.restored", at=self._local(self._now.utc))

    def backdate(self, since: str, reason: str, symbol: str = WHOLE_DESK) -> str:
        if not reason.strip():
            raise InputError(Phrase("backdate.needs_reason"))
        posts = [self._post(symbol)] if symbol else [*self._desk.listed.values()]
        if posts[0].instrument.mandate.retired:  # no command takes away a day that was owed
            raise InputError(Phrase("backdate.retired", symbol=symbol))
        start = self._moment(since, symbol, FURTHEST_BACKDATED)
        for post in posts:
            backdate(post, start)
        self._desk.mark(posts)
        return Phrase("backdate.done", since=self._local(start))

    def sequence(self, next_in: str = "", next_out: str = "", session: str = GATEWAY) -> str:
        link = self._channels.get(session)
        if link is None:
            raise InputError(Phrase("session.unknown", session=session, known=[*self._channels]))
        if next_in or next_out:
            if link.session.logged_on:
                raise InputError(Phrase("command.numbers_are_right"))
            new_in = arguments.whole("--next-in", next_in, 1) if next_in else None
            new_out = arguments.whole("--next-out", next_out, 1) if next_out else None
            link.give_up(Phrase("command.renumbered"), self._now)
            link.renumber(new_in, new_out, self._now)
        return Phrase("command.numbers", ours=link.session.next_out, theirs=link.session.next_in)

    def reconnect(self) -> str:
        down = [channel for channel in self._channels.values() if not channel.session.logged_on]
        for channel in down:
            channel.try_again()
        if down and not any(channel.is_open for channel in down):
            return down[0].trouble
        return Phrase("command.connecting" if down else "command.link_is_up")

    def handover(self) -> str:
        if not self.step_aside:
            raise InputError(Phrase("standby.not_shared"))
        return self.step_aside()

    def _post(self, symbol: str) -> Post:
        if symbol not in self._desk.posts:
            listed = [*self._desk.listed]
            known = ", ".join(listed[:5]) + ", ..." * (len(listed) > 5)
            raise InputError(Phrase("command.bad_symbol", text=repr(symbol), known=known))
        return self._desk.posts[symbol]

    def _confirm(self, post: Post, fact: facts.Fact) -> None:
        post.monitor.confirm(fact)
        self._desk.mark([post])

    def _moment(
        self, text: str, symbol: str = WHOLE_DESK, furthest: timedelta = FURTHEST_BACK
    ) -> datetime:
        now = self._now.utc
        if not text:
            return now
        at = arguments.moment(text, self._desk.day, self._zone)
        if not now - furthest <= at <= now:
            raise InputError(Phrase("command.too_long_ago", text=text, days=furthest.days))
        return max(at, self._judged_since(symbol))

    def _local(self, at: datetime) -> datetime:
        return at.astimezone(self._zone)
