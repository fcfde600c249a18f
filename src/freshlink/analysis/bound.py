"""The least AoI that any scheme without combining can have at a duty cycle.

Each of the solver's lines bounds the age at every duty cycle, and so does the perfect link. The
bound is the highest of them.
"""

import contextlib
import hashlib
import json
import math
import os
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from freshlink.errors import InputError
from freshlink.files import write_atomically
from freshlink.link.steering_setup import plain_link
from freshlink.link.system import System
from freshlink.protocol.optimal import iteration, perfect_link, pricing
from freshlink.protocol.optimal.perfect_link import least_gap_slots
from freshlink.protocol.optimal.pricing import Line, Link
from freshlink.results.recommendation import Bound

MOST_WORK, _SOLVES = 8e8, 1.5
"""For one price. It allows Z = 7 at a load of 0.1, in about a second."""
_CURVE_WORK, _CURVE_LINES, _CURVE_POINTS = 1.5e7, 6, 48
_CURVE_REACH = 5  # how many times less airtime it starts at
_TIGHT = 1e-3  # as a share of the age
_MOST_FILES = 1000


def least_age(system: System, duty_cycle: float) -> Bound | None:
    """Return None unless slots are independent, arrivals are random, and one receiver answers."""
    link = plain_link(system)
    if link is None or not duty_cycle > 0:
        return None
    own, others = _lines(link, duty_cycle)
    lines = [pricing.free_line(link), *others, *filter(None, [own])]
    unavoidable = 1 / link.load + 0.5 + system.fixed_delay_slots

    def age(at: float) -> float:
        return unavoidable + _least_gap(link, lines, at)

    aoi, (load, error, delay) = age(duty_cycle), link
    solved_delay = own.feedback_delay_slots if own else 0
    # What hearing of failures too soon can be worth, and sending while feedback is still due.
    is_solved = own and own.has_converged and solved_delay == delay
    slack = 0.0 if is_solved else (delay + 1) * error / (1 - error)
    if system.device.is_half_duplex:
        slack = delay * (error / (1 - error) + min(load * delay, 1.0))
    duty_cycles = sorted({duty_cycle, *_spread(link, duty_cycle, _CURVE_POINTS)})
    return Bound(
        aoi=aoi,
        aoi_s=aoi * system.slot_s,
        duty_cycle=duty_cycle,
        solved_feedback_delay_slots=solved_delay,
        is_loose=slack > _TIGHT * aoi,
        curve=[(each, age(each)) for each in duty_cycles],
    )


def _least_gap(link: Link, lines: Sequence[Line], duty_cycle: float) -> float:
    perfect = least_gap_slots(link.load, duty_cycle * (1 - link.block_error))
    return max(perfect, *(line.gap_slots(duty_cycle) for line in lines))


@lru_cache(maxsize=64)
def _lines(link: Link, duty_cycle: float) -> tuple[Line | None, list[Line]]:
    """Return the best line at this duty cycle, and cheaper ones for the curve."""
    key = (*link, duty_cycle, MOST_WORK, _SOLVES, _CURVE_WORK, _CURVE_LINES)
    lines = _load_lines(key)
    if lines is None:
        others = _spread(link, duty_cycle, _CURVE_LINES + 2)[1:-1]
        lines = [pricing.best_line(link, duty_cycle, MOST_WORK, _SOLVES)]
        lines += [pricing.best_line(link, each, _CURVE_WORK) for each in others]
        _save_lines(key, lines)
    return lines[0], list(filter(None, lines[1:]))


def _spread(link: Link, duty_cycle: float, count: int) -> list[float]:
    lowest = min(duty_cycle, link.load) / _CURVE_REACH
    highest = max(pricing.most_useful_duty_cycle(link), duty_cycle)
    return [float(each) for each in np.geomspace(lowest, highest, count)]


# The solver's lines are kept between commands as small JSON files in the user's cache directory.
# Nothing depends on that: a file that cannot be read or written is solved for again.


def _load_lines(key: Sequence[float]) -> list[Line | None] | None:
    with contextlib.suppress(OSError, RuntimeError, ValueError, TypeError, KeyError):
        stored = json.loads(_path(key).read_bytes())
        lines = [None if each is None else Line(*each) for each in stored["lines"]]
        is_sound = all(math.isfinite(value) for line in lines for value in line or ())
        if lines and is_sound and stored["key"] == list(key):
            return lines
    return None


def _save_lines(key: Sequence[float], lines: Sequence[Line | None]) -> None:
    with contextlib.suppress(OSError, RuntimeError, InputError):  # RuntimeError: there is no home
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps({"key": key, "lines": lines}))
        files = list(path.parent.glob("*.json"))
        if len(files) > _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                old.unlink(missing_ok=True)


def _path(key: Sequence[float]) -> Path:
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    name = hashlib.sha256(_solver_digest() + json.dumps(key).encode()).hexdigest()[:32]
    return root / "freshlink" / "bounds" / f"{name}.json"


@cache
def _solver_digest() -> bytes:
    """Any change to the solver is a new version of the cache."""
    sources = (Path(str(each.__file__)).read_bytes() for each in (iteration, perfect_link, pricing))
    return hashlib.sha256(b"".join(sources)).digest()
