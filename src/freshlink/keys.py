"""How a scenario key is declared: its kind of value, and all else that is known about it."""

import ast
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

Condition = Callable[[Any], str | None]
"""Takes a scenario. If it holds there, it says so in words that can follow "has no effect"."""


class Knob(NamedTuple):
    """A key's control in the explorer."""

    group: str
    stops: Sequence[float | str] = ()
    """Of its slider; any other value can still be typed."""
    search: str = ""
    """The values that a recommendation may try, as `--tune` takes them."""
    is_offered: Callable[[Any], object] | bool = True
    """Whether a scenario shows it even while the key is not set."""
    kind: Literal["places", "schemes"] | None = None
    rank: int = 0
    """Lower ranks come first in the group."""


@dataclass(frozen=True)
class Key:
    """All that is known about a key besides its type, its default and the string under it."""

    title: str = ""
    """By default the words of its name. The unit is always that which ends the name."""
    knob: Knob | None = None
    """Without one, the explorer offers a plain field under "Other keys"."""
    unused: Sequence[Condition] = ()
    """When it has no effect. Setting it then gets a warning, and its knob is hidden."""
    choices: Sequence[float | str] = ()
    """For a radio's key, the only values that work."""
    replaces: Sequence[str] = ()
    """Keys of its table that say the same. A file may use only one; `--set` drops the other."""
    needs: str = ""
    """A key of its table without which it means nothing."""
    clashes: Sequence[str] | Mapping[Any, Sequence[str]] = ()
    """What it, or one of its values, cannot be combined with: a key, a table or "key = word"."""
    is_design_choice: bool = False
    """Whether a designer picks it, or any key of this table, so that a sweep may advise on it."""
    is_file: bool = False
    changes_sums: bool = True
    """False if it leaves what each replication adds up as it is, so that a store can ignore it."""
    radios: Mapping[str, type["Section"]] = field(default_factory=dict)
    """Filled in for a radio's key: the radios that read it, each with its own declaration."""


def key(default: Any = None, **known: Any) -> Any:
    """Declare a key with its default, or `...` if it is required, and the fields of `Key`."""
    declared = Field(default)
    declared.metadata.append(Key(**known))
    return declared


class Section(BaseModel):
    """A table of a scenario: frozen, finite, and with no unknown keys.

    The string under each field describes it in docs/scenario.md, and a class's docstring opens its
    table there. The string ends in "Default: ..." where the default is derived.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    unused: ClassVar[Sequence[Condition]] = ()
    """When none of its keys has an effect."""

    def given(self, name: str) -> bool:
        """Say whether a key was set, as opposed to left at its default."""
        return name in self.model_fields_set

    @classmethod
    def why_unused(cls, scenario: Any, dotted_key: str) -> str | None:
        """Say why one of its keys has no effect on a scenario, if it has none."""
        conditions = (*cls.unused, *keys_of(cls)[dotted_key.rpartition(".")[2]].unused)
        return next(filter(None, (each(scenario) for each in conditions)), None)


@cache
def keys_of(table: type[Section]) -> dict[str, Key]:
    return {
        name: next((each for each in info.metadata if isinstance(each, Key)), Key())
        for name, info in table.model_fields.items()
    }


def description(table: type[Section], name: str) -> str:
    """Return the string under a field, which Python itself discards."""
    radios = keys_of(table)[name].radios
    if not radios:
        tables = (each for each in table.__mro__ if name in vars(each).get("__annotations__", ()))
        return next(filter(None, (_descriptions(each).get(name) for each in tables)), "")
    text = description(next(iter(radios.values())), name)
    defaults = {radio: own.model_fields[name].default for radio, own in radios.items()}
    words = {
        radio: f"{each:g}" if isinstance(each, Real) else f"`{each}`"
        for radio, each in defaults.items()
    }
    if len(set(words.values())) > 1:
        listed = ", ".join(f"{each} for `{radio}`" for radio, each in words.items())
        return f"{text} Default: {listed}."
    text = f"For `{next(iter(radios))}`: {text[0].lower()}{text[1:]}" if len(radios) == 1 else text
    return text if None in defaults.values() else f"{text} Default: {words.popitem()[1]}."


@cache
def _descriptions(table: type) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(table)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(above.target): " ".join(ast.literal_eval(below.value).split())
        for above, below in pairwise(definition.body)
        if isinstance(above, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def value_at(scenario: Any, dotted_key: str) -> Any:
    """Return a key's value, or None if its table is absent."""
    for name in dotted_key.split("."):
        scenario = getattr(scenario, name, None)
    return scenario


def when(dotted_key: str, *words: str) -> Condition:
    return lambda s: (
        f"when {dotted_key} = {word}" if (word := value_at(s, dotted_key)) in words else None
    )


def unless(dotted_key: str, *words: str) -> Condition:
    return lambda s: (
        None if (word := value_at(s, dotted_key)) in words else f"when {dotted_key} = {word}"
    )


def without(dotted_key: str) -> Condition:
    return provided(lambda s: not value_at(s, dotted_key), f"without {dotted_key}")


def provided(holds: Callable[[Any], object], words: str) -> Condition:
    return lambda s: words if holds(s) else None


def steps(low: float, high: float, step: float = 1) -> list[float]:
    """Return even stops for a slider."""
    return [round(low + index * step, 9) for index in range(round((high - low) / step) + 1)]


def decades(low: float, high: float) -> list[float]:
    """Return round stops for a slider, six to a decade."""
    marks = (float(f"{mark}e{power}") for power in range(-4, 8) for mark in (1, 1.5, 2, 3, 5, 7))
    return [mark for mark in marks if low <= mark <= high]


SHARE_STOPS = steps(0, 1, 0.05)
TIME_STOPS = (
    *(f"{count} s" for count in (1, 2, 5, 10, 30)),
    *(f"{count} min" for count in (1, 2, 3, 5, 10, 15, 20, 30, 45)),
    *(f"{count} h" for count in (1, 2, 3, 4, 6, 8, 12, 24)),
)


def under_fixed_loss(scenario: Any) -> str | None:
    if not scenario.has_fixed_loss:
        return None
    is_chosen = scenario.code.model == "erasure"
    return "when code.model = erasure" if is_chosen else f"when radio.type = {scenario.radio.type}"


BESIDE_A_RADIO = provided(lambda s: s.radio, "beside [radio]")
WITHOUT_RETURN_LINK = provided(lambda s: not s.link.has_return_link, "without a return link")
