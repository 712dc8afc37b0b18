"""A validation error in the words of the person who wrote the file."""

import os
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from mmbot.errors import InputError

MOST_SHOWN = 10


def explain(
    path: Path, error: ValidationError, model: type[BaseModel], under: tuple[str | int, ...] = ()
) -> InputError:
    problems = error.errors()
    lines = [
        f"{path}: {_place((*under, *problem['loc']))}: {_cause(problem, model)}"
        for problem in problems[:MOST_SHOWN]
    ]
    if len(problems) > MOST_SHOWN:
        lines.append(f"and {len(problems) - MOST_SHOWN} more")
    return InputError("\n".join(lines))


def _place(location: tuple[str | int, ...]) -> str:
    if not location:
        return "the file"
    section, *rest = location
    place = f"[{section}]" if rest else str(section)
    if rest and isinstance(rest[0], int):
        place, rest = f"[[{section}]] number {rest[0] + 1},", rest[1:]
    keys = " ".join(f"item {key + 1}" if isinstance(key, int) else key for key in rest)
    variable = "MMBOT_" + "__".join(map(str, location[:2])).upper()
    source = f" (set by {variable})" if variable in os.environ else ""
    return f"{place} {keys}".rstrip(", ") + source


def _cause(problem: Any, model: type[BaseModel]) -> str:
    key = str(problem["loc"][-1]) if problem["loc"] else ""
    if problem["type"] == "extra_forbidden":
        close = get_close_matches(key, _keys(model, problem["loc"][:-1]), n=1)
        return "unknown key" + (f"; did you mean {close[0]}?" if close else "")
    if problem["type"] == "missing":
        return "is missing"
    if problem["input"] == "" and problem["type"].endswith("too_short"):
        return "must not be empty"
    if problem["type"] == "model_type":
        return "must be a table of keys"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    value = problem["input"]
    if isinstance(value, dict | list) or "password" in key or key in ("token", "command_key"):
        return str(cause)
    return f"{cause} (got {str(value)[:60]!r})"


def _keys(model: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    for key in location:
        if field := model.model_fields.get(str(key)):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    model = kind
    return list(model.model_fields)
