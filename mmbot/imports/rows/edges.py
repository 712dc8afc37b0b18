"""What a table holds besides its records: a title, totals, headings, signatures, odd columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from mmbot.errors import InputError
from mmbot.files.layout import Layout
from mmbot.files.tables import Column, Skip, Table, names_a_total
from mmbot.files.units import time_zone
from mmbot.files.values import SIDES, parse_text, shown
from mmbot.imports.notes import FileRead
from mmbot.imports.rows.our_columns import EVENTS
from mmbot.imports.scope import Scope
from mmbot.words import Phrase

_MOMENT = re.compile(r"\d\d?:\d\d|\d{1,4}[./-]\d\d?[./-]\d\d")
_GLUED = re.compile(r"(.*?[;,\t|]\S){4}")  # a row with another delimiter than the table's
_FIGURES = ("price", "quantity", "position")
_OWNERS_WORDS = {
    "account": re.compile(r"\b((суб)?сч[её]т\w?|(sub)?account|acct?|портфель|portfolio)\b", re.I),
    "mode": re.compile(
        r"\b(режим\w?|класс\w?|board|class|mode)\b|^trading session id$"
        r"|^(код )?(рын(ок|ка)|(торговая )?площадк[аи]|секци[яи])$|^(market|venue)( id| code)?$",
        re.I,
    ),
    "client_code": re.compile(r"^(клиент|client)$", re.I),
}
_BETWEEN_WORDS = re.compile(r"[\s_]+|(?<=[a-zа-я])(?=[A-ZА-Я])")
_OTHER_PARTY = re.compile("контрагент|counter|contra", re.I)
_ZONE_IN_TEXT = re.compile(
    r"(?P<stamp>\d:\d\d\W{0,3})?\b(?P<zone>(UTC|GMT)\b( ?[+-][\d:]+)?)", re.I
)
_OWN_OFFSET = re.compile(r":\d\d(\.\d+)? ?([+-]\d|z|utc|gmt|msk|мск)|^\s*\d{10}", re.I)

_Record = tuple[int, list[str]]


def table_of(
    layout: Layout,
    columns: Sequence[Column],
    scope: Scope,
    file: FileRead,
    headings: bool,
    max_rows: int,
) -> Table:
    """Without `headings`, text may only follow the last row: between two, it might say that the
    rows below it are of another account or day."""
    if not scope.adds_up:
        layout = replace(layout, records=_with_one_owner(layout, scope, file))
    table = Table(layout, columns, max_rows, _skipping_text(layout, scope, file, headings))
    _heed_a_zone_above(table, layout.above, columns, scope)
    return table


def _heed_a_zone_above(table: Table, above: str, columns: Sequence[Column], scope: Scope) -> None:
    """Text over the header may give the times' zone, or only that of the report's own stamp."""
    timed = [each.name for each in columns if each.units is time_zone]
    if any(map(table.unit, timed)) or table.has("time_zone"):
        return
    for found in _ZONE_IN_TEXT.finditer(above):
        with suppress(ValueError):
            named, now = time_zone(found["zone"]), datetime.now()
            if named and named.utcoffset(now) == scope.zone.utcoffset(now):
                continue
        if any(_OWN_OFFSET.search(cell) for name in timed for cell in table.sample(name)[:1]):
            return
        doubt = Phrase("remark.zone_above", zone=found["zone"])
        if not (found["stamp"] or scope.adds_up):
            raise InputError(Phrase("place.says", place=table.name, text=doubt))
        scope.remark(table.name, doubt)


def _with_one_owner(layout: Layout, scope: Scope, file: FileRead) -> Iterator[_Record]:
    """Refuses an unknown column that may say whose a row is, if it varies in one instrument."""
    suspects = {
        position: ours
        for position, title in enumerate(layout.header)
        if position not in layout.positions.values() and not _OTHER_PARTY.search(title)
        for ours, words in _OWNERS_WORDS.items()
        if ours not in (*layout.positions, *layout.mapped)
        and words.search(_BETWEEN_WORDS.sub(" ", title).strip())
    }
    first: dict[tuple[int, str], str] = {}

    def cell(cells: list[str], position: int) -> str:
        return cells[position].strip() if position < len(cells) else ""

    def checked(record: _Record) -> _Record:
        row, cells = record
        symbol = scope.symbol(cell(cells, layout.positions["instrument"])) or ""
        for position, ours in suspects.items():
            title, value = layout.header[position], cell(cells, position)
            if value and value != title and first.setdefault((position, symbol), value) != value:
                raise file.error(row, None, Phrase("refused.owner", title=shown(title), ours=ours))
        return record

    return map(checked, layout.records) if suspects else layout.records


def _skipping_text(layout: Layout, scope: Scope, file: FileRead, headings: bool) -> Skip:
    """Notes what it leaves out. A row in doubt is a record, and is refused if it is a bad one."""
    width, instrument = len(layout.header), layout.positions["instrument"]
    figures = [layout.positions[name] for name in _FIGURES if name in layout.positions]
    side = layout.positions.get("side", instrument)
    last_text: list[tuple[int, str]] = []

    def is_total(filled: list[str]) -> bool:
        named = any(names_a_total(cell) and not scope.symbol(cell) for cell in filled[:2])
        return named and not (any(map(_MOMENT.match, filled)) and any(c in SIDES for c in filled))

    def is_nobodys(cells: Sequence[str]) -> bool:
        """A whole row of a statement, with neither an instrument nor a side."""
        return headings and len(cells) == width and not (cells[instrument] + cells[side]).strip()

    def is_text(cells: Sequence[str], filled: list[str]) -> bool:
        figured = all(at < len(cells) and cells[at].strip()[:1].isdigit() for at in figures)
        labelled = not filled[0][0].isdigit() and not any(map(_MOMENT.match, filled))
        if is_nobodys(cells) and (labelled or not figured):
            return True
        if figured or any(
            cell in SIDES or cell in EVENTS or scope.symbol(cell) or _GLUED.match(cell)
            for cell in filled
        ):
            return False
        if not filled[0][0].isdigit():
            return True
        worded = any(map(str.isalpha, "".join(filled)))
        return (worded or not cells[0].strip()) and not any(map(_MOMENT.match, filled))

    def skip(number: int, cells: Sequence[str]) -> bool:
        whole = len(cells) == width and cells[instrument] and not last_text
        if whole and (cells[0] in scope.routings or (cells[0][:1].isdigit() and cells[1] != "2")):
            return False
        filled = [text for cell in cells if (text := parse_text(cell))] or [""]
        if len(filled) > 2 and filled == [str(n) for n in range(1, len(filled) + 1)]:
            return True
        total = is_total(filled)
        if total or (filled[0] and is_text(cells, filled)):
            scope.leave_out(("text", text := " ".join(filled)[:200]), file, number)
            last_text.extend([(number, text)] * (not total and not headings and not last_text))
            return True
        if last_text:
            row, text = last_text[0]
            raise file.error(row, None, Phrase("refused.heading", text=shown(text)))
        return False

    return skip
