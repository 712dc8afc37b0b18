#!/usr/bin/env python3
"""Time `mmbot assess` on long order logs, and report its CPU time and peak memory.

    python scripts/bench_assess.py [--rows 1000000] [--only fix] [--only xlsx]

Exits 1 if a CSV or FIX log of up to a million rows costs over 20 s of CPU time or 200 MB.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count, islice
from pathlib import Path

from mmbot.files.sheets import write_xlsx

LIMIT_SECONDS, LIMIT_MB = 20, 200
CSV_LOGS = ("many-days", "one-day", "russian")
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
ASSESS = "from mmbot.cli import main; main()"
READ_ONLY = """
import sys
from pathlib import Path
from mmbot.config.desk_file import load_config
from mmbot.fix.dialects import DIALECTS
from mmbot.reports.order_log import Scope, read_events
config = load_config(Path(sys.argv[1]))
options = config.dialect_options()
scope = Scope(options.routings, config.zone)
for fact in read_events(Path(sys.argv[2]), scope, DIALECTS["fix44"](options)):
    pass
"""

Event = tuple[datetime, str, str, str, str, int]


def day_of_events(opens: datetime, rows: int) -> Iterator[Event]:
    """Each side in turn is placed, moved, filled in part and cancelled; no two times are alike."""
    step = timedelta(hours=6) / rows
    times = (opens + step * index for index in count())
    for cycle in count():
        mid = 10_000 + cycle % 40
        for side, price in (("buy", mid - 50), ("sell", mid + 50)):
            order, text = f"{side[0]}{cycle}", f"{price / 100:.2f}"
            yield next(times), "new", order, side, text, 400
            yield next(times), "replace", order, side, text, 350
            yield next(times), "fill", order, side, text, 1
            if cycle:
                yield next(times), "cancel", f"{side[0]}{cycle - 1}", side, text, 0


def events(rows: int, days: int) -> Iterator[Event]:
    for day in range(days):
        opens = datetime(2026, 1, 5, 10) + timedelta(days=day)
        yield from islice(day_of_events(opens, rows // days), rows // days)


def as_csv(rows: Iterator[Event]) -> Iterator[str]:
    yield "time,instrument,event,order_id,side,price,quantity\n"
    for at, event, order, side, price, quantity in rows:
        yield f"{at},BOND,{event},{order},{side},{price},{quantity}\n"


def as_russian_csv(rows: Iterator[Event]) -> Iterator[str]:
    words = {"new": "новая", "replace": "замена", "fill": "сделка", "cancel": "снятие"}
    words |= {"buy": "покупка", "sell": "продажа"}
    yield "Время;Инструмент;Событие;Номер заявки;Направление;Цена;Количество\r\n"
    for at, event, order, side, price, quantity in rows:
        figures = f"{price.replace('.', ',')};{quantity}"
        yield f"{at:%d.%m.%Y %H:%M:%S,%f};BOND;{words[event]};{order};{words[side]};{figures}\r\n"


def as_fix(rows: Iterator[Event]) -> Iterator[str]:
    states = {
        "new": "150=0|39=0|151=400|14=0",
        "replace": "150=5|39=0|151=350|14=0",
        "fill": "150=F|39=1|151=349|14=1|32=1|31={}",
        "cancel": "150=4|39=4|151=0|14=1",
    }
    for number, (at, event, order, side, price, _) in enumerate(rows, start=1):
        time = f"{at - timedelta(hours=3):%Y%m%d-%H:%M:%S.%f}"
        yield (
            f"{time} : 8=FIX.4.4|9=0|35=8|34={number}|49=X|52={time}|56=M|11={order}|37={order}|"
            f"17={number}|55=BOND|54={1 if side == 'buy' else 2}|44={price}|"
            f"{states[event].format(price)}|60={time}|10=000|\n"
        ).replace("|", "\x01")


def save(path: Path, name: str, rows: int) -> None:
    many_days = events(rows, days=100)
    if name == "xlsx":
        header = ("time", "instrument", "event", "order_id", "side", "price", "quantity")
        cells = (
            (at, "BOND", *words, Decimal(price), size) for at, *words, price, size in many_days
        )
        write_xlsx(path, header, cells)
        return
    lines = {
        "many-days": as_csv(many_days),
        "one-day": as_csv(events(rows, days=1)),
        "russian": as_russian_csv(many_days),
        "fix": as_fix(many_days),
    }
    with path.open("w", encoding="cp1251", newline="") as stream:
        stream.writelines(lines[name])


def measure(code: str, *arguments: str | Path) -> tuple[float, float, bytes]:
    """CPU seconds, peak megabytes and output of a process of its own."""
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([sys.executable, "-c", code, *arguments], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 1):
            sys.exit(f"the run failed with status {process.returncode}")
        output.seek(0)
        peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return usage.ru_utime + usage.ru_stime, peak_mb, output.read()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--only", choices=(*CSV_LOGS, "fix", "xlsx"), action="append")
    options = parser.parse_args()
    over = False
    print(f"{options.rows:,} rows\nlog        days judged  CPU s  of it reading  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        desk, log = Path(folder, "desk.toml"), Path(folder, "log")
        desk.write_text(DESK)
        for name in options.only or CSV_LOGS:
            save(log, name, options.rows)
            seconds, peak_mb, output = measure(ASSESS, "assess", "--config", desk, log, "--json")
            reading_seconds, _, _ = measure(READ_ONLY, desk, log)
            judged = len(json.loads(output)["days"])
            print(
                f"{name:<10} {judged:>11} {seconds:>6.1f} {reading_seconds:>14.1f} {peak_mb:>8.0f}"
            )
            if name != "xlsx" and options.rows <= 1_000_000:
                over |= seconds > LIMIT_SECONDS or peak_mb > LIMIT_MB
    return int(over)


if __name__ == "__main__":
    sys.exit(main())
