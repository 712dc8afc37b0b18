"""How each file was read, what was left out, and what is doubtful: all for the officer to check."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mmbot.errors import InputError
from mmbot.files.text import one_line
from mmbot.files.values import shown
from mmbot.words import Phrase, joined

MAX_REMARKS = 100  # the rest are only counted
MAX_VALUES_LEFT_OUT = 1000
MAX_ROWS_NAMED = 20  # of those left out for one value
MOST_SHOWN = 5

Reason = tuple[str, str]  # a column, and the value in it for which a row is left out


class Remark(NamedTuple):
    place: str
    text: str


@dataclass
class FileRead:
    name: str
    layout: str
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)  # their titles, by our names
    unused_columns: list[str] = field(default_factory=list)
    zone: str = ""
    in_lots: bool = False

    def place(self, row: int, column: str | None = None) -> str:
        if title := self.columns.get(column or ""):
            return Phrase("place.cell", file=self.name, row=row, column=one_line(title))
        return Phrase(
            "place.line" if self.layout == "fix" else "place.row", file=self.name, row=row
        )

    def error(self, row: int, column: str | None, reason: object) -> InputError:
        return InputError(Phrase("place.says", place=self.place(row, column), text=reason))

    def described(self, alike: Sequence["FileRead"] = ()) -> list[Phrase]:
        """A line for the file, and then those for its columns."""
        name, rows = one_line(self.name), sum(file.rows for file in (self, *alike))
        taken = [
            ours if ours == theirs else f"{ours}={shown(theirs)}"
            for ours, theirs in self.columns.items()
        ]
        unused = list(map(shown, self.unused_columns))
        parts = [
            Phrase(f"layout.{self.layout}"),
            rows and Phrase("read.rows", rows=rows),
            self.zone and Phrase("read.zone", zone=self.zone),
            self.in_lots and Phrase("read.lots"),
        ]
        names = Phrase("read.alike", file=name, count=len(alike)) if alike else name
        said = joined("; ", (part for part in parts if part and isinstance(part, str)))
        lines = [Phrase("place.says", place=names, text=said)]
        lines += [Phrase("read.columns", columns=taken)] if taken else []
        return lines + ([Phrase("read.unused", columns=unused)] if unused else [])


class Notes:
    def __init__(self) -> None:
        self.files: list[FileRead] = []
        self.left_out: Counter[Reason] = Counter()
        self.remarked: list[Remark] = []
        self.more_remarks = 0
        self._rows_left_out: defaultdict[Reason, list[dict[str, Any]]] = defaultdict(list)

    def leave_out(self, reason: Reason, file: FileRead | None = None, row: int = 0) -> None:
        if reason not in self.left_out and len(self.left_out) >= MAX_VALUES_LEFT_OUT:
            reason = reason[0], "..."
        self.left_out[reason] += 1
        if file and len(rows := self._rows_left_out[reason]) < MAX_ROWS_NAMED:
            rows.append({"file": file.name, "row": row})

    def leave_out_repeat(self, file: int, row: int) -> None:
        self.leave_out(("repeat", self.files[file].name), self.files[file], row)

    def remark(self, place: str, text: str) -> None:
        """Something doubtful that did not stop the reading."""
        if len(self.remarked) < MAX_REMARKS:
            self.remarked.append(Remark(place, text))
        else:
            self.more_remarks += 1

    def described(self) -> list[list[Phrase]]:
        """Files that were read alike are told of once."""
        alike: dict[str, list[FileRead]] = {}
        for file in self.files:
            how = file.layout, file.columns, file.unused_columns, file.zone
            alike.setdefault(repr(how), []).append(file)
        return [first.described(others) for first, *others in alike.values()]

    def remarks(self, left_out_as: str = "left_out.rows") -> list[str]:
        """What was left out, and then the remarks."""
        most = self.left_out.most_common(MOST_SHOWN)
        said: list[str] = [
            Phrase(left_out_as, count=count, what=Phrase(f"left_out.{what}"), value=shown(value))
            for (what, value), count in most
        ]
        if rest := self.left_out.total() - sum(count for _, count in most):
            said.append(Phrase("left_out.more", count=rest))
        said += [
            Phrase("place.says", place=one_line(place), text=one_line(text))
            for place, text in self.remarked
        ]
        return said + [Phrase("read.more_remarks", count=self.more_remarks)] * (
            self.more_remarks > 0
        )

    def document(self) -> dict[str, Any]:
        return {
            "files": self.files,
            "left_out": [
                {"reason": what, "value": value, "count": count, "rows": rows}
                for (what, value), count in self.left_out.most_common()
                for rows in [self._rows_left_out[what, value]]
            ],
            "remarks": [remark._asdict() for remark in self.remarked],
            "more_remarks": self.more_remarks,
        }
