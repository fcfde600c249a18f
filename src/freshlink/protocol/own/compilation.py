"""A user's policy as machine code, where numba can make that of it."""

import re
import threading
import warnings
from collections import namedtuple
from types import FunctionType
from typing import Any, NamedTuple

import numba

from freshlink.compiled.entries import Entry, entry_of
from freshlink.compiled.lowering import cast_like, fields_of
from freshlink.protocol.own.declaration import OwnScheme
from freshlink.protocol.own.facts import NO_ANSWER, Facts, Question, whole_answer
from freshlink.protocol.own.snapshot import copy_with, users_function

FACT_NAMES = tuple(name for name, *_ in Facts._fields_)
Knowledge: Any = namedtuple("Knowledge", FACT_NAMES)  # type: ignore[misc]


class Compiled(NamedTuple):
    callback: Entry | None
    """None where the policy has to run in Python."""
    obstacle: str = ""


_compiled: dict[tuple[object, ...], Compiled] = {}
_lock = threading.Lock()


def compiled(scheme: OwnScheme) -> Compiled:
    """Compile a policy once, whatever the values of its parameters."""
    kinds = tuple(type(each.default)(0) for each in scheme.parameters.values())
    key = (scheme.digest, *map(type, kinds))
    with _lock:
        if key not in _compiled:
            try:
                _compiled[key] = Compiled(_callback(_jitted(scheme.function, ()), kinds))
            except Exception as error:  # numba raises many kinds at code that it cannot follow
                _compiled[key] = Compiled(None, _obstacle(error, scheme.function))
        return _compiled[key]


def _jitted(function: FunctionType, callers: tuple[object, ...]) -> Any:
    if function.__code__.co_code in callers:  # compiled, it could overflow the stack
        raise RecursionError(f"{function.__name__} calls itself")

    def with_helpers(value: Any) -> Any:
        helper = users_function(value)
        return _jitted(helper, (*callers, function.__code__.co_code)) if helper else value

    return numba.njit(boundscheck=True)(copy_with(function, with_helpers))


def _callback(function: Any, kinds: tuple[object, ...]) -> Entry:
    def ask(question: Question) -> int:
        # numba cannot pass a list that is spliced together, so join tuples.
        known = (Knowledge(*fields_of(question.facts)),)
        arguments = known + cast_like(question.parameters, kinds)
        return whole_answer(function(*arguments))

    known = Knowledge(*(getattr(Facts(), name) for name in FACT_NAMES))
    with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
        function.compile(tuple(map(numba.typeof, (known, *kinds))))
        returned = function.nopython_signatures[0].return_type
        if not isinstance(returned, numba.types.Integer | numba.types.Float):
            raise TypeError(f"it may return {returned}")
        return entry_of(ask, Question, on_error=NO_ANSWER)


def _obstacle(error: Exception, function: FunctionType) -> str:
    """Return the gist of numba's long message, and the user's line if it names one."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line for line in text.splitlines() if line.strip() and "pipeline" not in line]
    number = re.search(
        rf'{re.escape(function.__code__.co_filename.rpartition("/")[2])}", line (\d+)', text
    )
    return (f"line {number[1]}: " if number else "") + (lines or [repr(error)])[0][:120].rstrip(
        ".:"
    )
