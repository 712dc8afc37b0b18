"""Tells a daemon that is alive from one that is quoting."""

from collections import Counter

from msgspec import Struct

from mmbot.words import Phrase, Stored, joined, split

UNQUOTED = {
    state: Phrase(f"unquoted.{state}")
    for state in ("breach", "halted", "at_risk", "window", "not_observed")
}


class Health(Struct, omit_defaults=True):
    alive: bool
    quoting: bool  # nothing that is owed now is missing; so also true at night
    trouble: str
    states: dict[str, int]
    phrase: Stored | None = None  # of `trouble`
    role: str = ""  # with a shared journal; a standby tells how the leader quotes


def health(states: Counter[str], link_trouble: str, role: str = "") -> Health:
    """With no states, nothing is known of the duty."""
    on_duty = not states or states.total() > states["off_duty"]
    troubles = [Phrase("trouble.no_link", why=link_trouble)] if link_trouble and on_duty else []
    troubles += [
        Phrase("trouble.how_many", count=states[s], what=what)
        for s, what in UNQUOTED.items()
        if states[s]
    ]
    text, phrase = split(joined("; ", troubles))
    return Health(True, not troubles, text, dict(+states), phrase, role)
