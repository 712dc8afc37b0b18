"""What a program can use of a module: its public names, their members and their parameters.

Run on a release, it turns lines of `module name ...` into those of tests/released_names.txt.
"""

import ast
import inspect
import sys
from functools import cache
from importlib import import_module

from pydantic import BaseModel


def parameters(thing):
    """As `a b= *c *d=`: `=` has a default, and `*` is given by name only. None if not callable."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        thing.model_rebuild()  # a deferred model has no signature until it is first used
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [p for p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return [
        f"{'*' * (p.kind == p.KEYWORD_ONLY)}{p.name}{'=' * (p.default is not p.empty)}"
        for p in named
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("mmbot")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names.update(*(_set_on_self(base.__module__).get(base.__name__, ()) for base in ours))
    return {name for name in names if not name.startswith("_")}


@cache
def _set_on_self(module):
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {
        kind.name: {
            node.attr
            for node in ast.walk(kind)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if getattr(node.value, "id", "") == "self"
        }
        for kind in tree.body
        if isinstance(kind, ast.ClassDef)
    }


def described(module, names):
    for name in names:
        thing = getattr(import_module(module), name)
        is_class = inspect.isclass(thing)
        yield _entry(name, thing if is_class or inspect.isfunction(thing) else None)
        for member in sorted(members(thing)) if is_class else ():
            method = getattr(thing, member, None)
            yield _entry(f"{name}.{member}", method if inspect.isroutine(method) else None)


def _entry(name, thing):
    found = parameters(thing)
    return name if found is None else f"{name}({','.join(found)})"


if __name__ == "__main__":
    for module, *names in map(str.split, sys.stdin):
        print(module, *described(module, names))
