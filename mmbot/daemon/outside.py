"""The desk as another process sees it, with or without a daemon or a journal."""

from datetime import UTC, datetime

from msgspec import structs

from mmbot.compliance.monitor import MonitorState
from mmbot.compliance.verdict import Opening
from mmbot.config.desk_file import Config
from mmbot.engine.desk_journal import open_journal
from mmbot.engine.status import DeskStatus, InstrumentStatus, instrument_status, status_from_journal
from mmbot.journal.errors import NoJournalError
from mmbot.reports.standing import revocation_warnings
from mmbot.trading.conditions import Conditions
from mmbot.trading.post import Post, PostState
from mmbot.trading.quoter import Quoter
from mmbot.trading.settings import Instrument
from mmbot.words import Language, Phrase


def read_status(config: Config) -> DeskStatus:
    now = datetime.now(UTC)
    try:
        with open_journal(config) as reader:
            status = status_from_journal(config, reader, now)
    except NoJournalError:
        local = now.astimezone(config.zone)
        status = DeskStatus(
            time=local,
            date=local.date(),
            member=config.settings.desk.member,
            running=False,
            link_trouble=Phrase("trouble.never_ran"),
            halt="",
            instruments=[],
        )
    known = {instrument.symbol for instrument in status.instruments}
    new = (instrument for symbol, instrument in config.instruments.items() if symbol not in known)
    status.instruments += [_not_begun(instrument, now) for instrument in new]
    return status


def read_warnings(config: Config, language: Language = "en") -> list[str]:
    """Of failures that count toward the revocation of the market maker's status."""
    try:
        with open_journal(config) as reader:
            return revocation_warnings(config, reader, datetime.now(UTC), language)
    except NoJournalError:
        return []


def _not_begun(instrument: Instrument, now: datetime) -> InstrumentStatus:
    mandate, conditions = instrument.mandate, Conditions()
    opening = Opening(day=mandate.schedule.day_of(now), holding=mandate.position)
    state = PostState(MonitorState(opening))
    post = Post(Quoter(instrument), lambda _: mandate, state, conditions, lambda _: None)
    status = instrument_status(post, conditions, now)
    note = Phrase("trouble.not_in_journal")
    return structs.replace(status, state="off_duty", note=note, breach_at=None)
