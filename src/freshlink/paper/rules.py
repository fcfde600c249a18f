"""The one rule that turns evidence into a verdict. It treats for and against alike."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from enum import Flag
from typing import NamedTuple

from freshlink.paper.evidence import Value
from freshlink.results.claims import CONDITIONAL, FAILS, HOLDS, INCONCLUSIVE, UNTESTABLE

RISES, FALLS = 1, -1
SLACK = 0.1
"""The share by which we may miss a figure. Without it, an exact match could never be decided."""
_MOST_NAMED = 4


class Reading(Flag):
    """What one point or curve says about a claim. A curve that turns says both."""

    OPEN = 0
    FOR = 1
    AGAINST = 2


class Judgement(NamedTuple):
    measured: str
    verdict: str
    reversed_by: str

    def adding(self, *remarks: str) -> "Judgement":
        return self._replace(measured=". ".join(filter(None, [self.measured, *remarks])))


def reading(value: Value, low: float = -math.inf, high: float = math.inf) -> Reading:
    """Say whether the whole interval lies in the claimed range, or all of it outside."""
    bottom, top = value.mean - value.ci95, value.mean + value.ci95
    if low <= bottom and top <= high:
        return Reading.FOR
    return Reading.AGAINST if top < low or bottom > high else Reading.OPEN


def all_of(parts: Iterable[Reading]) -> Reading:
    """Read a claim of several parts at one point: one part against it is enough to refute it."""
    found = set(parts)
    return next(each for each in (Reading.AGAINST, Reading.OPEN, Reading.FOR) if each in found)


def curve_reading(curve: Sequence[Value], direction: int) -> Reading:
    """Say which ways a curve clearly moves, between any two of its points."""
    found = Reading.OPEN
    for earlier, later in itertools.combinations(curve, 2):
        if sign := later.minus(earlier).sign:
            found |= Reading.FOR if sign == direction else Reading.AGAINST
    return found


def verdict_of(readings: Iterable[Reading]) -> str:
    """Evidence both ways is conditional; evidence one way must come from half of the places."""
    listed = list(readings)
    agreeing, opposed = (
        sum(side in each for each in listed) for side in (Reading.FOR, Reading.AGAINST)
    )
    if agreeing and opposed:
        return CONDITIONAL
    if 2 * (agreeing + opposed) < max(len(listed), 1):
        return INCONCLUSIVE
    return HOLDS if agreeing else FAILS


def judge(
    readings: Mapping[str, Reading],
    measured: str,
    pro: str,
    con: str,
    noun: str = "points",
    *,
    names_places: bool = True,
) -> Judgement:
    """`pro` and `con` name a result that speaks for the claim, and one that speaks against it."""
    verdict = verdict_of(readings.values())
    if len(readings) > 1:
        measured += f"; {_tally(readings, noun)}"
    if verdict == CONDITIONAL and names_places:
        measured += _conditions(readings)
    return Judgement(measured, verdict, _reversal(verdict, pro, con, len(readings), noun))


def trend(
    direction: int, curves: Mapping[str, Sequence[Value]], unit: str, *, is_gain: bool = False
) -> Judgement:
    """Judge how curves move. If they are of a gain, a loss counts against, however it moves."""

    def read(curve: Sequence[Value]) -> Reading:
        kept = [value for value in curve if not is_gain or value.sign >= 0]
        return curve_reading(kept, direction) | (
            Reading.AGAINST if len(kept) < len(curve) else Reading.OPEN
        )

    changes = {name: values[-1].minus(values[0]) for name, values in curves.items()}
    pro, con = ("a rise", "a fall")[::direction]
    con += " or a loss" * is_gain
    readings = {name: read(values) for name, values in curves.items()}
    return judge(readings, f"an overall change of {span(changes, unit)}", pro, con, "curves")


def by_both_measures(updates: Judgement, bits: Judgement) -> Judgement:
    """Join the verdicts on efficiency in updates, and at equal information. Neither one wins."""
    verdicts = {updates.verdict, bits.verdict}
    measured = f"{updates.measured}. At equal information we find {bits.measured}"
    reversed_by = f"{updates.reversed_by} At equal information: {bits.reversed_by}"
    if len(verdicts) == 1:
        return Judgement(measured, updates.verdict, reversed_by)
    is_open = INCONCLUSIVE in verdicts and CONDITIONAL not in verdicts
    return Judgement(
        f'two verdicts: "{updates.verdict}" if an update that shrank counts as whole, and '
        f'"{bits.verdict}" at equal information. Counting updates, we find {measured}',
        INCONCLUSIVE if is_open else CONDITIONAL,
        reversed_by,
    )


def at_least(
    least: float, found: Mapping[str, Value], unit: str, what: str, *, names_places: bool = True
) -> Judgement:
    readings = {name: reading(value, low=least) for name, value in found.items()}
    pro, con = (f"{what} {side} {_with_unit(f'{least:.3g}', unit)}" for side in ("above", "below"))
    return judge(readings, f"{what} of {span(found, unit)}", pro, con, names_places=names_places)


def least_gain(stated_percent: float) -> float:
    return (1 - SLACK) * stated_percent


def agrees(limit_percent: float, differences_percent: Mapping[str, Value]) -> Judgement:
    """Judge a claim that two things are equal."""
    readings = {
        name: reading(value, -limit_percent, limit_percent)
        for name, value in differences_percent.items()
    }
    pro, con = (f"a difference {side} ±{limit_percent:g}%" for side in ("within", "outside"))
    return judge(readings, f"a difference of {span(differences_percent, '%')}", pro, con)


def untestable(reason: str, needed: str) -> Judgement:
    return Judgement(reason, UNTESTABLE, f"No result of ours could decide it. That needs {needed}.")


def span(found: Mapping[str, Value], unit: str) -> str:
    """Give the least and the greatest value, each with its place."""
    known = sorted((value, name) for name, value in found.items() if not math.isnan(value.mean))
    if not known:
        return "unknown size"
    if known[0][0] == known[-1][0] and len(known) > 1:
        return _with_unit(str(known[0][0]), unit)
    ends = dict.fromkeys([known[0], known[-1]])
    return " to ".join(
        _with_unit(str(value), unit) + (f" ({name})" if name else "") for value, name in ends
    )


def _with_unit(number: str, unit: str) -> str:
    return f"{number}%" if unit == "%" else f"{number} {unit}"


def _tally(readings: Mapping[str, Reading], noun: str) -> str:
    words = {
        Reading.FOR: "for",
        Reading.AGAINST: "against",
        Reading.FOR | Reading.AGAINST: "both ways",
        Reading.OPEN: "undecided",
    }
    counts = {word: list(readings.values()).count(kind) for kind, word in words.items()}
    listed = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    return f"of {len(readings)} {noun}, {listed}"


def _conditions(readings: Mapping[str, Reading]) -> str:
    """Name the places of the smaller side."""
    sides = [
        (word, [name for name, each in readings.items() if side in each])
        for word, side in (("for", Reading.FOR), ("against", Reading.AGAINST))
    ]
    word, names = min(sides, key=lambda side: len(side[1]))
    if all(readings[name] == Reading.FOR | Reading.AGAINST for name in names):
        return ", so that the direction depends on the part of the curve"
    more = f"; and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f" ({word}: {'; '.join(names[:_MOST_NAMED])}{more})"


def _reversal(verdict: str, pro: str, con: str, count: int, noun: str) -> str:
    if verdict == CONDITIONAL:
        return f"It would hold had we nowhere found {con}, and fail had we nowhere found {pro}."
    if verdict == INCONCLUSIVE:
        where = f", at half of the {noun}" * (count > 1)
        return f"It would hold with {pro} and fail with {con}, clear of the intervals{where}."
    outcome, result = ("fail", con) if verdict == HOLDS else ("hold", pro)
    partly = f"; at just one of the {count} {noun}, it would be conditional" * (count > 1)
    return f"It would {outcome} had we found {result} instead{partly}."
