"""Everything that the standard dialects and the session send, judged by QuickFIX's FIX44.xml."""

import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.fix import wire
from tests.fix.wire import NOW, at, dialect, from_exchange, sent_bytes

BOTH = [wire.PLACE, wire.CANCEL, wire.ASK, wire.CANCEL_ONE, wire.CANCEL_EVERY]
COMMANDS = {"fix44": [*BOTH, wire.REPLACE], "fix44-quotes": [*BOTH, wire.ACCEPT, wire.DECLINE]}
FULL = {"client_code": "K", "mode": "MM", "settlement_code": "2"}


VALIDATOR = """
import sys, quickfix
dictionary = quickfix.DataDictionary(sys.argv[1])
for line in sys.stdin.read().splitlines():
    print(line, flush=True)
    dictionary.validate(quickfix.Message(line, dictionary, True))
"""


def complaint(messages):
    """Empty if all are valid. The binding aborts on an invalid one, hence the subprocess."""
    path = Path(sysconfig.get_path("data")) / "share" / "quickfix" / "FIX44.xml"
    command = [sys.executable, "-c", VALIDATOR, path]
    result = subprocess.run(command, input=b"\n".join(messages), capture_output=True)
    return (
        repr(result.stdout.splitlines()[-1:]) + result.stderr.decode() if result.returncode else ""
    )


def test_every_command_is_valid():
    messages = []
    for name, commands in COMMANDS.items():
        everything = dialect(name, {"short_code": "MM1", "allow_crossing": True}, **FULL)
        for speaker in (dialect(name), everything):
            messages += [sent_bytes(*speaker.encode(command, NOW)) for command in commands]
            messages.append(sent_bytes(*speaker.subscribe("M1", "BOND")))
    assert complaint(messages) == ""


def test_every_session_message_is_valid():
    login = dialect("fix44", {"username": "u", "password": "p"}).logon_fields()
    session = wire.bot(reset=True, logon_fields=login)
    for msg_type, sequence, body in [
        ("A", 1, ""),
        ("1", 2, "112=T|"),
        ("2", 3, "7=1|16=0|"),
        ("2", 4, ""),
        ("0", 9, ""),
    ]:
        session.receive(from_exchange(msg_type, sequence, body), NOW)
    session.tick(at(40))
    session.logout("stopping", at(40))
    output = session.take_output()
    assert {sent.msg_type for sent in output} == set("012345A")
    assert complaint(sent.raw for sent in output) == ""


def test_validator_refuses_a_tag_that_does_not_belong():
    msg_type, fields = dialect("fix44").encode(wire.CANCEL, NOW)
    assert "Tag not defined" in complaint([sent_bytes(msg_type, [*fields, (529, "5")])])
