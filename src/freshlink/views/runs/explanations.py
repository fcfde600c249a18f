"""A scheme in words: its rule, for whoever writes the firmware, and its causes of age and power."""

from freshlink.link.steering_setup import (
    first_threshold_slots,
    most_copies,
    solved_problem,
    target_of,
)
from freshlink.link.system import System
from freshlink.protocol.scheme import Scheme
from freshlink.results.comparison import SchemeResult
from freshlink.views.common.text import duration, listed, number, time_unit

CAUSE_TITLES = {
    "reporting": "between reports",
    "coverage": "waiting for a satellite",
    "link": "lost on the link",
    "backhaul": "waiting for a gateway",
}
POWER_TITLES = {
    "sending": "sending",
    "listening": "listening",
    "waking": "waking up",
    "readings": "readings",
    "sleep": "sleep",
}
_REMEDIES = {
    "reporting": "reporting more often",
    "coverage": "more satellites, or a lower orbit.min_elevation_deg",
    "link": "a better link or scheme",
    "backhaul": "another gateway",
}
_FEWER_COLLISIONS = "fewer collisions: more channels, more jitter or fewer blocks"


def rule_fact(system: System, scheme: str) -> tuple[str, str]:
    return scheme, f"{rule_text(system, system.scenario.scheme(scheme))}."


def rule_text(system: System, scheme: Scheme) -> str:
    scenario = system.scenario
    copies, repairs = scenario.max_copies, scenario.max_repairs
    if scenario.link.has_return_link:
        until = "until it is acknowledged" + f" or has had {_count(copies, 'block')}" * bool(copies)
        mixes = "mixes of the unacknowledged ones while some are likely lost"
        mixes += f", at most {repairs} an update" * (repairs is not None)
    else:
        until, mixes = (
            f"in {_count(copies, 'block')}",
            f"{repairs} more with a mix of the recent ones",
        )
    if scenario.protocol.send_threshold == 1 or repairs == 0:
        mixes = "nothing more"
    saving = duration(scenario.protocol.min_age_saving * system.slot_s, digits=3)
    rounds = _count(scenario.protocol.max_rounds, "round")
    worth = _when_worth_it(system, until) if scheme.is_steered else ""
    rule = scheme.rule.format(
        until=until, mixes=mixes, saving=saving, rounds=rounds, when_worth_it=worth
    )
    return rule + _jitter_text(system, scheme)


def _count(number: int | None, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _jitter_text(system: System, scheme: Scheme) -> str:
    moments = ["before each retry"] * scheme.keeps_backlog
    moments += ["when a pass begins"] * bool(system.sky.contacts and not system.sky.is_blind)
    if not (system.fleet and system.fleet.jitter_slots and moments):
        return ""
    longest = duration(system.fleet.jitter_slots * system.slot_s, digits=2)
    return f". Wait a random time of up to {longest} {' and '.join(moments)}"


def _when_worth_it(system: System, until: str) -> str:
    """Say when a steered scheme sends, simplified to a threshold with a fixed inertia."""
    target, slot_s, link = target_of(system), system.slot_s, system.scenario.link
    if target == 1 and not system.scenario.protocol.duty_cycle_target:
        return until
    if solved_problem(system):
        return f"when the policy solved for this link says so, at a duty cycle of {target:.3g}"
    cap = f", in at most {_count(most_copies(system), 'block')}" * bool(most_copies(system))
    first = duration(first_threshold_slots(system) * slot_s, digits=2)
    error = f"{system.channel.block_errors[0]:.2g}"
    gap = "its lead over the newest acknowledged update"
    if not link.has_return_link:
        gap = f"the saving (add each update's interval, multiply by {error} at each block)"
    elif system.delays.longest_feedback_slots and not system.device.is_half_duplex:
        gap = f"its expected lead over the receiver's, with blocks in flight failing at {error},"
    if target == 1:
        return f"while {gap} exceeds {first}{cap}"
    return (
        f"whenever {gap} exceeds a threshold{cap}. Start the threshold at {first}, "
        f"raise it by 2% at each block, and undo one such step every {duration(slot_s / target)}"
    )


def cause_sentences(result: SchemeResult) -> list[str]:
    sentences = [causes_sentence(result)] if result.age_causes_s else []
    if result.power_mw.mean:
        sentences.append(power_sentence(result))
    return sentences


def power_sentence(result: SchemeResult) -> str:
    """Say where the energy goes, without the causes that round to nothing.

    >>> causes_mw = {"sending": 0.25, "waking": 0.75, "sleep": 0.001}
    >>> power_sentence(SchemeResult("once", {}, power_causes_mw=causes_mw))
    'Of the energy of once, 75% goes to waking up and 25% to sending.'
    """
    causes_mw = result.power_causes_mw or {}
    total_mw = sum(causes_mw.values())
    ranked = sorted(causes_mw.items(), key=lambda each: -each[1])
    parts = [
        f"{power_mw / total_mw:.0%} {'to' if place else 'goes to'} {POWER_TITLES[cause]}"
        for place, (cause, power_mw) in enumerate(ranked)
        if power_mw > 0.005 * total_mw
    ]
    return f"Of the energy of {result.scheme}, {listed(parts)}."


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
    is_congested = largest == "link" and (result.collision_share.mean or 0.0) > 0.5
    return (
        f"The AoI of {result.scheme} is {', '.join(parts)} and {last}. "
        f"The largest part calls for {_FEWER_COLLISIONS if is_congested else _REMEDIES[largest]}."
    )


def _size_text(size: float) -> str:
    return number(size, 3) if abs(size) >= 1 else number(round(size, 2) + 0.0)
