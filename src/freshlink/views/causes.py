"""The causes of age, in words."""

from freshlink.results.comparison import SchemeResult
from freshlink.views.text import number, time_unit

CAUSE_TITLES = {
    "reporting": "between reports",
    "coverage": "waiting for a satellite",
    "link": "lost on the link",
    "backhaul": "waiting for a gateway",
}
_CURES = {
    "reporting": "reporting more often",
    "coverage": "more satellites, or a lower orbit.min_elevation_deg",
    "link": "a better link or scheme",
    "backhaul": "another gateway",
}
_FEWER_COLLISIONS = "fewer collisions: more channels, more jitter or fewer blocks"


def causes_sentence(result: SchemeResult) -> str:
    """Say what the mean AoI is made of, and what would cut its largest part.

    >>> causes_s = {"reporting": 30, "coverage": 5400, "link": 2}
    >>> print(causes_sentence(SchemeResult("once", {}, age_causes_s=causes_s)))
    ... # doctest: +NORMALIZE_WHITESPACE
    The AoI of once is 0.5 min between reports, 90 min waiting for a satellite and 0.03 min lost
    on the link. The largest part calls for more satellites, or a lower orbit.min_elevation_deg.
    """
    causes_s = result.age_causes_s or {}
    largest = max(causes_s, key=lambda cause: causes_s[cause])
    unit, unit_s = time_unit(causes_s[largest])
    *parts, last = (
        f"{_size_text(age_s / unit_s)} {unit} {CAUSE_TITLES[cause]}"
        for cause, age_s in causes_s.items()
        if age_s or cause != "backhaul"
    )
    is_crowded = largest == "link" and (result.collision_share.mean or 0.0) > 0.5
    return (
        f"The AoI of {result.scheme} is {', '.join(parts)} and {last}. "
        f"The largest part calls for {_FEWER_COLLISIONS if is_crowded else _CURES[largest]}."
    )


def _size_text(size: float) -> str:
    return number(size, 3) if abs(size) >= 1 else number(round(size, 2) + 0.0)
