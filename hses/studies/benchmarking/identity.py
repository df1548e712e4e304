"""Tell strategies apart where their recorded settings do not.

A pickle would not serve: its bytes depend on the order of sets, which differs between processes,
and on the file and line where a function was written.
"""

from __future__ import annotations

import copyreg
import hashlib
import sys
import uuid
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hses.search.named import strategy_settings
from hses.strategies.base import Strategy


def state_digest(strategy: Strategy) -> str | None:
    """A digest of all that a strategy holds, or None if `strategy_settings` records it all.

    State that cannot be read gets a random digest, so that its runs are never reused.
    """
    try:
        return None if _settings_suffice(strategy) else _digest(strategy, {})
    except Exception:  # an object's own pickling code may raise anything
        return uuid.uuid4().hex


def _settings_suffice(strategy: Strategy) -> bool:
    if isinstance(strategy, tuple | list | dict) or _is_local(type(strategy)):
        return False
    state: Any = object.__getstate__(strategy)
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    recorded = strategy_settings(strategy)
    return all(
        value is None or (name in recorded and _is_plain(value))
        for name, value in ((attributes or {}) | slots).items()
        if name != "__pydantic_fields_set__"
    )


def _is_plain(value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | np.integer | np.floating | np.bool_ | None)


def _is_local(kind: type) -> bool:
    """Each call of a function makes its classes anew, so their name does not identify them."""
    return "<locals>" in kind.__qualname__


def _digest(value: Any, seen: dict[int, tuple[Any, str]]) -> str:
    """`seen` ends cycles. It holds each object, so that no other can take its id."""
    if value is None or value is ... or type(value) in (bool, int, float, str, bytes):
        return repr(value)
    if id(value) not in seen:
        seen[id(value)] = value, f"cycle {len(seen)}"
        parts = [_digest(part, seen) for part in _parts(value)]
        if type(value) in (set, frozenset):
            parts.sort()
        text = repr([type(value).__name__, parts])
        seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    """What a value is made of. For most objects, that is what pickle would store."""
    if type(value) in (list, tuple, set, frozenset):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type):
        members = vars(value).items() if _is_local(value) else ()
        own = [pair for pair in members if pair[0] == "__init__" or not _is_machinery(pair[0])]
        return [value.__module__, value.__qualname__, value.__bases__, own]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_machinery(name: str) -> bool:
    return name != "__call__" and name.startswith(("__", "_abc_"))


def _function_parts(function: FunctionType) -> list[Any]:
    """A library's function by its name. Any other by its code and the values that it uses."""
    module, name = function.__module__, function.__qualname__
    if module != "__main__" and getattr(sys.modules.get(module), name, None) is function:
        return [module, name]
    code, scope = function.__code__, function.__globals__
    used = {name: scope[name] for name in _names(code) if name in scope}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [code, function.__defaults__, function.__kwdefaults__, vars(function), enclosed, used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
