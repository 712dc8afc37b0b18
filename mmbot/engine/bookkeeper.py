"""Keeps the desk and the journal in step: starts, new days, changed files and late reports."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from importlib.metadata import version

from mmbot.clock import Now
from mmbot.compliance.facts import DutyBegan, MandateChanged
from mmbot.compliance.monitor import Monitor, MonitorState
from mmbot.compliance.verdict import Opening
from mmbot.config.changes import RELOADABLE, changed, flatten
from mmbot.config.desk_file import Config
from mmbot.engine.clock_check import ClockCheck
from mmbot.engine.recovery import Recovered
from mmbot.engine.source import Source
from mmbot.engine.timekeeper import Timekeeper
from mmbot.errors import InputError
from mmbot.journal import records
from mmbot.journal.history import History
from mmbot.journal.store import Journal
from mmbot.journal.trusted import Trusted
from mmbot.record import Alert
from mmbot.rules.calendar import DAY
from mmbot.rules.mandate import REVISION
from mmbot.trading.post import PostState
from mmbot.trading.quoter import Quoter
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase


class Bookkeeper:
    def __init__(
        self,
        config: Config,
        journal: Journal,
        found: Recovered,
        link: Source,
        quoter: type[Quoter],
        time: Timekeeper | None = None,
    ) -> None:
        self._config, self._journal, self._link, self._quoter = config, journal, link, quoter
        self._record = journal.append
        self._desk, self._mandates, self._settings = found.desk, found.mandates, found.settings
        self._routings = found.routings
        self._schedule = config.schedule
        self._time, self._trusted = time, Trusted(journal.reader, also=found.misdated)
        self._clock = ClockCheck(found, time, journal.reader, journal.append)
        link.outages.earlier = self._interruptions
        self._note_day()

    def start(self, found: Recovered, now: Now, interruption: str = "") -> None:
        desk = self._desk
        self._refuse_unsafe_changes()
        run = desk.index.ids.begin_run(found.last_run, int(now.utc.timestamp()))
        crashed_at = found.last_alive if found.crashed else None
        watched = self._config.watched
        about = version("mmbot"), run, crashed_at, found.misdated, watched
        self._record(records.Started(now.utc, "", *about))
        self._clock.tell_of_misdated(now)
        began = self._began()
        for symbol, post in desk.posts.items():
            post.monitor.since = began[symbol]
            post.monitor.doubts_clock = self._clock.doubt is not None
        if not found.last_alive:
            self._record(records.DayOpened(now.utc, "", desk.day))
        elif not watched:
            desk.lose_sight(found.last_heard or found.last_alive, now)
        if crashed_at and not watched:  # a monitor's own crash stops no quote
            cause = interruption or Phrase("trouble.crashed")
            self._link.outages.interrupted(crashed_at, cause, now)
        if now.utc >= self.day_ends:
            self._open_day(now)
        self._note_settings(flatten(self._config), now)
        self._take_mandates(now)
        for halted in desk.conditions.halts.all():
            text = Phrase("trouble.still_halted", why=halted.said)
            self._record(Alert(now.utc, halted.symbol, "halt", text))
        self.snapshot(now)

    def move_on(self, now: Now) -> None:
        self._open_day(now)
        self.snapshot(now)

    def judged_since(self, symbol: str) -> datetime:
        """For the whole desk, since when the first of its instruments has been."""
        return min(post.monitor.since for post in self._desk.posts_of(symbol))

    def clock_shifted(self, now: Now) -> None:
        if self._clock.take_word(now):
            self.snapshot(now)

    def snapshot(self, now: Now) -> None:
        link = self._link
        state = self._desk.state, link.numbers, link.outages.latest, self._settings
        self._record(records.Snapshot(now.utc, "", *state, self._clock.doubt, self._routings))

    def rejudge(self, now: Now) -> None:
        """Reports have come for days that are over. The journal must hold all that we know."""
        history, desk = History(self._journal.reader), self._desk
        posts, desk.outdated = desk.outdated, {}
        for post in posts:
            late, symbol = post.monitor.late, post.symbol
            first = history.day_of(min(fact.at for fact in late))
            began = [fact for fact in late if isinstance(fact, DutyBegan)]
            if began:
                opening = Opening(day=history.day_of(began[0].at), holding=began[0].quantity)
            else:
                opening = history.opening_before(symbol, first)
            days = [opening.day + n * DAY for n in range((desk.day - opening.day).days)]
            earlier = [fact for day in days for fact in history.facts(day, symbol).get(symbol, ())]
            judged = {
                day: entry.record for day in days if (entry := history.judged.get((day, symbol)))
            }
            held = post.monitor.day.tally.holding
            post.monitor.rejudge(opening, earlier, judged, now.utc)
            if post.bond:
                bought = post.monitor.day.tally.holding - held
                post.bond.book_late(bought, post.instrument.mandate.settlement_day(first))
        desk.mark(posts)
        self.snapshot(now)

    def reload(self, config: Config, now: Now) -> list[str]:
        """Put new quoting and risk settings in force; returns the keys that need a restart."""
        changes = changed(self._settings, flatten(config))
        known = {symbol for symbol in config.instruments if symbol in self._desk.posts}
        taken = {
            key: after
            for key, (_, after) in changes.items()
            if (match := RELOADABLE.fullmatch(key)) and match["symbol"] in (None, *known)
        }
        self._note_settings(self._settings | taken, now)
        self._desk.gate.risk = config.settings.risk
        for symbol in known:
            post = self._desk.posts[symbol]
            post.reconfigure(self._quoter(post.instrument.retuned(config.instruments[symbol])))
        self._desk.mark_all()
        self.snapshot(now)
        return sorted(set(changes) - set(taken))

    def _open_day(self, now: Now) -> None:
        today = self._schedule.day_of(now.utc)
        self._desk.move_on(today, now)
        self._record(records.DayOpened(now.utc, "", today))
        self._note_day()

    def _note_day(self) -> None:
        self.day_ends = self._schedule.moment(self._desk.day + DAY)
        if self._time:
            self._time.day_began = self._schedule.moment(self._desk.day)

    def _note_settings(self, settings: dict[str, str], now: Now) -> None:
        if changes := changed(self._settings, settings):
            self._record(records.SettingsChanged(now.utc, "", changes))
        self._settings = settings

    def _refuse_unsafe_changes(self) -> None:
        config = self._config
        for symbol, post in self._desk.posts.items():
            zone = self._mandates.current(symbol).schedule.timezone
            if zone != self._schedule.timezone:
                raise InputError(Phrase("bad_desk.other_zone", path=config.path, zone=zone))
            if symbol not in config.instruments and post.blotter.all_open() and not config.watched:
                raise InputError(Phrase("bad_desk.removed", path=config.path, symbol=symbol))

    def _take_mandates(self, now: Now) -> None:
        """An edit is a fact of the day on which it is made, and the next day begins with it."""
        desk, config, mandates = self._desk, self._config, self._mandates
        if config.mandates == mandates.latest:
            return
        before = {symbol: mandates.current(symbol) for symbol in desk.posts}
        since = desk.day + DAY if mandates.editions else desk.day
        mandates.editions.append(records.Configured(now.utc, "", since, config.mandates, REVISION))
        self._record(mandates.editions[-1])
        for symbol, instrument in config.instruments.items():
            if symbol in desk.retired:
                self._take_back(instrument, now)
            elif symbol not in desk.posts:
                self._admit(instrument, now)
        for symbol, old in before.items():
            if (mandate := mandates.current(symbol)) != old:
                desk.posts[symbol].monitor.confirm(MandateChanged(now.utc, symbol, mandate))
            if mandate.retired:
                # Its post stays, with its skip days and its trades, which can still be busted.
                desk.posts[symbol].reconfigure(self._quoter(Instrument(mandate, Decimal(1))))

    def _admit(self, instrument: Instrument, now: Now) -> None:
        mandate = instrument.mandate
        # Another system was bound before we came to watch it.
        since = mandate.status_start or (self._desk.day if self._config.watched else None)
        at = min(now.utc, self._schedule.moment(since)) if since else now.utc
        opening = Opening(day=self._desk.day, holding=mandate.position)
        monitor = self._open_post(instrument, MonitorState(opening), at)
        monitor.confirm(DutyBegan(at, mandate.symbol, mandate.position))

    def _take_back(self, instrument: Instrument, now: Now) -> None:
        """Revision 1 closed the post of an instrument that left; the journal has its history."""
        symbol, today = instrument.mandate.symbol, self._desk.day
        del self._desk.retired[symbol]
        (past,) = History(self._journal.reader, now.utc).every_day(today, today, now.utc, [symbol])
        state = MonitorState(
            past.day.opening, past.facts, [past.stored.record] if past.stored else []
        )
        monitor = self._open_post(instrument, state, self._began()[symbol])
        monitor.confirm(MandateChanged(now.utc, symbol, instrument.mandate))

    def _open_post(self, instrument: Instrument, state: MonitorState, since: datetime) -> Monitor:
        monitor = self._desk.open_post(self._quoter(instrument), PostState(state)).monitor
        monitor.since, monitor.doubts_clock = since, self._clock.doubt is not None
        return monitor

    def _began(self) -> dict[str, datetime]:
        return {
            entry.record.symbol: entry.record.at for entry in self._trusted.entries([DutyBegan])
        }

    def _interruptions(self) -> Iterator[records.Interruption]:
        return (entry.record.interruption for entry in self._trusted.entries([records.Interrupted]))
