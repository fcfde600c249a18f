"""Exact metrics, for the schemes and links that have them. Ages leave out D until the end."""

import math

from freshlink.analysis.theorems import Cycle, ending_probabilities, theorem_1
from freshlink.device.energy import battery_years, slot_power_mw
from freshlink.link.system import System
from freshlink.metrics.estimates import AGE_METRICS, LATENCY_QUANTILES
from freshlink.protocol.scheme import Scheme

Exact = dict[str, float]
"""Only the metrics that have a finite closed form."""


def closed_forms(system: System, scheme: Scheme, station: int = 0) -> Exact:
    if not system.channel.is_memoryless or system.scenario.adaptation.table or scheme.defers:
        return {}
    if system.ground.varies:
        return {}
    if _is_held_back(system, scheme) or (scheme.carries and system.scenario.link.feedback_loss):
        return {}
    is_plain = scheme.sends_each_update_once and not scheme.carries
    if system.devices > 1:
        exact = _aloha(system) if is_plain else {}
    elif system.fleet and system.fleet.jitter_slots and not is_plain:
        exact = {}
    elif len(system.stations) == 1 or (is_plain and not _takes_turns(system)):
        exact = _single_link(system, scheme, station)
    elif is_plain and system.scenario.network.scheduling == "round-robin":
        exact = _round_robin(system, station)
    else:
        exact = {}
    delay_slots = system.fixed_delay_slots
    delayed = {name: value + delay_slots * (name in AGE_METRICS) for name, value in exact.items()}
    return _with_seconds(delayed, system.slot_s) | _costs(system, exact, station)


def _with_seconds(exact: Exact, slot_s: float) -> Exact:
    return exact | {f"{name}_s": exact[name] * slot_s for name in AGE_METRICS if name in exact}


def _is_held_back(system: System, scheme: Scheme) -> bool:
    """Say whether a queue or the radio may ever make a block wait."""
    airtime_budget, period = system.device.airtime_budget, system.stations[0].period_slots
    rest_slots = system.delays.longest_feedback_slots * system.device.is_half_duplex
    if scheme.queues or not (airtime_budget or rest_slots):
        return scheme.queues
    is_capped = scheme.repeats_until_heard and system.scenario.max_copies == 1
    if not (scheme.sends_each_update_once or is_capped) or period <= rest_slots:
        return True
    return bool(
        airtime_budget
        and math.ceil(airtime_budget.window_slots / period) > airtime_budget.airtime_slots
    )


def _costs(system: System, exact: Exact, index: int) -> Exact:
    """Where the duty cycle has a closed form, no block is a coded packet."""
    supply, station, costs = system.device.supply, system.stations[index], {}
    if "duty_cycle" not in exact:
        return {}
    is_even = station.period_slots and exact["duty_cycle"] == station.arrival_probability
    if supply and (is_even or not supply.wake_mj):
        power_mw = slot_power_mw(
            supply, system.slot_s, exact["duty_cycle"], station.arrival_probability
        )
        years = battery_years(supply, power_mw)
        costs = {"power_mw": power_mw} | ({"battery_years": years} if years < math.inf else {})
    if system.scenario.tariff and exact.get("efficiency") and "updates_per_block" in exact:
        decoded = exact["duty_cycle"] * exact["updates_per_block"] / exact["efficiency"]
        costs["cost_per_year"] = system.cost_per_year(decoded)
    return costs


def repeat_bound(system: System) -> float | None:
    """Return the AoI of uncapped `repeat`: the least of any scheme that does not combine."""
    is_alone = len(system.stations) == 1 and system.devices == 1
    if not (is_alone and system.channel.is_memoryless) or system.channel.block_errors[0] == 1:
        return None
    station = system.stations[0]
    wait = (
        station.period_slots / 2 + 0.5 if station.period_slots else 1 / station.arrival_probability
    )
    delay_slots = system.fixed_delay_slots
    return wait + 1 / (1 - system.channel.block_errors[0]) - 0.5 + delay_slots


def round_errors(system: System) -> tuple[list[float], list[float]] | None:
    """Return P_FF and P_BT for each round of L-HARQ, where the mixing rate is fixed."""
    if system.channel.retry_errors is None:
        return None
    rounds, error = system.scenario.protocol.max_rounds, system.channel.block_errors[0]
    first = later = (error, system.channel.backtrack_error)
    if system.scenario.protocol.payload == "fixed" and not system.scenario.has_fixed_loss:
        carrier_error = system.channel.errors_at(
            system.coding.rate + (system.coding.mixing_rate or 0)
        )[0]
        later = (carrier_error, min(error / carrier_error, 1.0) if carrier_error else 0.0)
    return [first[0]] + [later[0]] * (rounds - 1), [first[1]] + [later[1]] * (rounds - 1)


