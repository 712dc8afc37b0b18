"""A validation error in the words of the person who wrote the file."""

import os
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from mmbot.errors import InputError
from mmbot.words import Phrase, joined, located, message_of, phrases

MOST_SHOWN = 10


def explain(
    path: Path, error: ValidationError, model: type[BaseModel], under: tuple[str | int, ...] = ()
) -> InputError:
    problems = error.errors()
    lines = [
        located(path, _place((*under, *problem["loc"])), _cause(problem, model))
        for problem in problems[:MOST_SHOWN]
    ]
    if len(problems) > MOST_SHOWN:
        lines.append(Phrase("bad_file.more", more=len(problems) - MOST_SHOWN))
    return InputError(joined("\n", lines))


def _place(location: tuple[str | int, ...]) -> str:
    if not location:
        return Phrase("bad_key.file")
    section, *rest = location
    place = f"[{section}]" if rest else str(section)
    if rest and isinstance(rest[0], int):
        place, rest = Phrase("bad_key.table", section=section, number=rest[0] + 1), rest[1:]
        place += "," * bool(rest)
    keys = (Phrase("bad_key.item", number=key + 1) if isinstance(key, int) else key for key in rest)
    variable = "MMBOT_" + "__".join(map(str, location[:2])).upper()
    source = Phrase("bad_key.set_by", variable=variable) if variable in os.environ else ""
    return joined(" ", [place, *keys]) + source


def _cause(problem: Any, model: type[BaseModel]) -> str:
    key = str(problem["loc"][-1]) if problem["loc"] else ""
    if problem["type"] == "extra_forbidden":
        close = get_close_matches(key, _keys(model, problem["loc"][:-1]), n=1)
        return Phrase("bad_key.unknown") + (Phrase("bad_key.close", key=close[0]) if close else "")
    if problem["input"] == "" and problem["type"].endswith("too_short"):
        return Phrase("bad_key.empty")
    details = problem.get("ctx", {})
    if problem["type"] == "value_error":
        cause = message_of(details["error"])
    elif (code := f"bad_type.{problem['type']}") in phrases():
        cause = Phrase(code, **details)
    else:
        cause = problem["msg"].replace("Input should", "must")
    value = problem["input"]
    if (
        problem["type"] == "model_type"
        or isinstance(value, dict | list)
        or "password" in key
        or key in ("token", "command_key", "urls")
    ):
        return cause
    return Phrase("bad_key.got", cause=cause, text=repr(str(value)[:60]))


def _keys(model: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    for key in location:
        if field := model.model_fields.get(str(key)):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    model = kind
    return list(model.model_fields)
