"""What a sweep shows: how the age follows a key, what a step costs, and which scheme is best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any, NamedTuple

from freshlink.results.grid import Grid, Point, is_numeric
from freshlink.scenario.catalog import KEYS
from freshlink.views.common.metric_columns import METRIC_TITLES, delivery_text, leading_age
from freshlink.views.common.text import duration, listed, number, percentage, small_percentage
from freshlink.views.common.titles import key_title, setting_words, value_text
from freshlink.views.runs.trade_off import (
    Option,
    excess_text,
    options_of,
    suggested,
    trade_off_sentence,
)

_NEAR, _FLAT, _MAX_RISE = 1.05, 1.02, 1.25
_NOTABLY_LESS = 0.9
_NOISE_MARGIN = 0.03
_MOST_CHANGES = 3
_LOAD_KEYS = ("fleet.devices", "network.count")  # fewer is always fresher, but the user wants more
_SIMULATION_KEYS = ("run.", "orbit.replications")


class Finding(NamedTuple):
    sentence: str
    choice: Point | None
    """The point that the sentence suggests, if there is anything to choose."""


def _is_design_choice(key: str) -> bool:
    """Say whether the user chooses this key. A place or the weather has no best value."""
    tables = (KEYS[name].key for name in (key.partition(".")[0], key) if name in KEYS)
    return any(each.is_design_choice or each.choices for each in tables)


def sweep_finding(grid: Grid) -> Finding:
    """Describe the effect of the first varied key, with the others held at their best trade-off."""
    age = leading_age(grid[0].system.scenario)
    keys = [key for key in grid[0].settings if key != "protocol.schemes"]
    varied = [key for key in keys if len({str(point.settings[key]) for point in grid}) > 1]
    options = [Option(_name(point, varied), point.metrics) for point in grid]
    if not (best := suggested(options, age)):
        failure = _failure(grid.points)
        return Finding(f"{failure} over the whole sweep, so the age has no finite mean.", None)
    anchor = next(point for point, each in zip(grid, options, strict=True) if each is best[0])
    if not varied or (_is_design_choice(varied[0]) and not is_numeric(grid.points, varied[0])):
        return Finding(trade_off_sentence(options, age), anchor)
    key, *held = varied
    line = [p for p in grid if all(p.settings[each] == anchor.settings[each] for each in held)]
    values = [point.settings[key] for point in line]
    is_ordered = is_numeric(line, key)
    line.sort(key=lambda p: p.settings[key] if is_ordered else values.index(p.settings[key]))
    choices = _choices(line, key, age)
    followed = _scheme_to_follow(line, [scheme for _, scheme in choices] or [anchor.scheme], age)
    curve = [point for point in line if point.scheme == followed]
    shape, step = _shape(curve, key, age)
    sentences = [f"With {_name(anchor, held, followed)}, {shape}", _gaps(curve, key, age)]
    if len({point.scheme for point in line}) > 1 and not key.startswith(_SIMULATION_KEYS):
        sentences.append(_changes(choices, key, followed, is_ordered=is_ordered))
    choice = next((point for point in curve if step and point.metrics is step.metrics), None)
    return Finding(" ".join(filter(None, sentences)), choice)


def _name(point: Point, keys: Sequence[str], scheme: str = "") -> str:
    settings = [setting_words(key, point.settings[key], point.system) for key in keys]
    return (scheme or point.scheme) + f" ({', '.join(settings)})" * bool(settings)


def _failure(points: Sequence[Point]) -> str:
    """Say why these points have no age."""
    stopped = [point.result.was_stopped for point in points]
    if any(stopped):
        return "The fleet collapses" + " or nothing arrives" * (not all(stopped))
    is_partial = any(point.delivery_ratio.mean and point.result.stations for point in points)
    return "Some station receives nothing" if is_partial else "Nothing arrives"


def _gaps(curve: Sequence[Point], key: str, age: str) -> str:
    places = [at for at, point in enumerate(curve) if not point.metrics[f"{age}_s"].mean]
    if not places:
        return ""
    values = [value_text(key, curve[at].settings[key]) for at in places]
    is_range = is_numeric(curve, key) and 2 < len(places) == places[-1] - places[0] + 1
    where = f"from {values[0]} to {values[-1]}" if is_range else f"at {listed(values)}"
    return f"{_failure([curve[at] for at in places])} {where}."


def _scheme_to_follow(line: Sequence[Point], chosen: Sequence[str], age: str) -> str:
    """Return the scheme that is chosen most often, among those on which the key has an effect."""
    aged = [point for point in line if point.metrics[f"{age}_s"].mean]
    outcomes: dict[str, set[tuple[float | None, ...]]] = {}
    for point in aged:
        outcome = (point.metrics[f"{age}_s"].mean, point.duty_cycle.mean, point.battery_years.mean)
        outcomes.setdefault(point.scheme, set()).add(outcome)
    affected = [scheme for scheme, each in outcomes.items() if len(each) > 1]
    return max(affected or outcomes, key=lambda name: (chosen.count(name), name == chosen[-1]))


def _choices(line: Sequence[Point], key: str, age: str) -> list[tuple[Any, str]]:
    """Return the best trade-off at each value. It changes only where another is clearly better."""
    choices: list[tuple[Any, str]] = []
    for value, points in groupby(line, lambda point: point.settings[key]):
        options = options_of(points)
        for best in (each for each in suggested(options, age)[:1] if not each.delivers_few):
            close = [each.name for each in suggested(options, age, _NOISE_MARGIN)]
            stays = choices and choices[-1][1] in close
            choices.append((value, choices[-1][1] if stays else best.name))
    return choices


def _changes(
    choices: Sequence[tuple[Any, str]], key: str, followed: str, *, is_ordered: bool
) -> str:
    runs = [
        (scheme, [value_text(key, value) for value, _ in run])
        for scheme, run in groupby(choices, lambda choice: choice[1])
    ]
    if not runs:
        return ""
    if len(runs) > _MOST_CHANGES + 1:
        return "The best trade-off changes from point to point."
    (first, values), *later = runs
    if not later:
        if first == followed:
            return "No other scheme is a clearly better trade-off at any point."
        return f"The best trade-off at every point is {first}."
    if not is_ordered:
        return f"The best trade-off is {'; '.join(f'{name} at {listed(at)}' for name, at in runs)}."
    changes = ", ".join(f"{scheme} from {at[0]}" for scheme, at in later)
    return f"The best trade-off is {first} up to {values[-1]}, then {changes}."


def _shape(points: Sequence[Point], key: str, age: str) -> tuple[str, Option | None]:
    """Say how the age of one scheme follows the key, and return the value that this suggests."""
    steps = [Option(value_text(key, point.settings[key]), point.metrics) for point in points]
    finite = [each for each in steps if each.mean(f"{age}_s")]
    curve = _Curve(key_title(key, points[0].system).words, age, finite)
    is_chosen = _is_design_choice(key) and not all(each.delivers_few for each in finite)
    best = suggested(finite, age)[0] if is_chosen else None
    if len(finite) == 1:
        return f"the age is finite only at {curve.words} {curve.at(finite[0])}.", best
    if key.startswith(_SIMULATION_KEYS):
        return curve.spread(), None
    if key in _LOAD_KEYS:
        return curve.capacity()
    if curve.is_flat:
        return curve.flatness(best), best
    if is_chosen:
        return curve.advice()
    return curve.description(is_ordered=is_numeric(points, key)), None


@dataclass(frozen=True)
class _Curve:
    words: str
    """The key's name in words."""
    age: str
    steps: Sequence[Option]
    """In the order of the key."""

    @property
    def freshest(self) -> Option:
        return min(self.steps, key=self._age_s)

    @property
    def stalest(self) -> Option:
        return max(self.steps, key=self._age_s)

    @property
    def is_flat(self) -> bool:
        """Whether the differences in age are small, or no more than noise."""
        pair = (self.stalest, self.freshest)
        noise_s = math.hypot(*(each.metrics[f"{self.age}_s"].ci95 or 0.0 for each in pair))
        return self._ratio(*pair) <= max(_FLAT, 1 + noise_s / self._age_s(self.freshest))

    def spread(self) -> str:
        low, high = (duration(self._age_s(each)) for each in (self.freshest, self.stalest))
        found = f"is {low} at every point" if low == high else f"lies between {low} and {high}"
        return (
            f"the {METRIC_TITLES[self.age]} {found}. Changing the {self.words} affects only the "
            "simulation, not the link."
        )

    def flatness(self, best: Option | None) -> str:
        """Say what else the key changes, since it hardly changes the age."""
        first, ratio = self.steps[0], self._ratio(self.stalest, self.freshest)
        if all(each.metrics == first.metrics for each in self.steps):
            return f"changing the {self.words} has no effect: {self._figures(first)}."
        size = f"less than {_FLAT - 1:.0%}" if ratio <= _FLAT else "no more than the random error"
        lead = f"changing the {self.words} changes the age by {size}."
        low, *_, high = sorted(self.steps, key=lambda each: each.mean(each.cost_metric))
        worst, *_, surest = sorted(self.steps, key=lambda each: each.delivery)
        is_costly = high.mean(high.cost_metric) > _FLAT * low.mean(low.cost_metric)
        if not is_costly and surest.delivery - worst.delivery <= 0.01:
            return f"{lead} Cost and delivery hardly change either: {self._figures(first)}."
        if best:
            return f"{lead} The best trade-off is at {self.at(best)}."
        if is_costly:
            ends = (f"{each.cost_text} at {each.name}" for each in (low, high))
            return f"{lead} It gives {' and '.join(ends)}."
        ends = (f"{percentage(each.delivery)} at {each.name}" for each in (worst, surest))
        return f"{lead} The delivery is {' and '.join(ends)}."

    def description(self, *, is_ordered: bool) -> str:
        """Give the lowest and the highest age, without recommending either."""
        ages_s = list(map(self._age_s, self.steps))
        trend = ""
        if is_ordered and len(ages_s) > 2 and sorted(ages_s) in (ages_s, ages_s[::-1]):
            trend = (
                f" The age {'rises' if ages_s[0] < ages_s[-1] else 'falls'} each time that the "
                "value rises."
            )
        excess = excess_text(self._ratio(self.stalest, self.freshest), "higher", "as high")
        return (
            f"the age is lowest at {self.words} {self.at(self.freshest)}. It is highest at "
            f"{self.stalest.name}, where it is {excess} with {delivery_text(self.stalest.metrics)}."
            f"{trend}"
        )

    def advice(self) -> tuple[str, Option]:
        """Say how far it pays to go towards the fresher end."""
        is_rising = self._ratio(self.steps[0], self.steps[-1]) < 1
        steps, freshest = self.steps[:: -1 if is_rising else 1], self.freshest
        near = [each for each in steps if self._ratio(each, freshest) <= _NEAR]
        knee, last, best = near[0], steps[-1], suggested(near, self.age)[0]
        if best.cost < _NOTABLY_LESS * knee.cost:
            return (
                f"the best trade-off is at {self.words} {self.at(best)}. Going to {knee.name} "
                f"{self._step(best, knee)}.{self._worst(best, knee)}"
            ), best
        if near != list(steps[-len(near) :]):  # the age rises again, so there is no plateau
            place = steps.index(freshest)
            sides = (steps[at] for at in (place - 1, place + 1) if 0 <= at < len(steps))
            cheaper = min(sides, key=lambda each: each.cost)
            return (
                f"the age is lowest at {self.words} {self.at(freshest)}. Going to {cheaper.name} "
                f"{self._step(freshest, cheaper)}.{self._worst(freshest, cheaper)}"
            ), freshest
        if knee is last:
            return (
                f"the {'lowest' if is_rising else 'highest'} value tried is the freshest: "
                f"{self.words} {self.at(last)}. The step from {steps[-2].name} "
                f"{self._step(steps[-2], last)}."
            ), last
        return (
            f"there is little to gain {'below' if is_rising else 'above'} {self.words} "
            f"{self.at(knee)}. Going on to {last.name} {self._step(knee, last)}."
            f"{self._worst(knee, last)}"
        ), knee

    def capacity(self) -> tuple[str, Option]:
        """Say how many devices or stations the link can serve before the age rises."""
        fewest = self.steps[0]
        served = list(takewhile(lambda each: self._ratio(each, fewest) <= _MAX_RISE, self.steps))
        sentence = (
            f"the age rises by less than {_MAX_RISE - 1:.0%} as the {self.words} grows from "
            f"{fewest.name} to {self.at(served[-1])}."
        )
        if len(served) == 1:
            sentence = f"the lowest {self.words} tried is {self.at(fewest)}."
        for beyond in self.steps[len(served) :][:1]:
            excess = excess_text(self._ratio(beyond, fewest), "higher than", "as high as")
            sentence += (
                f" At {beyond.name} the age is {excess} at {fewest.name}, with "
                f"{delivery_text(beyond.metrics)}."
            )
        return sentence, served[-1]

    def at(self, step: Option) -> str:
        return f"{step.name}, where {self._figures(step)}"

    def _figures(self, step: Option) -> str:
        return (
            f"{METRIC_TITLES[self.age]} is {duration(self._age_s(step))} with "
            f"{delivery_text(step.metrics)} and {step.cost_text}"
        )

    def _age_s(self, step: Option) -> float:
        return step.mean(f"{self.age}_s")

    def _ratio(self, step: Option, other: Option) -> float:
        return self._age_s(step) / self._age_s(other)

    def _step(self, start: Option, end: Option) -> str:
        ratio, cost_change = self._ratio(end, start), _cost_change(start, end)
        if abs(ratio - 1) < 0.001:
            return f"does not change the age{cost_change}"
        if ratio > 1:
            return f"makes the age {excess_text(ratio, 'higher', 'as high')}{cost_change}"
        if ratio < 0.05:
            return f"divides the age by {number(1 / ratio, 2)}{cost_change}"
        return f"cuts the age by {1 - ratio:.{int(ratio > 0.9)}%}{cost_change}"

    def _worst(self, than: Option, said: Option) -> str:
        """Say how stale the worst value is, unless that is already clear."""
        ratio = self._ratio(self.stalest, than)
        if self.stalest is said or ratio <= _FLAT:
            return ""
        return f" At {self.stalest.name} the age is {excess_text(ratio, 'higher', 'as high')}."


def _cost_change(start: Option, end: Option) -> str:
    """Say what a step does to the cost, if anything."""
    before, after = (each.mean(end.cost_metric) for each in (start, end))
    if not before or abs(after / before - 1) < _FLAT - 1:
        return ""
    if end.mean("battery_years"):
        return (
            f", and changes the battery life from {number(before, 3)} to {number(after, 3)} years"
        )
    return (
        f", and changes the duty cycle from {small_percentage(before)} to {small_percentage(after)}"
    )
