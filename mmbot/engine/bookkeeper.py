"""Keeps the desk and the journal in step: starts, new days, changed files and late reports."""

from datetime import date, datetime
from importlib.metadata import version

from mmbot.clock import Now
from mmbot.compliance.facts import DutyBegan
from mmbot.compliance.monitor import MonitorState
from mmbot.compliance.records import DayJudged
from mmbot.compliance.verdict import Opening
from mmbot.config.changes import RELOADABLE, changed, flatten
from mmbot.config.desk_file import Config
from mmbot.engine.link import Link
from mmbot.engine.recovery import Recovered
from mmbot.errors import InputError
from mmbot.journal import records
from mmbot.journal.history import History
from mmbot.journal.store import Journal
from mmbot.record import Alert
from mmbot.rules.calendar import DAY
from mmbot.trading.post import Post, PostState
from mmbot.trading.quoter import Quoter
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase


class Bookkeeper:
    def __init__(
        self, config: Config, journal: Journal, found: Recovered, link: Link, quoter: type[Quoter]
    ) -> None:
        self._config, self._journal, self._link, self._quoter = config, journal, link, quoter
        self._record = journal.append
        self._desk, self._mandates, self._settings = found.desk, found.mandates, found.settings
        self._schedule = next(iter(config.instruments.values())).mandate.schedule
        self.day_ends = self._schedule.moment(self._desk.day + DAY)

    def start(self, found: Recovered, now: Now) -> None:
        desk = self._desk
        self._refuse_unsafe_changes()
        run = desk.index.ids.begin_run(found.last_run, int(now.utc.timestamp()))
        crashed_at = found.last_alive if found.crashed else None
        self._record(records.Started(now.utc, "", version("mmbot"), run, crashed_at))
        if found.last_alive:
            desk.lose_sight(found.last_alive, now)
        else:
            self._record(records.DayOpened(now.utc, "", desk.day))
        if crashed_at:
            self._link.outages.interrupted(crashed_at, Phrase("trouble.crashed"), now)
        if now.utc >= self.day_ends:
            self._open_day(now)
        self._note_settings(flatten(self._config), now)
        self._take_mandates(now)
        for halted in desk.conditions.halts.values():
            text = Phrase("trouble.still_halted", why=halted.text)
            self._record(Alert(now.utc, halted.symbol, "halt", text))
        self.snapshot(now)

    def move_on(self, now: Now) -> None:
        self._open_day(now)
        self.snapshot(now)

    def judged_since(self, symbol: str) -> datetime:
        """For the whole desk, since when all of its instruments have been."""
        began = {e.record.symbol: e.record.at for e in self._journal.reader.entries([DutyBegan])}
        return max(began[post.symbol] for post in self._desk.posts_of(symbol))

    def snapshot(self, now: Now) -> None:
        link = self._link
        self._record(
            records.Snapshot(
                now.utc, "", self._desk.state, link.numbers, link.outages.latest, self._settings
            )
        )

    def rejudge(self, now: Now) -> None:
        """Reports have come for days that are over. The journal must hold all that we know."""
        history, desk = History(self._journal.reader), self._desk
        posts, desk.outdated = desk.outdated, {}
        for post in posts:
            late, symbol = post.monitor.late, post.symbol
            began = [fact for fact in late if isinstance(fact, DutyBegan)]
            if began:
                opening = Opening(day=history.day_of(began[0].at), holding=began[0].quantity)
            else:
                opening = history.opening_before(symbol, history.day_of(min(f.at for f in late)))
            days = [opening.day + n * DAY for n in range((desk.day - opening.day).days)]
            earlier = [fact for day in days for fact in history.facts(day, symbol).get(symbol, ())]
            judged = {
                day: entry.record for day in days if (entry := history.judged.get((day, symbol)))
            }
            post.monitor.rejudge(opening, earlier, judged, now.utc)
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
        self.day_ends = self._schedule.moment(today + DAY)

    def _note_settings(self, settings: dict[str, str], now: Now) -> None:
        if changes := changed(self._settings, settings):
            self._record(records.SettingsChanged(now.utc, "", changes))
        self._settings = settings

    def _refuse_unsafe_changes(self) -> None:
        config = self._config
        for symbol, post in self._desk.posts.items():
            zone = self._mandates.latest[symbol].schedule.timezone
            if zone != self._schedule.timezone:
                raise InputError(
                    f"{config.path}: [schedule] timezone: the journal's days are those of {zone}; "
                    "another zone needs another state_dir"
                )
            if symbol not in config.instruments and post.blotter.all_open():
                raise InputError(
                    f"{config.path}: {symbol} is no longer here, but its orders may still rest. "
                    "Put it back, start mmbot and stop it, and then remove it"
                )

    def _take_mandates(self, now: Now) -> None:
        desk, config = self._desk, self._config
        if config.mandates == self._mandates.latest:
            return
        for symbol in [symbol for symbol in desk.posts if symbol not in config.instruments]:
            self._retire(desk.posts[symbol], now)
        since = desk.day + DAY if self._today_is_over(now.utc) else desk.day
        self._mandates.editions.append(records.Configured(now.utc, "", since, config.mandates))
        self._record(self._mandates.editions[-1])
        for post in desk.posts.values():
            post.monitor.mandate_changed()
        for symbol, instrument in config.instruments.items():
            if symbol not in desk.posts:
                self._admit(instrument, now)

    def _today_is_over(self, now: datetime) -> bool:
        """By the old file and the new alike, so that tomorrow's hours do not rewrite today."""
        desk = self._desk
        judged = any(DayJudged in post.monitor.watch.said for post in desk.posts.values())
        hours = (mandate.hours(desk.day) for mandate in self._config.mandates.values())
        return judged and all(not spans or spans[-1][1] <= now for spans in hours)

    def _retire(self, post: Post, now: Now) -> None:
        day = post.monitor.day
        if day.duty.hours and day.duty.hours[0][0] < now.utc:
            post.monitor.close(now.utc)
        self._desk.retire(post)

    def _admit(self, instrument: Instrument, now: Now) -> None:
        desk, mandate = self._desk, instrument.mandate
        returning = mandate.symbol in desk.retired
        holding = desk.retired.pop(mandate.symbol, mandate.position)
        since: date | None = None if returning else mandate.status_start
        at = min(now.utc, self._schedule.moment(since)) if since else now.utc
        state = PostState(MonitorState(Opening(day=desk.day, holding=holding)))
        post = desk.open_post(self._quoter(instrument), state)
        post.monitor.confirm(DutyBegan(at, mandate.symbol, holding))
