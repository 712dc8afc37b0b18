#!/usr/bin/env python3
"""Check bond pricing against Moscow Exchange's own answers, which this project may not carry.

    python scripts/check_shared_bonds.py FOLDER

FOLDER holds board.json, curve.json, answers.json and bondization_*.json. Each answer has the
exchange's figures, and `expect`: `reproduced`, `refused` or `reproduced or refused`.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from mmbot.journal.reader import Reader
from mmbot.trading.records import RequestSent

TOLERANCES = {
    "price": 0,
    "accrued": 0,
    "yield": Decimal("0.01"),
    "duration_days": 1,
    "g_spread_bp": 1,
    "z_spread_bp": 1,
}
DESK = """
[gateway]
max_messages_per_second = 100  # at 30, the last quotes would miss the opening
[programme]
rules = "bcse-bond"
terms = {{ settlement_days = 1 }}
reference_data = {board}
[schedule]
timezone = "Europe/Moscow"
periods = [["10:00", "18:00"]]
[quoting]
step_down = false
[instrument_defaults]
position = 10000
"""
INSTRUMENT = '[[instruments]]\nsymbol = "{symbol}"\nmode = "{mode}"\ncurve_spread_bp = {bp}\n'

Checks = Iterator[tuple[str, list[str]]]  # a claim, and what speaks against it


def mmbot(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "mmbot", *map(str, arguments), "--json"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def bonds(folder: Path, *more: object) -> dict[str, dict]:
    files = "--reference", folder / "board.json", "--curve", folder / "curve.json"
    return {
        bond["symbol"]: bond for bond in json.loads(mmbot("bond", *files, *more).stdout)["bonds"]
    }


def differences(ours: dict, theirs: dict) -> Iterator[str]:
    for key, tolerance in TOLERANCES.items():
        if key in theirs and abs(Decimal(ours[key]) - theirs[key]) > tolerance:
            yield f"{ours['symbol']}: {key} is {ours[key]}, not {theirs[key]}"
    if ours["yield_date"] != theirs["yield_date"]:
        yield f"{ours['symbol']}: yield_date is {ours['yield_date']}"


def check_board(ours: dict[str, dict], answers: dict[str, dict]) -> Checks:
    priced = {symbol for symbol, bond in ours.items() if bond["priced"]}
    yield f"all {len(answers)} bonds are listed", sorted(answers.keys() ^ ours.keys())
    due = {symbol for symbol, answer in answers.items() if answer["expect"] == "reproduced"}
    yield f"the {len(due)} that can be reproduced are priced", sorted(due - priced)
    barred = {symbol for symbol, answer in answers.items() if answer["expect"] == "refused"}
    yield f"the {len(barred)} floaters are refused", sorted(barred & priced)
    wrong = [text for symbol in priced for text in differences(ours[symbol], answers[symbol])]
    spreads = sum("g_spread_bp" in answers[symbol] for symbol in priced)
    yield f"all {len(priced)} priced have the exchange's figures, {spreads} with spreads", wrong
    causes = Counter(bond["cause"] for bond in ours.values() if not bond["priced"])
    print("refused:", ", ".join(f"{count} {cause}" for cause, count in causes.most_common()))


def check(folder: Path) -> Checks:
    listed = json.loads((folder / "answers.json").read_text("utf-8"), parse_float=Decimal)
    answers = {answer["secid"]: answer for answer in listed}
    from_rows = bonds(folder)
    yield from check_board(from_rows, answers)

    files = sorted(folder.glob("bondization_*.json"))
    scheduled = bonds(folder, *(word for file in files for word in ("--schedule", file)))
    yield from check_board(scheduled, answers)
    gained = [s for s, bond in scheduled.items() if bond["priced"] and not from_rows[s]["priced"]]
    yield f"schedules add {', '.join(gained)}", [] if gained else ["they add none"]
    yield from check_dry_run(folder, {s: bond for s, bond in from_rows.items() if bond["priced"]})


def check_dry_run(folder: Path, priced: dict[str, dict]) -> Checks:
    """Each bond at its own Z-spread, so that it should start at the exchange's price."""
    (settlement,) = {date.fromisoformat(bond["settlement"]) for bond in priced.values()}
    desk = DESK.format(board=json.dumps(str((folder / "board.json").absolute())))
    for symbol, bond in priced.items():
        mode = "TQOB" if symbol.startswith("SU") else "TQCB"
        desk += INSTRUMENT.format(symbol=symbol, mode=mode, bp=bond["z_spread_bp"])
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TMPDIR"] = scratch
        Path(scratch, "desk.toml").write_text(desk)
        options = "--date", settlement - timedelta(1), "--curve", folder / "curve.json"
        run = mmbot("--dry-run", "--config", Path(scratch, "desk.toml"), *options)
        yield "a dry run ends well", [run.stderr] if run.returncode else []
        outcome = json.loads(run.stdout)
        references = defaultdict(list)
        with Reader.open(Path(outcome["config"]).with_name("state")) as journal:
            for entry in journal.entries([RequestSent]):
                references[entry.record.symbol].append(entry.record.reference)
    met = {day["instrument"] for day in outcome["exchange_days"] if day["verdict"] == "met"}
    yield f"the referee finds all {len(priced)} met", sorted(priced.keys() - met)
    far, unmoved = [], []
    for symbol, bond in priced.items():
        first, last = references[symbol][0], references[symbol][-1]
        points_a_bp = 100 * Decimal(bond["dv01"]) / Decimal(bond["face_value"])
        far += [symbol] * (abs(first - Decimal(bond["price"])) > points_a_bp + Decimal("0.0001"))
        # The shift is of continuous rates, so yields rise by an eighth more.
        unmoved += [symbol] * (not 45 < (first - last) / points_a_bp < 65)
    yield "each starts within a basis point of the exchange's price", far
    yield "each falls by what its DV01 says of a shift of 50 bp", unmoved


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    failed = False
    for claim, faults in check(Path(sys.argv[1])):
        print("FAILED" if faults else "ok    ", "\n    ".join([claim, *faults[:20]]))
        failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
