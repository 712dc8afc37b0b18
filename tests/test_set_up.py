"""scripts/_setup.sh on a machine with no Python, whose `id` and `apt-get` are stand-ins."""

import shutil
import subprocess
from pathlib import Path

import pytest

SET_UP = Path(__file__).parents[1] / "scripts" / "_setup.sh"
HOW = "apt-get update && apt-get install"


def on_bare_debian(folder, user, command):
    programs = {
        "id": f"echo {user}",
        "apt-get": f'echo "apt-get $*"; {shutil.which("cp")} "$PATH/packaged" "$PATH/python3"',
        "packaged": 'echo "python3 $*"',
    }
    for name, body in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    script = ["/bin/sh", "-euc", f'root=$PATH; . "$0"; {command}', SET_UP]
    return subprocess.run(script, env={"PATH": str(folder)}, capture_output=True, text=True)


def test_for_the_tests_root_gets_python_installed_and_goes_on(tmp_path):
    done = on_bare_debian(tmp_path, 0, "set_up test")
    update, install, set_up = done.stderr.splitlines()[1:]
    assert (done.returncode, update) == (0, "apt-get update -qq")
    assert install.endswith(" python3-venv") and set_up.endswith("_setup.py test")


@pytest.mark.parametrize(
    ("user", "command", "status", "packages"),
    [
        (1000, "set_up test", 2, "python3-venv"),
        (0, "set_up run", 2, "python3-venv"),
        (1000, "from_debian 'mosquitto chromium'", 1, "mosquitto chromium"),
    ],
)
def test_otherwise_the_command_is_given_and_not_run(tmp_path, user, command, status, packages):
    done = on_bare_debian(tmp_path, user, command)
    assert (done.returncode, (tmp_path / "python3").exists()) == (status, False)
    assert f"{HOW} {packages}\n" in done.stderr
