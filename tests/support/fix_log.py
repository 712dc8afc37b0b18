"""A day's FIX log, written with simplefix, and what `mmbot assess` makes of it."""

import simplefix

from tests.support.command_line import mmbot

DESK = """
[desk]
account = "MM"
[programme]
rules = "bcse-bond"
[schedule]
timezone = "UTC"
periods = [["10:00", "16:00"]]
[[instruments]]
symbol = "BOND"
tick = "0.01"
mode = "MAIN"
position = 1000
"""
BID = "55=BOND 54=1 11=b 37=B"
OFFER = "55=BOND 54=2 11=s 37=S"


def line(time, fields, kind="8", day=21):
    """The first value of a tag counts, so `fields` may begin with what differs."""
    stamp = f"202612{day}-{time}{':00' * (len(time) == 5)}"
    pairs = [field.split("=", 1) for field in f"{fields} 52={stamp} 60={stamp}".split()]
    message = simplefix.FixMessage()
    message.append_strings(["8=FIX.4.4", f"35={kind}"])
    for tag, value in dict(reversed(pairs)).items():
        message.append_pair(tag, value)
    return message.encode().decode() + "\n"


def quotes(bid="", offer=""):
    acknowledged = "150=0 39=0 38=300 151=300 14=0"
    return line("10:00", f"{bid} {BID} 17=1 44=99.41 {acknowledged}") + line(
        "10:00", f"{offer} {OFFER} 17=2 44=100.59 {acknowledged}"
    )


def assess(folder, log, desk=DESK):
    (folder / "desk.toml").write_text(desk)
    (folder / "fix.log").write_text(log)
    return mmbot("assess", "--json", "--config", folder / "desk.toml", folder / "fix.log").json
