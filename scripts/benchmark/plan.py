"""How much to measure, and what comes of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


@dataclass(frozen=True)
class Plan:
    samples: int = 5000
    warm_up: int = 300
    turn: int = 100  # samples, before the next contender's
    launches: int = 11
    burst: int = 10_000
    idle_seconds: int = 60
    evenings: int = 30
    year_days: int = 250
    folder: Path | None = None


QUICK = Plan(200, 20, 50, launches=3, burst=1000, idle_seconds=3, evenings=2, year_days=3)


class Line(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None


def ratio(measure: str, value: float, most: float | None = None) -> Line:
    if most is None:
        return Line(measure, f"{value:.2f} x")
    return Line(measure, f"{value:.2f} x", f"<= {most} x", value <= most)
