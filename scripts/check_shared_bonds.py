#!/usr/bin/env python3
"""Check `mmbot bond` against Moscow Exchange's own answers, which this project may not carry.

    python scripts/check_shared_bonds.py FOLDER

FOLDER holds board.json, curve.json, answers.json and bondization_*.json. Each answer has the
exchange's figures, and `expect`: `reproduced`, `refused` or `reproduced or refused`.
"""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

TOLERANCES = {
    "price": 0,
    "accrued": 0,
    "yield": Decimal("0.01"),
    "duration_days": 1,
    "g_spread_bp": 1,
    "z_spread_bp": 1,
}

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
