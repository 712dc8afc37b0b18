"""A copy to try something out on."""

from typing import Any, TypeVar

T = TypeVar("T")
_CONTAINERS = (dict, list, set)


def twin(thing: T, **replaced: Any) -> T:
    """With its own dicts, lists and sets. What is in those is shared, as is all else."""
    other = object.__new__(type(thing))
    other.__dict__ = own = thing.__dict__ | replaced
    for name, value in own.items():
        if type(value) in _CONTAINERS and name not in replaced:
            own[name] = value.copy()
    return other
