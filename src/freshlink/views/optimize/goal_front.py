"""The trade-off in the user's own terms: their objective against what they limited."""

from freshlink.metrics.estimates import UNDEFINED
from freshlink.results.goal import Requirement, front_of
from freshlink.results.recommendation import Candidate, Recommendation
from freshlink.views.common.metric_columns import (
    HIGHER_IS_BETTER,
    IN_PER_CENT,
    age_name,
    axis_title,
    leading_age,
)
from freshlink.views.common.text import duration, setting_text
from freshlink.views.common.titles import key_title
from freshlink.views.runs.trade_off import cost_metric

_UNITS = {"battery_years": " years", "power_mw": " mW"}
_RELATIONS = {"<=": "at most", ">=": "at least", "<": "under", ">": "over"}
_COSTS = ("duty_cycle", "power_mw", "battery_years", "cost_per_year")


def objective_title(found: Recommendation) -> str:
    name = found.goal.metric
    if "." in name:
        return key_title(name, found.system).words
    return axis_title(age_name(name) or found.goal.label)


def goal_text(found: Recommendation) -> str:
    """Put the goal in words, with its limits."""
    limits = " and ".join(map(_limit_text, found.goal.requirements))
    verb = "highest" if found.goal.maximizes else "lowest"
    return f"the {verb} {without_unit(objective_title(found))}" + f", with {limits}" * bool(limits)


def without_unit(title: str) -> str:
    """Return a title without its unit."""
    return title.partition(" (")[0]


def _limit_text(limit: Requirement) -> str:
    age, value = age_name(limit.metric), setting_text(limit.limit)
    if age:
        value = f"{value} slots" if age == limit.metric else duration(limit.limit)
    elif limit.metric in IN_PER_CENT:
        value = f"{setting_text(100 * limit.limit)}%"
    value += _UNITS.get(limit.metric, "")
    return f"{without_unit(axis_title(age or limit.metric))} {_RELATIONS[limit.relation]} {value}"


def traded_metrics(found: Recommendation) -> list[str]:
    """Return the limited metrics; if there are none, the objective's usual counterpart."""
    goal = found.goal
    own = age_name(goal.metric) or goal.metric
    limited = (each.metric for each in goal.requirements)
    others = list(dict.fromkeys(name for name in limited if (age_name(name) or name) != own))
    usual = f"{leading_age(found.scenario)}_s" if own in _COSTS else cost_metric(found.scenario)
    return others or [usual]


def _longest_runs(found: Recommendation) -> list[Candidate]:
    """Keep one trial of each setting, or the front would be made of the luckiest."""
    runs = sorted(found.tried or found.results, key=lambda each: each.result.counts["slots"])
    return list({(each.scheme, str(each.settings)): each for each in runs}.values())


def goal_front(found: Recommendation, metric: str) -> list[Candidate]:
    """Return the trials that none beats in the objective and `metric`, under the other limits.

    The objective counts with the worse end of its interval, or short and lucky runs would win.
    """
    goal = found.goal
    relations = [each.relation for each in goal.requirements if each.metric == metric]
    wants_more = relations[0][0] == ">" if relations else metric in HIGHER_IS_BETTER
    others = [each for each in goal.requirements if each.metric != metric]
    kept, points = [], []
    for each in _longest_runs(found):
        paid = each.metrics.get(metric, UNDEFINED).mean
        got, half_width = each.metrics.get(goal.compared, UNDEFINED)
        got = each.settings.get(goal.metric, got)
        if paid is None or got is None or any(limit.shortfall(each.metrics) for limit in others):
            continue
        kept.append(each)
        points.append(
            (-paid if wants_more else paid, (-got if goal.maximizes else got) + (half_width or 0.0))
        )
    return [kept[index] for index in front_of(points)]
