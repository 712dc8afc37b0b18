"""What every letter has: its addressee, its date and its signature."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from mmbot.config.desk_file import Config
from mmbot.files.text import one_line
from mmbot.reports.standing import is_regulated
from mmbot.reports.words import Voice

BLANK = "_" * 16  # for what only the officer knows


class Draft(NamedTuple):
    text: str
    notes: list[str]  # for the officer, not for the exchange


def member(config: Config) -> str:
    return config.settings.desk.member or BLANK


def named(config: Config, symbols: Iterable[str]) -> str:
    names = {symbol: mandate.name for symbol, mandate in config.mandates.items()}
    return ", ".join(f"{names[s]} ({s})" if names.get(s) else s for s in symbols)


def framed(
    config: Config,
    say: Voice,
    dated: date,
    title: str,
    body: Iterable[str],
    *,
    sealed: bool = False,
) -> str:
    """A paragraph is one line, so that it reflows when pasted onto the desk's letterhead."""
    status = config.settings.status
    to_chairman = is_regulated(next(iter(config.mandates.values())))
    exchange = say.name(config.programme.exchange)
    name = status.signatory or say("letter.name", blank=BLANK)
    blocks = [
        f"{member(config)}\n{say('letter.number', blank=BLANK, day=dated)}",
        f"{say('letter.chairman')}\n{exchange}" if to_chairman else exchange,
        title,
        *("\n".join(map(one_line, paragraph.split("\n"))) for paragraph in body if paragraph),
        say("letter.contact", contact=status.contact or BLANK),
        status.signatory_title or say("letter.post", blank=BLANK),
        f"{say('letter.signature', blank=BLANK)}    {name}",
        *[say("letter.seal")] * sealed,
    ]
    return "\n\n".join(blocks) + "\n"
