"""Plays transcriptions of FIX's order state tables to the tracker, with the daemon's knowledge.

usage: check_order_states.py SCENARIOS.json
"""

import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.support.order_states import AsDaemon, differences


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    scenarios = json.loads(Path(sys.argv[1]).read_text())
    failing = 0
    for scenario in scenarios:
        if found := list(differences(scenario["steps"], AsDaemon)):
            failing += 1
            print(scenario["id"], *found, sep="\n    ")
    print(f"{len(scenarios) - failing} of {len(scenarios)} scenarios agree in the daemon's tracker")
    return 1 if failing else 0


if __name__ == "__main__":
    sys.exit(main())
