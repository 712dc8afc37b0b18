"""Our ClOrdIDs: RUN-ORDER for an order, and RUN-ORDER-N for each request about it, in base 36.

So any report leads back to its order with no table of aliases. RUN is the second at which the
daemon started, which keeps ids apart from those of a journal that has since been lost.
"""

import re

DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_OURS = re.compile(r"([0-9A-Z]{6,7})-[0-9A-Z]{1,6}(?:-([0-9A-Z]{1,6}))?")
_DAY_SECONDS = 86_400


def base36(number: int) -> str:
    digits = ""
    while number or not digits:
        number, digit = divmod(number, 36)
        digits = DIGITS[digit] + digits
    return digits


def order_id_in(client_id: str) -> str:
    return client_id.rpartition("-")[0] if client_id.count("-") == 2 else client_id


def request_number_in(client_id: str) -> int:
    ours = _OURS.fullmatch(client_id)
    return int(ours[2], 36) if ours and ours[2] else 0


class Ids:
    def __init__(self) -> None:
        self._stem, self._count, self._recent_runs = "", 0, range(0)
        self.runs: set[int] = set()  # all that the journal knows of

    def begin_run(self, last_run: int, started_seconds: int) -> int:
        run = max(last_run + 1, started_seconds)
        self._stem, self._recent_runs = base36(run), range(last_run or run - _DAY_SECONDS, run)
        self.runs.add(run)
        return run

    def new(self) -> str:
        self._count += 1
        return f"{self._stem}-{base36(self._count)}"

    def is_of_a_recent_run(self, client_id: str) -> bool:
        """The journal's last run, or one after it: those whose records a journal can have lost."""
        return _run_of(client_id) in self._recent_runs

    def is_ours(self, client_id: str) -> bool:
        """Another mmbot on the account has ids of the same shape, but not of the same runs."""
        return _run_of(client_id) in self.runs or self.is_of_a_recent_run(client_id)


def _run_of(client_id: str) -> int:
    ours = _OURS.fullmatch(client_id)
    return int(ours[1], 36) if ours else -1
