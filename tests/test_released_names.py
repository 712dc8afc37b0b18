"""released_names.txt lists each module of the release, with its names as `surface` has them."""

from importlib import import_module
from pathlib import Path

from tests.support.surface import members, parameters

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()


def still_serves(module, entry):
    path, _, given = entry.partition("(")
    name, _, member = path.partition(".")
    if not hasattr(module, name) or (member and member not in members(getattr(module, name))):
        return False
    thing = getattr(module, name)
    if not given:
        return True
    old = given[:-1].split(",") if given != ")" else []
    return takes_every_call(old, parameters(getattr(thing, member) if member else thing))


def takes_every_call(old, new):
    in_order = [name.rstrip("=") for name in old if not name.startswith("*")]
    was, now = ({name.strip("*="): name.endswith("=") for name in each} for each in (old, new))
    return (
        in_order == [name.rstrip("=") for name in new[: len(in_order)]]
        and was.keys() <= now.keys()
        and all(has_default or was.get(name) is False for name, has_default in now.items())
    )


def test_every_public_name_of_the_release_is_where_it_was_and_takes_the_same_arguments():
    broken = [
        f"{module}:{entry}"
        for module, *entries in map(str.split, RELEASED)
        for entry in entries
        if not still_serves(import_module(module), entry)
    ]
    assert broken == []


def test_an_argument_that_moves_goes_or_becomes_needed_is_a_break():
    old = ["a", "b=", "*c="]
    assert takes_every_call(old, ["a=", "b=", "d=", "c="])
    for new in (["b", "a", "*c="], ["a", "b="], ["a", "b", "*c="], [*old, "*d"]):
        assert not takes_every_call(old, new)


def test_a_moved_module_is_the_very_same_module():
    assert import_module("mmbot.cli.assess") is import_module("mmbot.cli.officer.assess")
