"""Which store holds a desk's journal. Every command that reads one comes through here."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mmbot.config.toml_file import journal_url_of, state_dir_of
from mmbot.errors import InputError
from mmbot.journal.database import Database, Place
from mmbot.journal.format import ELSEWHERE_NAME, FILE_NAME
from mmbot.journal.reader import Reader
from mmbot.words import Phrase

if TYPE_CHECKING:
    from mmbot.config.desk_file import Config


def open_journal(desk: "Config | Path") -> Reader:
    """`desk` is loaded, or is a desk file or a state folder. NoJournalError if it has none yet."""
    return Reader.open(journal_to_read(desk))


def journal_to_read(desk: "Config | Path") -> Place:
    """A URL must not hide a file that has yet to be moved in, or that is another desk's."""
    place = journal_of(desk)
    if isinstance(place, Database):
        file = _state_dir(desk) / FILE_NAME
        with suppress(PermissionError):  # an officer needs no right to the state folder
            if file.exists() and not file.with_name(ELSEWHERE_NAME).exists():
                raise InputError(Phrase("database.not_moved_in", file=file, place=place))
    return place


def journal_of(desk: "Config | Path") -> Place:
    """Of a desk file, only the keys that say where it is need be sound."""
    if isinstance(desk, Path):
        url = journal_url_of(desk)
    else:
        url = desk.secret(desk.settings.journal, "url")
    return Database.at(url) if url else _state_dir(desk) / FILE_NAME


def _state_dir(desk: "Config | Path") -> Path:
    if not isinstance(desk, Path):
        return desk.state_dir
    return desk if desk.is_dir() else state_dir_of(desk)
