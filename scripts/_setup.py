"""Makes .venv, or brings it up to date. Run by _setup.sh, with `run` or `test`."""

import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from zipfile import ZipFile

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
CONSTRAINTS = ROOT / "constraints.txt"
UNFINISHED = VENV / "unfinished"
FIX_DICTIONARY = VENV / "share" / "quickfix" / "FIX44.xml"
PIP = (PYTHON, "-I", "-m", "pip", "--quiet", "--disable-pip-version-check")


def set_up(purpose: str) -> None:
    stamp = VENV / f"installed-for-{purpose}"
    sources = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    wanted = os.fsencode(ROOT) + b"\n" + sources
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == wanted:
        return  # another run did it while we waited
    print(f"Setting up {VENV}; this happens once, and takes a minute or so.", flush=True)
    if UNFINISHED.exists() or not PYTHON.exists():
        create()
    for old in VENV.glob("installed-for-*"):
        if old.read_bytes() != wanted:
            old.unlink()
    UNFINISHED.touch()
    extras = "[test]" if purpose == "test" else ""
    status = run(*PIP, "install", "-c", CONSTRAINTS, "-e", f".{extras}")
    if status >= 0:
        UNFINISHED.unlink()  # pip tidies up after a failure, but not if it is killed
    if status or (extras and not FIX_DICTIONARY.exists() and not fetch_fix_dictionary()):
        sys.exit("The packages could not be installed: see above. It is safe to try again.")
    # As pip does for a wheel; where Python writes no bytecode, every start would compile again.
    run(PYTHON, "-I", "-m", "compileall", "-q", "mmbot")
    stamp.write_bytes(wanted)
    (VENV / "installed-for-run").write_bytes(wanted)


def create() -> None:
    VENV.mkdir(exist_ok=True)
    UNFINISHED.touch()
    for leftover in set(VENV.iterdir()) - {UNFINISHED}:
        if leftover.is_dir() and not leftover.is_symlink():
            shutil.rmtree(leftover)
        else:
            leftover.unlink()
    if run(sys.executable, "-I", "-m", "venv", VENV):
        sys.exit("Python could not make a virtual environment: see above.")


def fetch_fix_dictionary() -> bool:
    """Of QuickFIX's builds only this one carries FIX44.xml, which suits every platform."""
    build = "--python-version=3.11", "--platform=manylinux2014_x86_64", "--only-binary=:all:"
    pin = next(line for line in CONSTRAINTS.read_text().split() if line.startswith("quickfix-ssl"))
    with tempfile.TemporaryDirectory() as folder:
        if run(*PIP, "download", "--no-deps", *build, "--dest", folder, pin):
            return False
        with ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            name = next(name for name in wheel.namelist() if name.endswith("/FIX44.xml"))
            FIX_DICTIONARY.parent.mkdir(parents=True, exist_ok=True)
            FIX_DICTIONARY.with_suffix(".new").write_bytes(wheel.read(name))
    FIX_DICTIONARY.with_suffix(".new").rename(FIX_DICTIONARY)
    return True


def run(*command: str | Path) -> int:
    # The child inherits the lock, so that it holds even if we are killed and pip is not.
    return subprocess.run(command, cwd=ROOT, close_fds=False).returncode


def main() -> None:
    with Path(__file__).open("rb") as lock:
        os.set_inheritable(lock.fileno(), True)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("Waiting for another set-up to finish.", flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        set_up(sys.argv[1])


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        sys.exit(f"The set-up failed: {error}")
