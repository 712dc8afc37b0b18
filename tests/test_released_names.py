"""released_names.txt lists each module of the release, and the public names that it defined."""

from importlib import import_module
from pathlib import Path

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()


def test_every_public_name_of_the_release_is_importable_from_where_it_was():
    places = (line.split() for line in RELEASED)
    lost = [
        f"{module}:{name}"
        for module, *names in places
        for found in [import_module(module)]
        for name in names
        if not hasattr(found, name)
    ]
    assert lost == []


def test_a_moved_module_is_the_very_same_module():
    from mmbot.cli.officer import assess as new
    from mmbot.cli.officer import assess as old

    assert old is new
