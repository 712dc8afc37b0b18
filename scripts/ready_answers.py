#!/usr/bin/env python3
"""How often a requote is ready before its fill, on a MOEX evening and on a tape of real trades."""

import argparse
import tempfile
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from mmbot.journal.records import FixReceived
from mmbot.record import Record
from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World
from mmbot.trading.records import RequestSent

EVENING = date(2026, 12, 21)


def count(programme: str, tape: Path | None, *, step_down: bool) -> str:
    counts = Counter[str]()

    def hear(records: Sequence[Record]) -> None:
        for record in records:
            if isinstance(record, FixReceived) and "\x01150=F\x01" in record.message:
                counts["whole" if "\x0139=2\x01" in record.message else "partial"] += 1
            counts["ready"] += isinstance(record, RequestSent) and record.ahead

    with tempfile.TemporaryDirectory() as folder:
        changes, day = {"quoting": {"step_down": step_down}}, None if tape else EVENING
        desk = prepare(None, programme, day, tape, changes=changes, folder=Path(folder))
        world = World(desk.config, desk.first_day, seed=1, tape=desk.tape)
        world.bot.thinks = True
        world.bot.listeners.append(hear)
        world.run()
    return "{partial} partial fills, {whole} whole, {ready} answered ahead".format_map(counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tape", type=Path, nargs="?", help="as for mmbot --dry-run --tape")
    runs = [("moex-evening-bonds", None)]
    if tape := parser.parse_args().tape:
        runs.append(("bcse-share", tape))
    for programme, trades in runs:
        for step_down in (True, False):
            found = count(programme, trades, step_down=step_down)
            print(f"{programme}, step down {'on' if step_down else 'off'}: {found}")


if __name__ == "__main__":
    main()
