"""A scheme in words: its rule, for whoever writes the firmware, and its causes of age and power."""

from freshlink.link.plan_setup import plans_passes
from freshlink.link.steering_setup import (
    first_threshold_slots,
    most_copies,
    solved_problem,
    target_of,
)
from freshlink.link.system import NEAR_CAPACITY, System
from freshlink.protocol.scheme import Scheme
from freshlink.results.comparison import SchemeResult
from freshlink.views.common.text import duration, listed, number, small_percentage, time_unit

CAUSE_TITLES = {
    "reporting": "between updates",
    "coverage": "waiting for a satellite",
    "link": "on the link",
    "backhaul": "on the way to the user",
}
POWER_TITLES = {
    "sending": "sending",
    "listening": "listening",
    "waking": "waking up",
    "readings": "readings",
    "sleep": "sleep",
}
_REMEDIES = {
    "reporting": "More frequent updates would help most",
    "coverage": "More satellites would help most, or a lower orbit.min_elevation_deg",
    "link": "A better link or scheme would help most",
    "backhaul": "Another gateway would help most, or a shorter link.ground_delay_s",
}
_FEWER_COLLISIONS = "Fewer collisions would help most: use more channels or fewer blocks"
_BUSY_CAPACITY = NEAR_CAPACITY / 2  # twice as many updates would bring it near its capacity


def rule_fact(system: System, scheme: str) -> tuple[str, str]:
    return scheme, f"{rule_text(system, system.scenario.scheme(scheme))}."


def rule_text(system: System, scheme: Scheme) -> str:
    scenario = system.scenario
    copies, repairs = scenario.max_copies, scenario.max_repairs
    if scenario.link.has_return_link:
        until = "until it is acknowledged"
        until += f" or has been sent in {_count(copies, 'block')}" * bool(copies)
        mixes = "coded packets of the unacknowledged updates while some are probably lost"
        mixes += f", at most {repairs} per update" * (repairs is not None)
    else:
        until, mixes = (
            f"in {_count(copies, 'block')}",
            f"{repairs} coded packet{'s' * (repairs != 1)} of the recent updates",
        )
    if scenario.protocol.send_threshold == 1 or repairs == 0:
        mixes = "nothing more"
    saving = duration(scenario.protocol.min_age_saving * system.slot_s, digits=3)
    rounds = _count(scenario.protocol.max_rounds, "round")
    worth = _when_worth_it(system, until) if scheme.is_steered else ""
    rule = scheme.rule.format(
        until=until, mixes=mixes, saving=saving, rounds=rounds, when_worth_it=worth
    )
    if scheme.is_steered and (scenario.traffic.on_demand or plans_passes(system)):
        rule = _timing_text(system)
    if scheme.queues and (most := scenario.max_batch) > 1:
        fewest = scenario.protocol.min_batch
        rule += (
            f". Put up to {most} updates in a block"
            + f", and wait until {fewest} are queued" * (fewest > 1)
        )
    if beacons := system.sky.beacons:
        rule += f". Send only after a beacon, and then at most {_count(beacons.blocks, 'block')}"
    return rule + _jitter_text(system, scheme)


def _timing_text(system: System) -> str:
    scenario, per_day = system.scenario, number(target_of(system) * 86400 / system.slot_s, 3)
    sends = "take a reading and send it" if scenario.traffic.on_demand else "send the newest update"
    if not plans_passes(system):
        age = duration(first_threshold_slots(system) * system.slot_s, digits=2)
        return (
            f"{sends} when the last acknowledged one is about {age} old, in {per_day} blocks a day"
        )
    when = "a random time of a planned pass" if system.devices > 1 else "a time from `run --plan`"
    retries = (
        ", and after a failure try again at the next good time" * scenario.link.has_return_link
    )
    return f"sleep until {when}, then {sends}{retries}, in at most {per_day} blocks a day"


def _count(number: int | None, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _jitter_text(system: System, scheme: Scheme) -> str:
    moments = ["before each retry"] * scheme.keeps_backlog
    moments += ["when a pass begins"] * bool(system.sky.contacts and not system.sky.is_blind)
    moments = ["after each beacon"] if system.sky.beacons else moments
    if not (system.fleet and system.fleet.jitter_slots and moments):
        return ""
    longest = duration(system.fleet.jitter_slots * system.slot_s, digits=2)
    return f". Wait a random time of up to {longest} {' and '.join(moments)}"


def _when_worth_it(system: System, until: str) -> str:
    """Say when a steered scheme sends, simplified to a threshold with a fixed inertia."""
    target, slot_s, link = target_of(system), system.slot_s, system.scenario.link
    if target == 1 and not system.spending_target:
        return until
    if solved_problem(system):
        return (
            "when the policy solved for this link says so, at a duty cycle of "
            f"{small_percentage(target)}"
        )
    cap = f", in at most {_count(most_copies(system), 'block')}" * bool(most_copies(system))
    first = duration(first_threshold_slots(system) * slot_s, digits=2)
    error = f"{system.channel.block_errors[0]:.2g}"
    gap = "the time between it and the newest acknowledged update"
    if not link.has_return_link:
        gap = (
            f"the expected drop in age (add the interval at each update, and multiply by {error} "
            "at each block)"
        )
    elif system.delays.longest_feedback_slots and not system.device.is_half_duplex:
        gap = (
            "the expected time between it and the receiver's newest update, if each block in "
            f"flight fails with probability {error},"
        )
    if target == 1:
        return f"while {gap} exceeds {first}{cap}"
    return (
        f"whenever {gap} exceeds a threshold{cap}. Start the threshold at {first}, "
        f"raise it by 2% at each block, and undo one such step every {duration(slot_s / target)}"
    )


def cause_sentences(result: SchemeResult) -> list[str]:
    sentences = [tail_sentence(result)] if result.latency_p95.mean and result.aoi_p99.mean else []
    if result.age_causes_s:
        sentences.append(causes_sentence(result))
    if result.power_mw.mean:
        sentences.append(power_sentence(result))
    return sentences


def tail_sentence(result: SchemeResult) -> str:
    median, late, oldest = (
        duration(each.mean, digits=3)
        for each in (result.latency_p50_s, result.latency_p95_s, result.aoi_p99_s)
    )
    return (
        f"With {result.scheme}, half of the delivered updates arrive within {median} and 95% "
        f"within {late}. For 1% of the time, the newest data is older than {oldest}."
    )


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
    The AoI of once is 0.5 min between updates, 90 min waiting for a satellite and 0.03 min on the
    link. More satellites would help most, or a lower orbit.min_elevation_deg.
    """
    causes_s = result.age_causes_s or {}
    largest = max(causes_s, key=lambda cause: causes_s[cause])
    unit, unit_s = time_unit(causes_s[largest])
    *parts, last = (
        f"{_size_text(age_s / unit_s)} {unit} {CAUSE_TITLES[cause]}"
        for cause, age_s in causes_s.items()
        if age_s or cause != "backhaul"
    )
    remedy, capacity_used = _REMEDIES[largest], result.capacity_used or 0.0
    if largest == "link" and (result.collision_share.mean or 0.0) > 0.5:
        remedy = _FEWER_COLLISIONS
    elif largest in ("reporting", "link") and capacity_used >= _BUSY_CAPACITY:
        remedy = (
            f"The device already uses {capacity_used:.0%} of its capacity, so more chances to send "
            "would help most, and more updates would not"
        )
    return f"The AoI of {result.scheme} is {', '.join(parts)} and {last}. {remedy}."


def _size_text(size: float) -> str:
    return number(size, 3) if abs(size) >= 1 else number(round(size, 2) + 0.0)
