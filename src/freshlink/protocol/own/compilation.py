"""A user's policy as machine code, where numba can make that of it."""

import re
import sys
import threading
import warnings
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PureWindowsPath
from types import FunctionType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numba
from numba.extending import is_jitted

from freshlink.compiled.entries import Entry, entry_of
from freshlink.compiled.lowering import cast_like, fields_of
from freshlink.protocol.own.declaration import OwnPolicy, OwnScheme
from freshlink.protocol.own.facts import NO_ANSWER, Facts, Question, whole_answer
from freshlink.protocol.own.safety import checked_jit
from freshlink.protocol.own.snapshot import copy_with, names_in, users_function

FACT_NAMES = tuple(name for name, *_ in Facts._fields_)
SenderFacts: Any = namedtuple("SenderFacts", FACT_NAMES)  # type: ignore[misc]

# What numba says of code that would fail in Python too.
_MISTAKE = re.compile(
    r"NameError|it returns|setattr.*SenderFacts|getitem\(SenderFacts.*(unicode|\[str\])"
    r"|Invalid use of (u?int|float|bool)|(too many|not enough|missing a required) .*argument"
    r"|unexpected keyword argument|module '[\w.]+' has no attribute|Cannot unify.*\[str\]"
)
_UNKNOWN_ATTRIBUTE = re.compile(
    r"Unknown attribute '(\w+)' of type (?:SenderFacts|Module\(<module '([\w.]+))"
)


class Compiled(NamedTuple):
    callback: Entry | None
    """None where the policy has to run in Python."""
    reason: str = ""
    """Why it has to."""
    is_mistake: bool = False
    """Whether Python too will fail on that line, and explain it better."""


_compiled: dict[tuple[object, ...], Compiled] = {}
_interpreted: WeakKeyDictionary[FunctionType, Any] = WeakKeyDictionary()
_lock = threading.Lock()


def compiled(scheme: OwnScheme) -> Compiled:
    """Compile a policy once, whatever the values of its parameters."""
    kinds = tuple(type(each.default)(0) for each in scheme.parameters.values())
    key = (scheme.digest, *map(type, kinds))
    with _lock:
        if key not in _compiled:
            try:
                _compiled[key] = Compiled(
                    _callback(_Helpers(checked_jit).copy(scheme.function), kinds)
                )
            except Exception as error:  # numba raises many kinds at code that it cannot follow
                _compiled[key] = _failure(error, scheme.function)
        return _compiled[key]


def interpreted(scheme: OwnScheme) -> Callable[..., Any]:
    """Return the policy for Python to run. Its `@njit` helpers, which check no index, do too."""
    with _lock:
        if scheme.function not in _interpreted:
            helpers = _Helpers(None)
            copy = helpers.copy(scheme.function)
            _interpreted[scheme.function] = copy if helpers.has_jitted else None
        return _interpreted[scheme.function] or scheme.function


class _Helpers:
    """Copies a function and the helpers that it reaches, each as plain Python or through `jit`."""

    def __init__(self, jit: Callable[[FunctionType], Any] | None) -> None:
        self._jit, self.has_jitted = jit, False
        self._copies: dict[FunctionType, Any] = {}

    def copy(self, function: FunctionType) -> Any:
        if function not in self._copies:
            copy, names = copy_with(function, lambda value: value), names_in(function.__code__)
            self._copies[function] = _Recursion(function.__name__) if self._jit else copy
            for name, value in copy.__globals__.items():
                copy.__globals__[name] = self._replaced(value, names, ())
            for cell in copy.__closure__ or ():
                cell.cell_contents = self._replaced(cell.cell_contents, names, ())
            self._copies[function] = self._jit(copy) if self._jit else copy
        return self._copies[function]

    def _replaced(self, value: Any, names: set[str], outer: tuple[int, ...]) -> Any:
        """`names` are those in the code, and so the attributes of a module that it may read."""
        value = value.function if isinstance(value, OwnPolicy) else value
        self.has_jitted |= is_jitted(value)
        if helper := value.py_func if is_jitted(value) else users_function(value):
            return self.copy(helper)
        if isinstance(value, ModuleType):
            members: Any = {name: vars(value)[name] for name in names.intersection(vars(value))}
        elif type(value) in (dict, list, tuple):
            members = value if isinstance(value, dict) else dict(enumerate(value))
        else:
            return value
        if id(value) in outer:
            return value
        new = {
            key: self._replaced(each, names, (*outer, id(value))) for key, each in members.items()
        }
        if all(new[key] is each for key, each in members.items()):
            return value
        if isinstance(value, ModuleType):
            module = ModuleType(value.__name__)
            vars(module).update(vars(value), **new)
            return module
        return new if isinstance(value, dict) else type(value)(new.values())


@dataclass
class _Recursion:
    """Stands for a function within itself. Compiled, a call of it could overflow the stack."""

    name: str

    @property
    def _numba_type_(self) -> Any:  # numba reads this only if the code really uses the function
        raise RecursionError(f"{self.name} calls itself")


def _callback(function: Any, kinds: tuple[object, ...]) -> Entry:
    def ask(question: Question) -> int:
        # numba cannot pass a list that is spliced together, so join tuples.
        known = (SenderFacts(*fields_of(question.facts)),)
        arguments = known + cast_like(question.parameters, kinds)
        answer = function(*arguments)
        return NO_ANSWER if answer is None else whole_answer(answer + 0)

    known = SenderFacts(*(getattr(Facts(), name) for name in FACT_NAMES))
    with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
        function.compile(tuple(map(numba.typeof, (known, *kinds))))
        returned = function.nopython_signatures[0].return_type
        number = returned.type if isinstance(returned, numba.types.Optional) else returned
        if not isinstance(number, numba.types.Integer | numba.types.Float):
            raise TypeError(f"it returns {returned}")
        return entry_of(ask, Question, on_error=NO_ANSWER)


def _failure(error: Exception, function: FunctionType) -> Compiled:
    """Keep the main point of numba's long message, and the user's line if it names one."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line for line in text.splitlines() if line.strip() and "pipeline" not in line]
    # A Windows path is split at both kinds of slash.
    file_name = PureWindowsPath(function.__code__.co_filename).name
    number = re.search(rf'{re.escape(file_name)}", line (\d+)', text)
    reason = (f"line {number[1]}: " if number else "") + (lines or [repr(error)])[0][:120]
    is_mistake = bool(_MISTAKE.search(text))
    if unknown := _UNKNOWN_ATTRIBUTE.search(text):
        is_mistake = not hasattr(sys.modules.get(unknown[2], SenderFacts), unknown[1])
    return Compiled(None, reason.rstrip(".:"), is_mistake)
