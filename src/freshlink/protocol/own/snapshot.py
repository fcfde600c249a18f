"""A function as it is now, with the names that it uses, and a digest of all that."""

import hashlib
import os
import pickle
import site
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    site.getusersitepackages(),
    "<frozen",
    f"{Path(__file__).parents[2]}{os.sep}",  # freshlink itself, wherever it is installed
)


def plain_function(value: object) -> FunctionType | None:
    """Return the Python function that `value` is, or that numba has wrapped in it."""
    function = getattr(value, "py_func", value)
    return function if isinstance(function, FunctionType) else None


def users_function(value: object) -> FunctionType | None:
    function = plain_function(value)
    return function if function and not _is_library(function.__code__.co_filename) else None


def copy_with(function: FunctionType, change: Callable[[Any], Any]) -> FunctionType:
    """Return a copy that sees what `change` makes of each global and enclosed value."""
    seen = {name: change(value) for name, value in _globals_of(function).items()}
    cells = tuple(CellType(change(value)) for value in _enclosed(function))
    namespace = {"__name__": function.__globals__.get("__name__"), **seen}
    copy = FunctionType(function.__code__, namespace, None, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def snapshot(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> FunctionType:
    """Return a copy that later assignments to globals do not reach, as compiled code would be."""
    chain = (*callers, function)

    def frozen(value: Any) -> Any:
        helper = users_function(value)
        if helper and helper not in chain:
            return snapshot(helper, chain)
        return value.copy() if isinstance(value, np.ndarray) else value

    return copy_with(function, frozen)


def digest_of(function: FunctionType) -> str:
    """Hash the code, and the constants and helpers that it names. Comments do not count."""
    words = repr(list(_contents(function, set(), {})))
    return hashlib.sha256(words.encode()).hexdigest()[:32]


def names_and_constants(function: FunctionType) -> set[object]:
    """Return the names, texts and whole numbers that the function and its helpers use."""
    return {word for word in _contents(function, set(), {}) if isinstance(word, str | int)}


def _contents(value: Any, names: set[str], seen: dict[int, object]) -> Iterator[object]:
    """`names` are those of the code that reached `value`, and so its attributes that matter."""
    if isinstance(value, str | bytes | int | float | complex | None):
        yield value
    elif id(value) not in seen:
        seen[id(value)] = value
        for part in _parts(value, names):
            own_names = names_in(value.__code__) if isinstance(value, FunctionType) else names
            yield from _contents(part, own_names, seen)


def _parts(value: Any, names: set[str]) -> list[object]:
    if isinstance(value, FunctionType) and (not names or users_function(value)):
        defaults = (value.__defaults__, value.__kwdefaults__)
        return [value.__code__, *defaults, _globals_of(value), _enclosed(value)]
    if helper := users_function(getattr(value, "__func__", getattr(value, "fget", value))):
        return [helper]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_exceptiontable, value.co_names, value.co_consts]
    if isinstance(value, dict):
        return [len(value), *value.items()]
    if isinstance(value, tuple | list | set | frozenset):
        is_ordered = isinstance(value, tuple | list)
        return [len(value), *(value if is_ordered else sorted(value, key=repr))]
    if isinstance(value, ModuleType | type):
        return [value.__name__, _users_attributes(value, names)]
    try:
        return [type(value), pickle.dumps(value, 5)]
    except Exception:  # whatever it is, its parts will have to do
        return [type(value), getattr(value, "__dict__", None) or repr(value)]


def _users_attributes(owner: ModuleType | type, names: set[str]) -> dict[str, object]:
    members = vars(owner)
    if isinstance(owner, type):
        return {
            name: member
            for name, member in members.items()
            if name in names or users_function(member)
        }
    if _is_library(members.get("__file__") or "<frozen") or owner.__name__ == "freshlink":
        return {}
    return {name: members[name] for name in sorted(names.intersection(members))}


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _globals_of(function: FunctionType) -> dict[str, Any]:
    names = sorted(names_in(function.__code__).intersection(function.__globals__))
    return {name: function.__globals__[name] for name in names}


def _enclosed(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _is_library(file_name: str) -> bool:
    return file_name.startswith(_LIBRARIES)
