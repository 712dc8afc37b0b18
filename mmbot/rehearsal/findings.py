"""What a check found, as a code with values. words/rehearsal.toml has the sentences."""

from typing import Final, Literal, NamedTuple, get_args

Check = Literal[
    "logon",
    "clock",
    "market_data",
    "order",
    "lots",
    "status",
    "replace",
    "resend",
    "cancel",
    "refusals",
    "disconnect",
    "nothing_left",
]
CHECKS: Final[tuple[Check, ...]] = get_args(Check)
Result = Literal["passed", "failed", "not_tried"]


class Finding(NamedTuple):
    result: Result
    code: str
    advice: str  # a code too; most findings have advice under their own
    values: dict[str, object]


def passed(code: str, **values: object) -> Finding:
    return Finding("passed", code, code, values)


def failed(code: str, advice: str = "", /, **values: object) -> Finding:
    return Finding("failed", code, advice or code, values)


def not_tried(code: str, **values: object) -> Finding:
    return Finding("not_tried", code, code, values)


class CheckEnded(Exception):
    """A step that many checks share has settled the one in hand."""

    def __init__(self, finding: Finding) -> None:
        self.finding = finding
