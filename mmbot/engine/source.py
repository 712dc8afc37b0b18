"""What the books, the operator and the dashboard need of the link that reports come by."""

from collections import Counter
from typing import Protocol

from mmbot.engine.outages import Outages
from mmbot.journal.records import Numbers


class Source(Protocol):
    outages: Outages
    refused_prices: Counter[str]

    @property
    def trouble(self) -> str:
        """Empty while reports come."""

    @property
    def numbers(self) -> Numbers: ...
