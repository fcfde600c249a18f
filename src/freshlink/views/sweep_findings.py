"""What a sweep shows: where returns end, what a step costs, and where the best scheme changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any

from freshlink.results.grid import Grid, Point
from freshlink.views.metric_columns import METRIC_TITLES, delivery_text, leading_age
from freshlink.views.text import duration, number
from freshlink.views.titles import key_title, value_text
from freshlink.views.trade_off import Option, excess_text, suggested, trade_off_sentence

_NEAR, _FLAT, _BEARABLE = 1.05, 1.02, 1.25
_DEMANDS = ("fleet.devices", "network.count")  # fewer is always fresher, but more is what is wanted
_NOTABLY_LESS = 0.9
_NOISE_MARGIN = 0.03
_MOST_CHANGES = 3


def sweep_sentence(grid: Grid) -> str:
    """Speak of the first key that has several values, with the others at their best trade."""
    age = leading_age(grid[0].system.scenario)
    options = [Option(_name(point), point.metrics) for point in grid]
    if not (best := suggested(options, age)):
        return "Nothing decodes at any point, so the age has no finite mean."
    anchor = next(point for point, each in zip(grid, options, strict=True) if each is best[0])
    varied = [key for key in anchor.settings if len({str(p.settings[key]) for p in grid}) > 1]
    if not varied or not all(type(p.settings[varied[0]]) in (int, float) for p in grid):
        return trade_off_sentence(options, age)
    key, *held = varied
    line = [p for p in grid if all(p.settings[each] == anchor.settings[each] for each in held)]
    line.sort(key=lambda point: point.settings[key])
    choices = _choices(line, key, age)
    followed = _followed(line, [scheme for _, scheme in choices], age)
    curve = [point for point in line if point.scheme == followed]
    subject = " and ".join([followed, *(_setting(anchor, each) for each in held)])
    sentences = [f"With {subject}, {_shape(curve, key, age)}"]
    if len({point.scheme for point in line}) > 1:
        sentences.append(_changes(choices, key))
    return " ".join(filter(None, sentences))


def _setting(point: Point, key: str) -> str:
    return f"{key_title(key, point.system).words} {value_text(key, point.settings[key])}"


def _name(point: Point) -> str:
    return f"{point.scheme} at {', '.join(_setting(point, key) for key in point.settings)}"


def _followed(line: Sequence[Point], chosen: Sequence[str], age: str) -> str:
    """Return the scheme that is chosen most often, among those on which the key has an effect."""
    aged = [point for point in line if point.metrics[f"{age}_s"].mean]
    outcomes: dict[str, set[tuple[float | None, ...]]] = {}
    for point in aged:
        outcome = (point.metrics[f"{age}_s"].mean, point.duty_cycle.mean, point.battery_years.mean)
        outcomes.setdefault(point.scheme, set()).add(outcome)
    affected = [scheme for scheme, each in outcomes.items() if len(each) > 1]
    return max(affected or outcomes, key=lambda name: (chosen.count(name), name == chosen[-1]))


def _choices(line: Sequence[Point], key: str, age: str) -> list[tuple[Any, str]]:
    """Return the suggested scheme at each value. One keeps its place until clearly beaten."""
    choices: list[tuple[Any, str]] = []
    for value, points in groupby(line, lambda point: point.settings[key]):
        options = [Option(point.scheme, point.metrics) for point in points]
        close = [each.name for each in suggested(options, age, _NOISE_MARGIN)]
        if choices and choices[-1][1] in close:
            choices.append((value, choices[-1][1]))
        elif close:
            choices.append((value, suggested(options, age)[0].name))
    return choices


def _changes(choices: Sequence[tuple[Any, str]], key: str) -> str:
    runs = [list(run) for _, run in groupby(choices, lambda choice: choice[1])]
    if len(runs) == 1:
        return "No other scheme is a clearly better trade at any point."
    if len(runs) > _MOST_CHANGES + 1:
        return "The best trade changes from point to point."
    later = (f"{scheme} from {value_text(key, value)}" for (value, scheme), *_ in runs[1:])
    value, scheme = runs[0][-1]
    return f"The best trade is {scheme} up to {value_text(key, value)}, then {', '.join(later)}."


def _shape(points: Sequence[Point], key: str, age: str) -> str:
    """Say how the age of one scheme follows the key."""
    steps = [Option(value_text(key, point.settings[key]), point.metrics) for point in points]
    alive = [each for each in steps if each.mean(f"{age}_s")]
    dead = [each.name for each in steps if not each.mean(f"{age}_s")]
    if key in _DEMANDS or alive[0].mean(f"{age}_s") < alive[-1].mean(f"{age}_s"):
        alive.reverse()
    curve = _Curve(key_title(key, points[0].system).words, age, alive)
    sentence = curve.capacity() if key in _DEMANDS and len(alive) > 1 else curve.sentence()
    return sentence + f" Nothing arrives at {', '.join(dead[-3:])}." * bool(dead)


@dataclass(frozen=True)
class _Curve:
    words: str
    """The key's."""
    age: str
    steps: Sequence[Option]
    """In the order of the key, towards the fresher end."""

    def sentence(self) -> str:
        first, last, freshest = self.steps[0], self.steps[-1], min(self.steps, key=self._age_s)
        near = [each for each in self.steps if self._ratio(each, freshest) <= _NEAR]
        knee, best = near[0], suggested(near, self.age)[0]
        if len(self.steps) == 1:
            return f"the only {self.words} that works is {self._at(first)}."
        if all(self._ratio(each, freshest) <= _FLAT for each in self.steps):
            return (
                f"{self.words} moves the age by under {_FLAT - 1:.0%}, so choose it for cost and "
                f"delivery: best is {self._at(best)}."
            )
        if best.cost < _NOTABLY_LESS * knee.cost:
            return (
                f"the best {self.words} is {self._at(best)}. Going to {knee.name} "
                f"{self._step(best, knee)}.{self._worse(knee, best)}"
            )
        if last not in near:
            index = self.steps.index(freshest)
            cheaper = min(self.steps[index - 1 : index + 2 : 2], key=lambda each: each.cost)
            return (
                f"the freshest {self.words} is {self._at(freshest)}. The step to {cheaper.name} "
                f"{self._step(freshest, cheaper)}."
            )
        if knee is last:
            return (
                f"returns have not ended at {self.words} {self._at(last)}. The step from "
                f"{self.steps[-2].name} {self._step(self.steps[-2], last)}."
            )
        lead = "there is little to gain beyond" if knee is first else "returns end at"
        return (
            f"{lead} {self.words} {self._at(knee)}. Going on to {last.name} "
            f"{self._step(knee, last)}.{self._worse(knee, knee)}"
        )

    def capacity(self) -> str:
        """Say how many the link serves before the age suffers. The steps end with the fewest."""
        rising = self.steps[::-1]
        served = list(takewhile(lambda each: self._ratio(each, rising[0]) <= _BEARABLE, rising))
        sentence = (
            f"the age stays within {_BEARABLE - 1:.0%} of that at {rising[0].name} as the "
            f"{self.words} grows to {self._at(served[-1])}."
        )
        if len(served) == 1:
            sentence = f"the least {self.words} tried is {self._at(served[0])}."
        for beyond in rising[len(served) :][:1]:
            excess = excess_text(self._ratio(beyond, rising[0]), "higher", "as high")
            sentence += (
                f" At {beyond.name} the age is {excess}, with {delivery_text(beyond.metrics)}."
            )
        return sentence

    def _age_s(self, step: Option) -> float:
        return step.mean(f"{self.age}_s")

    def _ratio(self, step: Option, other: Option) -> float:
        return self._age_s(step) / self._age_s(other)

    def _at(self, step: Option) -> str:
        return (
            f"{step.name}, where {METRIC_TITLES[self.age]} is {duration(self._age_s(step))} with "
            f"{delivery_text(step.metrics)} and {step.cost_text}"
        )

    def _step(self, start: Option, end: Option) -> str:
        change = self._ratio(end, start) - 1
        verb = "raises" if change > 0 else "cuts"
        return f"{verb} the age by {abs(change):.{int(abs(change) < 0.1)}%}{_price(start, end)}"

    def _worse(self, knee: Option, than: Option) -> str:
        """Say how much staler the far end is, unless it is the knee itself."""
        first = self.steps[0]
        if first is knee:
            return ""
        excess = excess_text(self._ratio(first, than), "higher", "as high")
        return f" At {first.name} the age is {excess}."


def _price(start: Option, end: Option) -> str:
    """Say what a step does to the cost, if anything."""
    if not start.cost or abs(end.cost / start.cost - 1) < _FLAT - 1:
        return ""
    name, words = ("duty_cycle", "duty cycle from {} to {}")
    if end.mean("battery_years"):
        name, words = "battery_years", "battery from {} to {} years"
    return ", and takes the " + words.format(*(number(each.mean(name), 3) for each in (start, end)))