def _takes_turns(system: System) -> bool:
    return system.scenario.network.mode == "shared"


def _single_link(system: System, scheme: Scheme, index: int) -> Exact:
    station, error = system.stations[index], system.channel.block_errors[index]
    load, copies = station.arrival_probability, system.scenario.max_copies
    # With no idle slots, it does not matter what would fill them.
    leaves_idle_slots = scheme.sends_each_update_once or (load == 1 and not scheme.combining)
    if (leaves_idle_slots and not scheme.carries) or (scheme.repeats_until_heard and copies == 1):
        return _once(system, index)
    if error == 1:
        return {"delivery_ratio": 0.0, "goodput": 0.0}
    if scheme.repeats_until_heard and copies is None:
        if station.period_slots or system.scenario.link.feedback_loss:  # only the age is known
            wait = station.period_slots / 2 if station.period_slots else 1 / load - 0.5
            aoi = wait + 1 / (1 - error)
            return {"aoi": aoi, "c_aoei": aoi}
        return _repeat(load, error, system.delays.longest_feedback_slots, system.coding.rate)
    return _lharq(system) if leaves_idle_slots else {}


def _once(system: System, index: int) -> Exact:
    station, error = system.stations[index], system.channel.block_errors[index]
    load, period = station.arrival_probability, station.period_slots
    if period:
        ages = _ages_of_geometric_gaps(1 - error, period)
    else:
        ages = _ages_of_geometric_gaps(load * (1 - error), 1)
    return ages | _counts(load, load, 1 - error, system.coding.rate)


def _aloha(system: System) -> Exact:
    """`once` in a fleet (Yates and Kaul, ISIT 2017).

    Without slots the ages are left out, since blocks that follow each other share interferers.
    """
    fleet, station = system.fleet, system.stations[0]
    assert fleet
    is_even = fleet.capture_ratio == math.inf and not fleet.snr_spread_db
    if not is_even or fleet.is_scheduled or fleet.channels_per_grid > 1 or station.period_slots:
        return {}
    load, others = station.arrival_probability, (fleet.devices - 1) * (2 - fleet.is_slotted)
    success = (1 - system.channel.block_errors[0]) * (1 - load / fleet.channels) ** others
    ages = _ages_of_geometric_gaps(load * success, 1) if fleet.is_slotted else {}
    offered = {"offered_load": fleet.devices * load / fleet.channels}
    return ages | offered | _counts(load, load, success, system.coding.rate)


def _round_robin(system: System, index: int) -> Exact:
    """A station's turn comes every M slots. What it sends has waited a truncated geometric time."""
    station, turns = system.stations[index], len(system.stations)
    load, success = station.arrival_probability, 1 - system.channel.block_errors[index]
    if station.period_slots:
        return {}
    weights = [(1 - load) ** wait for wait in range(turns)]
    occupied = min(load * math.fsum(weights), 1.0)
    mean_wait = math.fsum(wait * weight for wait, weight in enumerate(weights)) / math.fsum(weights)
    ages = _ages_of_geometric_gaps(occupied * success, turns)
    ages = {name: age + mean_wait for name, age in ages.items() if "_p" not in name}
    return ages | _counts(load, occupied / turns, success, system.coding.rate)


def _ages_of_geometric_gaps(chance: float, step_slots: int) -> Exact:
    """Ages when a fresh update gets through with `chance` once in every `step_slots`."""
    if chance == 0:
        return {}
    # Time above 1 + step·(k + f), for whole k and 0 ≤ f < 1, is (1 - chance)^k·(1 - chance·f).
    steps = 0 if chance == 1 else math.floor(math.log(0.01) / math.log1p(-chance))
    left = math.exp(steps * math.log1p(-chance)) if steps else 1.0
    aoi = 1 + step_slots * (1 / chance - 0.5)
    return {
        "aoi": aoi,
        "c_aoei": aoi,
        "peak_aoi": 1 + step_slots / chance,
        "aoi_p99": 1 + step_slots * (steps + (1 - 0.01 / left) / chance),
        **dict.fromkeys(("latency", *LATENCY_QUANTILES), 1.0),
    }


