#!/usr/bin/env python3
"""Time `mmbot assess` on long logs in each layout, and report its CPU time and peak memory.

    python scripts/bench_assess.py [--rows 1000000] [--only fix] [--only quik] [--keep FOLDER]

Each log is also run at a tenth of its length. Exits 1 if one takes over twice the time of our own
CSV, over 200 MB, or over eleven times as long as its tenth. A workbook is only measured.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count, groupby, islice
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent))  # for tests.support

from mmbot.files.sheets import write_xlsx
from tests.support import layouts
from tests.support.layouts import Event

MOST_TIMES_CSV, MOST_MB, MOST_TIMES_A_TENTH = 2, 200, 11
DAYS = 100
DESK = """
[programme]
rules = "bcse-bond"
[schedule]
timezone = "Europe/Minsk"
periods = [["10:00", "16:00"]]
[[instruments]]
symbol = "BOND"
tick = "0.01"
"""


def day_of_events(opens: datetime, rows: int, numbers: Iterator[int]) -> Iterator[Event]:
    """Each side in turn is placed, filled in part, and cancelled; no two times are alike."""
    step = timedelta(hours=6) / rows
    times = (opens + step * index for index in count())
    resting: dict[str, Event] = {}
    for cycle in count():
        for side, away in (("buy", -50), ("sell", 50)):
            price = Decimal(10_000 + cycle % 40 + away).scaleb(-2)
            yield (order := Event(next(times), "new", next(numbers), side, price, 400))
            yield Event(next(times), "fill", order.order, side, price, 1, next(numbers))
            if old := resting.get(side):
                yield Event(next(times), "cancel", old.order, side, old.price, 399)
            resting[side] = order


def events(rows: int, days: int = DAYS) -> Iterator[Event]:
    numbers = count(83_000_000_001)
    for day in range(days):
        opens = datetime(2026, 1, 5, 10) + timedelta(days=day)
        yield from islice(day_of_events(opens, rows // days, numbers), rows // days)


def ours(rows: Iterator[Event]) -> Iterator[str]:
    yield "time,instrument,event,order_id,side,price,quantity\n"
    for at, event, order, side, price, quantity, _, _ in rows:
        yield f"{at},BOND,{event},{order},{side},{price},{quantity}\n"


def russian(rows: Iterator[Event]) -> Iterator[str]:
    words = {"new": "новая", "fill": "сделка", "cancel": "снятие"}
    words |= layouts.OPERATIONS
    yield "Время;Инструмент;Событие;Номер заявки;Направление;Цена;Количество\r\n"
    for at, event, order, side, price, quantity, _, _ in rows:
        figures = f"{layouts.comma(price)};{quantity}"
        yield f"{at:%d.%m.%Y %H:%M:%S,%f};BOND;{words[event]};{order};{words[side]};{figures}\r\n"


Files = Iterable[tuple[str, Iterable[str]]]


def by_day(name: str, write: Callable[[Iterator[Event]], Iterator[str]], rows: int) -> Files:
    days = groupby(events(rows), lambda event: event.at.date())
    return ((name.format(day), write(its_events)) for day, its_events in days)


def with_orders(write: Callable[[Iterator[Event]], Iterator[str]], rows: int, days: int) -> Files:
    """An order and its trade are two rows, and three events."""
    yield "orders", layouts.quik_orders(events(rows * 3 // 2, days))
    yield "trades", write(events(rows * 3 // 2, days))


LOGS: dict[str, Callable[[int], Files]] = {
    "many-days": lambda rows: [("log", ours(events(rows)))],
    "one-day": lambda rows: [("log", ours(events(rows, days=1)))],
    "russian": lambda rows: [("log", russian(events(rows)))],
    "fix": lambda rows: [("log", layouts.fix(events(rows)))],
    "fix-one-day": lambda rows: [("log", layouts.fix(events(rows, days=1)))],
    "fix-rotated": lambda rows: by_day("{}.log.gz", layouts.fix, rows),
    "quik": lambda rows: with_orders(layouts.quik_trades, rows, DAYS),
    "quik-one-day": lambda rows: with_orders(layouts.quik_trades, rows, 1),
    "sem03": lambda rows: with_orders(layouts.sem03, rows, DAYS),
    "moex-log": lambda rows: by_day("OrderLog{:%Y%m%d}.txt", layouts.moex_log, rows),
}


def save(folder: Path, name: str, rows: int) -> list[Path]:
    if not folder.exists():
        folder.mkdir()
        if name == "xlsx":
            header = ("time", "event", "order_id", "side", "price", "quantity", "instrument")
            write_xlsx(folder / "log", header, ((*e[:6], e.symbol) for e in events(rows)))
        for file_name, lines in LOGS[name](rows) if name in LOGS else ():
            opener = gzip.open if file_name.endswith(".gz") else open
            with opener(folder / file_name, "wt", encoding="cp1251", newline="") as stream:
                stream.writelines(lines)
    return sorted(folder.iterdir())


def measure(desk: Path, files: list[Path]) -> tuple[float, float, int]:
    """CPU seconds, peak megabytes and days judged, of a process of its own."""
    command = [sys.executable, "-m", "mmbot", "assess", "--json", "--config", desk, *files]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as notes:
        process = subprocess.Popen(command, stdout=output, stderr=notes)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        notes.seek(0)
        if process.returncode not in (0, 1) or not (answer := output.read()):
            sys.exit(notes.read().decode())
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, peak_mb, len(json.loads(answer)["days"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--only", choices=(*LOGS, "xlsx"), action="append")
    parser.add_argument("--keep", type=Path, help="write the logs here, and use them again")
    options = parser.parse_args()
    over, csv_seconds = False, 0.0
    print(f"{options.rows:,} rows\nlog           days  CPU s  x CSV  x its tenth  peak MB")
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        (desk := folder / "desk.toml").write_text(DESK)
        for name in dict.fromkeys(["many-days", *(options.only or LOGS)]):
            (tenth, _, _), (seconds, peak_mb, days) = (
                measure(desk, save(folder / f"{name}-{rows}", name, rows))
                for rows in (options.rows // 10, options.rows)
            )
            csv_seconds = csv_seconds or seconds
            ratio, growth = seconds / csv_seconds, seconds / tenth
            figures = f"{seconds:>6.1f} {ratio:>6.2f} {growth:>12.1f} {peak_mb:>8.0f}"
            print(f"{name:<13} {days:>4} {figures}", flush=True)
            missed = ratio > MOST_TIMES_CSV or growth > MOST_TIMES_A_TENTH or peak_mb > MOST_MB
            over |= missed and name != "xlsx"
    return int(over)


if __name__ == "__main__":
    sys.exit(main())
