"""Dry runs on real Moscow Exchange data, which is not part of the project."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from mmbot.config.desk_file import example_desk_file

TAPE = "moex-iss-trades-gazp-2024-02-16.json"
BONDS = "moex-iss-bonds-2024-02-15.json"
LIVE_BONDS_WITH_DATA = 43


def check(name: str, met_wanted: int, *arguments: str | Path) -> bool:
    command = [sys.executable, "-m", "mmbot", "--dry-run", "--json", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if not done.stdout:
        print(f"{name}: {done.stderr}")
        return False
    run = json.loads(done.stdout)
    met = [sum(day["verdict"] == "met" for day in run[key]) for key in ("days", "exchange_days")]
    passed = done.returncode == 0 and met == [met_wanted] * 2 and run["trades"] > 0
    counts = f"{met[0]} met by mmbot, {met[1]} by the exchange, {run['trades']} trades"
    print(f"{name}: {'passed' if passed else 'FAILED'}: {counts}")
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds {TAPE} and {BONDS}, or data/ does")
    folder = parser.parse_args().folder.absolute()
    data = folder / "data" if (folder / "data").is_dir() else folder
    example = example_desk_file("moex-evening-bonds").read_text(encoding="utf-8")
    setting = f"[programme]\nreference_data = {json.dumps(str(data / BONDS))}\n"
    with tempfile.TemporaryDirectory() as scratch:
        desk = Path(scratch, "desk.toml")
        desk.write_text(example.replace("[programme]\n", setting), encoding="utf-8")
        passed = [
            check("Gazprom tape", 1, "--programme", "bcse-share", "--tape", data / TAPE),
            check("MOEX bonds", LIVE_BONDS_WITH_DATA, "--config", desk, "--date", "2026-12-21"),
        ]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
