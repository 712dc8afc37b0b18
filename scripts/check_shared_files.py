#!/usr/bin/env python3
"""Check the readers on Moscow Exchange's own files, which this project may not carry.

    python scripts/check_shared_files.py FOLDER

FOLDER holds the three files named below. Expected values come from the programme's text and from
the JSON itself, read here without mmbot's readers.
"""

import json
import re
import sys
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from msgspec import structs

from mmbot.config.programme_file import load_programme, programme_path
from mmbot.config.programme_import import read_listings
from mmbot.files.iss import read_securities
from mmbot.imports.tape import read_tape

PROGRAMME = "sources/moex-evening-bonds-programme.ru.txt"
BONDS = "data/moex-iss-bonds-2024-02-15.json"
TRADES = "data/moex-iss-trades-gazp-2024-02-16.json"
DAY = date(2026, 12, 21)

Checks = Iterator[tuple[str, bool]]


def records(path: Path, block: str) -> list[dict]:
    table = json.loads(path.read_text("utf-8"), parse_float=Decimal)[block]
    return [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]


def programme_rows(path: Path) -> Iterator[tuple]:
    for line in re.findall(r"^\d+\tRU.*", path.read_text("utf-8"), re.M):
        _, symbol, name, matures, *figures = line.split("\t")
        numbers = [Decimal(text.replace(" ", "").replace(",", ".")) for text in figures]
        yield symbol, name, datetime.strptime(matures, "%d.%m.%Y").date(), *numbers


def check(folder: Path) -> Checks:
    listings = read_listings(folder / PROGRAMME).listings
    rows = list(map(structs.astuple, listings.values()))
    yield "the programme has 100 bonds", len(rows) == 100
    yield "each is as the text has it", rows == list(programme_rows(folder / PROGRAMME))
    bundled = load_programme(programme_path("moex-evening-bonds")).listings
    yield "the bundled table is the same", bundled == listings
    live = {symbol for symbol, bond in listings.items() if bond.maturity and bond.maturity > DAY}
    yield f"81 are live on {DAY}", len(live) == 81

    found = read_securities(folder / BONDS)
    listed = records(folder / BONDS, "securities")
    in_roubles = {
        row["SECID"]: (row["MINSTEP"], row["FACEVALUE"], row["LOTSIZE"])
        for row in listed
        if (row["BOARDID"], row["FACEUNIT"]) == ("TQCB", "SUR")
    }
    figures = {s: (bond.tick, bond.face_value, bond.lot_size) for s, bond in found.usable.items()}
    yield "rouble bonds have their ticks, face values and lots", figures == in_roubles
    others = {row["SECID"] for row in listed} - in_roubles.keys()
    yield "every other bond is named as unusable", found.unusable.keys() == others
    yield "55 of the programme's bonds have data", len(listings.keys() & figures) == 55
    yield "43 of those are live", len(live & figures.keys()) == 43

    moscow = ZoneInfo("Europe/Moscow")
    tape = read_tape(folder / TRADES, moscow)
    yield "the tape has 5,000 trades", (tape.symbol, len(tape.trades)) == ("GAZP", 5000)
    ends = [f"{tape.trades[i].at.astimezone(moscow):%Y-%m-%d %H:%M:%S}" for i in (0, -1)]
    yield "its times are Moscow's", ends == ["2024-02-16 09:59:56", "2024-02-16 10:45:33"]
    value = sum(row["VALUE"] for row in records(folder / TRADES, "trades"))
    yield (
        "price x quantity adds up to VALUE",
        sum(t.price * t.quantity for t in tape.trades) == value,
    )


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    results = list(check(Path(sys.argv[1])))
    for claim, holds in results:
        print("ok    " if holds else "FAILED", claim)
    return int(not all(holds for _, holds in results))


if __name__ == "__main__":
    sys.exit(main())
