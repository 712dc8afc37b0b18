import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.simulator.desks import Venue

# In a process of its own, since QuickFIX aborts the interpreter on some faults.
VALIDATE = """
import sys, quickfix
dictionary = quickfix.DataDictionary(sys.argv[1])
for line in sys.stdin.read().splitlines():
    print(line, flush=True)
    dictionary.validate(quickfix.Message(line, dictionary, True))
"""


@pytest.fixture(scope="module")
def standard_messages():
    """All that is put here must pass QuickFIX's FIX44.xml, once the module has run."""
    written = []
    yield written
    stream = b"".join(written).decode()
    messages = re.findall(r"8=FIX\.4\.4\x01.*?\x0110=\d{3}\x01", stream)
    dictionary = Path(sys.prefix, "share", "quickfix", "FIX44.xml")
    command = [sys.executable, "-c", VALIDATE, dictionary]
    done = subprocess.run(command, input="\n".join(messages), capture_output=True, text=True)
    assert messages
    assert done.returncode == 0, (done.stdout.splitlines()[-1:], done.stderr)


@pytest.fixture
def venue_for(standard_messages):
    venues = []

    def make(*arguments, **options):
        venues.append(Venue(*arguments, **options))
        return venues[-1]

    yield make
    standard_messages += [data for venue in venues for data in venue.written]
