"""Tells a daemon that is alive from one that is quoting."""

from collections import Counter

from msgspec import Struct

UNQUOTED = {
    "breach": "in breach",
    "halted": "halted",
    "at_risk": "about to lose the day",
    "window": "not quoted",
}


class Health(Struct):
    alive: bool
    quoting: bool  # nothing that is owed now is missing; so also true at night
    trouble: str
    states: dict[str, int]


def health(states: Counter[str], link_trouble: str) -> Health:
    on_duty = states.total() > states["off_duty"]
    troubles = [f"no link: {link_trouble}"] if link_trouble and on_duty else []
    troubles += [f"{states[state]} {words}" for state, words in UNQUOTED.items() if states[state]]
    return Health(True, not troubles, "; ".join(troubles), dict(+states))
