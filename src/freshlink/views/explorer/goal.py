"""The explorer's form for a recommendation: goals, limits and the keys to search."""

from typing import Any, NamedTuple

from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import ENERGY_METRICS
from freshlink.views.common.metric_columns import METRIC_TITLES, leading_age
from freshlink.views.common.titles import key_label
from freshlink.views.explorer.form import offered_knobs


class Aim(NamedTuple):
    """A metric, which can be the goal or have a limit."""

    goal_label: str
    limit_label: str
    is_wanted_high: bool
    unit: str
    example: str


AIMS = {
    **{
        f"{age}_s": Aim(
            f"the lowest {METRIC_TITLES[age]}", f"{METRIC_TITLES[age]} at most", False, "", ""
        )
        for age in ("aoi", "c_aoei")
    },
    "battery_years": Aim("the longest battery life", "Battery at least", True, "years", "5"),
    "delivery_ratio": Aim("the highest delivery", "Delivery at least", True, "%", "95"),
    "duty_cycle": Aim("the least airtime", "Duty cycle at most", False, "%", "1"),
}


def goal_form(scenario: Scenario) -> dict[str, Any]:
    age = f"{leading_age(scenario)}_s"
    others = [name for name in AIMS if not name.endswith("_s")]
    names = [age, *(name for name in others if scenario.energy or name not in ENERGY_METRICS)]
    examples = {age: "2 h"} if scenario.radio else {age: "20 ms", "duty_cycle": "20"}
    knobs = offered_knobs(scenario).items() if scenario.radio else ()
    return {
        "goals": [{"key": name, "label": AIMS[name].goal_label} for name in names],
        "limits": [
            {
                "key": name,
                "label": AIMS[name].limit_label,
                "unit": AIMS[name].unit,
                "default": f"such as {examples.get(name, AIMS[name].example)}",
            }
            for name in names
        ],
        "tune": [
            {"key": key, "label": label, "unit": unit, "value": knob.search}
            for key, knob in knobs
            if knob.search
            for label, unit in [key_label(key)]
        ],
    }
