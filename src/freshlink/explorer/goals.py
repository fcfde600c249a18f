"""From the page's goal and limits to the arguments of `optimize`."""

import math
from dataclasses import dataclass

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.explorer.requests import Search
from freshlink.scenario.catalog import KNOBS
from freshlink.views.explorer.goal import AIMS


@dataclass(frozen=True)
class Arguments:
    minimize: str | None
    maximize: str | None
    require: list[str]
    tune: list[str]

    def as_flags(self) -> list[str]:
        goal = ["--maximize", self.maximize] if self.maximize else ["--minimize", self.minimize]
        limits = (word for limit in self.require for word in ("--require", limit))
        return [*map(str, goal), *limits, *(word for key in self.tune for word in ("--tune", key))]


def arguments_of(search: Search) -> Arguments:
    for metric in (search.goal, *search.limits):
        if metric not in AIMS:
            raise InputError(f"the goal and the limits must be among {', '.join(AIMS)}")
    for key in search.tune:  # never one that names a file, or a table that could hold one
        if key not in KNOBS or not KNOBS[key].search:
            raise InputError(f"{key}: the explorer does not search this key; `optimize` can")
    is_high = AIMS[search.goal].is_wanted_high
    return Arguments(
        minimize=None if is_high else search.goal,
        maximize=search.goal if is_high else None,
        require=[_limit(metric, text) for metric, text in search.limits.items() if text.strip()],
        tune=[f"{key}={values}" for key, values in search.tune.items()],
    )


def _limit(metric: str, text: str) -> str:
    """Return a limit as `--require` takes it.

    >>> _limit("delivery_ratio", "99.5 %"), _limit("aoi_s", "2 h")
    ('delivery_ratio>=0.995', 'aoi_s<=7200')
    """
    aim = AIMS[metric]
    scale, most = (100, 100) if aim.unit == "%" else (1, math.inf)
    try:
        is_time = metric.endswith("_s")
        value = seconds_of(text) if is_time else float(text.strip().removesuffix(aim.unit))
    except ValueError as error:
        problem = error if is_time else f"must be a number, not {text[:60]!r}"
        raise InputError(f"{metric}: {problem}") from None
    if not (0 < value <= most and math.isfinite(value)):
        bounds = "above 0" + " and at most 100" * (aim.unit == "%")
        raise InputError(f"{metric}: must be {bounds}, not {text[:60]!r}")
    return f"{metric}{'>=' if aim.is_wanted_high else '<='}{value / scale:.12g}"
