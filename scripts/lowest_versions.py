"""Print pip constraints that hold each of mmbot's libraries at the lowest version allowed."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parent.parent / "pyproject.toml"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    optional = [line for name, lines in extras.items() if name != "test" for line in lines]
    for requirement in [*project["dependencies"], *optional]:
        floor = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
        if floor is None:
            sys.exit(f"{PYPROJECT}: {requirement} has no lowest version")
        print(f"{floor[1]}=={floor[2]}")


if __name__ == "__main__":
    main()
