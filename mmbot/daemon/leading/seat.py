"""A daemon's claim to write the journal, kept from one term of leading to the next.

This is one machine's SQLite file, which only another program's lock can keep from us. `standby`
extends it to a journal that two machines share.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from mmbot.config.desk_file import Config
from mmbot.daemon.driver import Driver
from mmbot.engine.core import Given
from mmbot.errors import InputError
from mmbot.journal.errors import JournalAwayError
from mmbot.journal.lock import Lock
from mmbot.journal.store import Journal
from mmbot.words import Phrase, message_of

Warn = Callable[[str, str], None]  # an alert's code and text, for when no engine can record it


class Seat:
    is_shared = False
    look_seconds = 1.0  # between tries to take it

    def __init__(self, config: Config, lock: Lock, warn: Warn) -> None:
        self.config, self._lock, self._warn = config, lock, warn
        self.trouble = ""  # with the journal, while we wait for it
        self.interruption = ""  # what cut the last term short, where that was no crash of ours
        self._kills: list[Given] = []  # not on record yet, and not to be forgotten
        self._news: list[tuple[str, str]] = []  # alerts for the next term to record

    def take(self) -> Journal | None:
        """None if it is not to be had just now."""
        try:
            sync = self.config.settings.journal.sync
            return Journal.open(self._lock.path.parent, sync=sync, lock=self._lock)
        except JournalAwayError as error:
            self.missed(error)
            return None

    def missed(self, error: JournalAwayError) -> None:
        if not self.trouble:
            self._warn("journal_away", Phrase("journal.trying_again", error=error))
        self.trouble = message_of(error)

    def begin(self, driver: Driver) -> None:
        """The engine has recovered, and has not connected yet."""
        engine, self.trouble, self.interruption = driver.engine, "", ""
        while self._news:
            driver.call(engine.alert, *self._news.pop(0))
        while self._kills and not engine.failure:
            try:
                driver.call(engine.obey, *self._kills.pop(0))
            except InputError:  # it is on record as refused, or is among the engine's unrecorded
                continue

    async def keep(self, driver: Driver) -> None:
        """For as long as the term lasts."""

    def end(self, driver: Driver) -> None:
        engine = driver.engine
        self._kills += engine.unrecorded_kills
        if error := engine.journal_error:
            self.trouble = error.problem
            self.interruption = Phrase("journal.interruption", problem=error.problem)

    async def pass_on(self, request: Mapping[str, str], who: str) -> str:
        """A command that comes while we have no engine."""
        if request.get("command") != "kill":
            raise InputError(Phrase("journal.not_done", problem=self.trouble))
        self._kills.append(Given(request, who))
        return Phrase("journal.kill_kept")

    def reloaded(self, config: Config) -> None:
        """The next term begins on it, as a restart would; but in the same folder and store."""
        now, before = config.settings, self.config.settings
        kept: dict[str, object] = {"journal": before.journal}
        if now.desk.state_dir != before.desk.state_dir:
            kept["desk"] = now.desk.model_copy(update={"state_dir": before.desk.state_dir})
        self.config = replace(config, settings=now.model_copy(update=kept))

    def close(self) -> None:
        """When the daemon stops."""