def _counts(load: float, duty_cycle: float, updates_per_block: float, rate: float) -> Exact:
    delivered = duty_cycle * updates_per_block
    return ({"efficiency": 1.0} if delivered else {}) | {
        "updates_per_block": updates_per_block,
        "delivery_ratio": delivered / load,
        "duty_cycle": duty_cycle,
        "goodput": delivered * rate,
    }


def _repeat(load: float, error: float, feedback_delay_slots: int, rate: float) -> Exact:
    """Copies go on until the next arrival, or until Z slots after the first that decodes."""
    tries = 1 / (1 - error + error * load)
    log_quiet = feedback_delay_slots * math.log1p(-load)
    duty_cycle = -math.expm1(log_quiet) + math.exp(log_quiet) * load * tries
    delivered = load * (1 - error) * tries
    aoi = 1 / load + 1 / (1 - error) - 0.5
    return _counts(load, duty_cycle, delivered / duty_cycle, rate) | {
        "aoi": aoi,
        "c_aoei": aoi,
        "peak_aoi": 1 / delivered + tries,
        "latency": tries,
        "efficiency": load * tries / duty_cycle,
    }


def _lharq(system: System) -> Exact:
    station, protocol = system.stations[0], system.scenario.protocol
    load, processes = station.arrival_probability, system.delays.longest_feedback_slots + 1
    exact: Exact = {"duty_cycle": load, "efficiency": 1.0}
    if protocol.payload == "elastic":  # every first try is that of `once`
        once = _once(system, 0)
        exact |= {name: once[name] for name in ("aoi", "peak_aoi", "aoi_p99")}
    errors = round_errors(system)
    window = protocol.window_at(processes - 1)
    # The chains must be Z + 1 regular processes, and the window must never cut one short.
    is_regular = load == 1 or processes == 1
    if errors is None or not is_regular or (protocol.max_rounds - 1) * processes >= window:
        return exact
    cycle = theorem_1(*errors)
    updates_per_block = (1 + cycle.mean_depth) / cycle.mean_gap
    first_rounds, mean_lag = _chain_means(*errors, cycle)
    exact |= _counts(load, load, updates_per_block, system.coding.rate)
    if protocol.payload == "elastic":
        shrunk = (1 + cycle.mean_depth - first_rounds) / cycle.mean_gap
        exact["goodput"] -= load * shrunk * (system.coding.mixing_rate or 0.0)
    if load == 1:
        exact["latency"] = 1 + processes * mean_lag
    if load == 1 and processes == 1:
        c_aoei = cycle.average_age + 1
        exact |= {
            "c_aoei": c_aoei,
            "aoi": c_aoei - cycle.mean_depth,
            "peak_aoi": cycle.mean_gap + 1,
        }
    return exact


def _chain_means(
    block_errors: list[float], backtrack_errors: list[float], cycle: Cycle
) -> tuple[float, float]:
    """Return the chance that an event reaches round 1, and a recovered update's mean depth."""
    ends = ending_probabilities(block_errors)
    reach, count, lag = 1.0, 1.0, 0.0
    mean_reach = mean_lag = 0.0
    for end, backtrack_error in zip(ends, backtrack_errors, strict=True):
        mean_reach, mean_lag = mean_reach + end * reach, mean_lag + end * lag
        success = 1 - backtrack_error
        reach, count, lag = success * reach, 1 + success * count, success * (lag + count)
    return mean_reach / math.fsum(ends), mean_lag / math.fsum(ends) / (1 + cycle.mean_depth)


def overall_closed_forms(system: System, scheme: Scheme) -> Exact:
    """Pool the stations' closed forms the way that simulated sums are pooled."""
    count = len(system.stations)
    each = [closed_forms(system, scheme, station) for station in range(count)]
    if count == 1 or not all(each):
        return each[0] if count == 1 else {}
    channels = 1 if _takes_turns(system) else count
    loads = [station.arrival_probability for station in system.stations]
    delivered = [exact["delivery_ratio"] * load for exact, load in zip(each, loads, strict=True)]
    sent = sum(exact["duty_cycle"] for exact in each)
    pooled = _counts(
        sum(loads) / channels, sent / channels, sum(delivered) / sent, system.coding.rate
    )
    if all(delivered):
        even = [1.0] * count
        for name, weights in (
            ("aoi", even),
            ("c_aoei", even),
            ("peak_aoi", delivered),
            ("latency", delivered),
        ):
            pairs = zip(each, weights, strict=True)
            pooled[name] = sum(exact[name] * weight for exact, weight in pairs) / sum(weights)
    return _with_seconds(pooled, system.slot_s)
