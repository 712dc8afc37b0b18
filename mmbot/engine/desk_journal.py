"""Which store holds a desk's journal. Every command that reads one comes through here."""

from pathlib import Path
from typing import TYPE_CHECKING

from mmbot.config.toml_file import journal_url_of, state_dir_of
from mmbot.journal.database import Database, Place
from mmbot.journal.format import FILE_NAME
from mmbot.journal.reader import Reader

if TYPE_CHECKING:
    from mmbot.config.desk_file import Config


def open_journal(desk: "Config | Path") -> Reader:
    """`desk` is loaded, or is a desk file or a state folder. NoJournalError if it has none yet."""
    return Reader.open(journal_of(desk))


def journal_of(desk: "Config | Path") -> Place:
    """Of a desk file, only the keys that say where it is need be sound."""
    if isinstance(desk, Path):
        url, state_dir = journal_url_of(desk), desk if desk.is_dir() else state_dir_of(desk)
    else:
        url, state_dir = desk.secret(desk.settings.journal, "url"), desk.state_dir
    return Database.at(url) if url else state_dir / FILE_NAME
