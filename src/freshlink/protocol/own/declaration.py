"""`freshlink.policy` and `--policy`: a plain function, checked and made into a scheme."""

import inspect
import math
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from types import FunctionType
from typing import Any, overload

from freshlink.errors import InputError, suggestion
from freshlink.protocol.own import adapter
from freshlink.protocol.own.facts import CODED, READ
from freshlink.protocol.own.snapshot import digest_of, names_and_constants, plain_function, snapshot
from freshlink.protocol.scheme import Parameter, Scheme
from freshlink.protocol.schemes import SCHEMES
from freshlink.readers.tables.text import read_text

MAX_PARAMETERS = 16
MAX_POLICY_BYTES = 2**20
_SELECTION_KEYS = ("beta", "oldest_weight", "selection")


@dataclass(frozen=True, kw_only=True)
class OwnScheme(Scheme):
    function: FunctionType = field(compare=False)
    """A snapshot, whose parameters may all be passed by position."""
    used_names: frozenset[object] = field(compare=False)
    """The names and constants in its code, and so the facts that it may read."""


@dataclass(frozen=True)
class OwnPolicy:
    """A policy with its declared parameters. Calling it calls the function."""

    function: FunctionType
    parameters: Mapping[str, Parameter]

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    @property
    def name(self) -> str:
        return self.function.__name__.lower()

    def scheme(self) -> OwnScheme:
        """Return the scheme that the function and the names that it uses make now."""
        function, code = snapshot(self.function), self.function.__code__
        function.__defaults__ = function.__kwdefaults__ = None
        function.__code__ = code.replace(co_argcount=1 + len(self.parameters), co_kwonlyargcount=0)
        used_names = frozenset(names_and_constants(function))
        codes = CODED in used_names or "CODED" in used_names
        summary = (inspect.getdoc(self.function) or "").partition("\n")[0].rstrip(".")
        rule = summary[:1].lower() + summary[1:] or f"do what {self.name} does"
        return OwnScheme(
            self.name,
            adapter.policy,
            rule.replace("{", "{{").replace("}", "}}"),
            ("window", *_SELECTION_KEYS * codes),
            copies=True,
            codes=codes,
            defers=True,
            takes_readings=READ in used_names or "READ" in used_names,
            parameters=self.parameters,
            digest=digest_of(function),
            function=function,
            used_names=used_names,
        )


@overload
def policy(function: Callable[..., Any], /, **searched: Any) -> OwnPolicy: ...
@overload
def policy(**searched: Any) -> Callable[[Callable[..., Any]], OwnPolicy]: ...
def policy(function: Callable[..., Any] | None = None, /, **searched: Any) -> Any:
    """Mark a function as a scheme, which can then be listed in `protocol.schemes`.

    The function takes what the sender knows, then its parameters, each with a number as its
    default. It returns `SEND`, `CODED`, `READ`, `WAIT` or a number of slots to wait.
    docs/policies.md lists what it is told. A scenario sets the parameters in `[policy]`.

    Args:
        function: The function; left out when this is used as `@policy(...)`.
        **searched: For each parameter that `optimize` should tune, a `(low, high)` tuple or a list.

    >>> import freshlink
    >>> @freshlink.policy(most=(1, 8))
    ... def stop_and_wait(sender, most=3):
    ...     is_due = sender.blocks_in_flight == 0 and sender.copies < most
    ...     return freshlink.SEND if is_due else freshlink.WAIT
    >>> scenario = freshlink.Scenario.load("geo", {"protocol.schemes": ["repeat", stop_and_wait]})
    >>> result = freshlink.simulate(scenario)
    >>> result["stop_and_wait"].duty_cycle.mean < result["repeat"].duty_cycle.mean
    True
    """
    if function is None:
        return lambda decorated: policy(decorated, **searched)
    if isinstance(function, OwnPolicy):
        return policy(function.function, **searched) if searched else function
    plain = plain_function(function)
    if not plain or not plain.__name__.isidentifier():
        raise InputError(f"a policy must be a function made with def, not {function!r:.60}")
    if plain.__name__.lower() in SCHEMES:
        raise InputError(f"{place_of(plain)}: a built-in scheme has that name; choose another")
    return OwnPolicy(plain, _parameters(plain, searched))


def read_policies(path: Path) -> list[OwnPolicy]:
    """Run the file, and return its functions marked `@policy`, or else its only function.

    Only a flag names such a file: a scenario never runs code.
    """
    source, folder = read_text(path, MAX_POLICY_BYTES), str(path.parent.absolute())
    names: dict[str, object] = {"__name__": "freshlink_policy_file", "__file__": str(path)}
    sys.path.append(folder)  # for its own modules, as when it is run as a script
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), names)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {each.lineno}" for each in frames if each.filename == str(path)]
        problem = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}{''.join(lines[-1:])}: {problem}") from error
    finally:
        sys.path.remove(folder)
    if marked := [value for value in names.values() if isinstance(value, OwnPolicy)]:
        return marked
    functions = [
        value
        for value in names.values()
        if isinstance(value, FunctionType) and value.__globals__ is names
    ]
    if len(functions) != 1:
        raise InputError(f"{path}: has no policy; mark a function with @freshlink.policy")
    return [policy(functions[0])]


def place_of(function: FunctionType) -> str:
    code = function.__code__
    return f"{code.co_filename}, line {code.co_firstlineno}, in {function.__name__}"


def _parameters(function: FunctionType, searched: Mapping[str, Any]) -> dict[str, Parameter]:
    place = place_of(function)
    listed = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    if not listed or any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in listed):
        raise InputError(f"{place}: must take the sender, then named parameters with defaults")
    if len(listed) > 1 + MAX_PARAMETERS:
        raise InputError(f"{place}: has more than the limit of {MAX_PARAMETERS} parameters")
    defaults = {each.name: each.default for each in listed[1:]}
    for name in searched.keys() - defaults.keys():
        raise InputError(f"{place}: has no parameter {name!r}{suggestion(name, defaults)}")
    return {
        name: _parameter(f"{place}: {name}", default, searched.get(name))
        for name, default in defaults.items()
    }


def _parameter(place: str, default: Any, searched: Any) -> Parameter:
    default = default.item() if hasattr(default, "item") else default
    if not _is_number(default):
        raise InputError(f"{place} needs a finite number as its default")
    if searched is None:
        return Parameter(default)
    is_range = isinstance(searched, tuple) and len(searched) == 2
    values = list(searched) if isinstance(searched, tuple | list | range) else []
    if not (values and all(map(_is_number, values))) or (is_range and values[0] >= values[1]):
        raise InputError(f"{place} must be searched over (low, high) or a list of numbers")
    parameter = Parameter(default)
    for value in values:
        if problem := parameter.problem(value):
            raise InputError(f"{place} {problem}")
    values = list(map(type(default), values))
    return Parameter(default, tuple(values), is_range)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
