"""What `least-age` aims at on a link, where its threshold starts, and its solved policy if any."""

import math
import threading
from functools import lru_cache

from freshlink.arrays import Floats
from freshlink.compiled import Memory
from freshlink.link.system import System
from freshlink.protocol.optimal import iteration, pricing
from freshlink.protocol.optimal.iteration import Problem
from freshlink.protocol.optimal.perfect_link import threshold_slots
from freshlink.protocol.state import NEVER, SenderState, Table

LOWEST_THRESHOLD = 1e-5
"""In intervals between updates. A block that saves less is not sent, whatever the target."""
_BUDGET_SHARE = 0.95  # of a radio's limit; at all of it, the ration would keep running out
_MOST_WORK = 1.5e8  # for one price: about a fifth of a second
_RULE_INERTIA, _TABLE_INERTIA = 4.0, 8.0
_solving = threading.Lock()


def plain_link(system: System) -> pricing.Link | None:
    """Return the link's three numbers, if it is one for which the least age can be solved."""
    station, scenario = system.stations[0], system.scenario
    is_alone = len(system.stations) == 1 and not scenario.fleet
    is_random = station.period_slots <= 1 and not scenario.traffic.on_demand
    if not (is_alone and is_random and system.channel.is_memoryless) or scenario.link.feedback_loss:
        return None
    if system.channel.block_errors[0] == 1:
        return None
    delay = system.delays.longest_feedback_slots
    return pricing.Link(station.arrival_probability, system.channel.block_errors[0], delay)


def target_of(system: System) -> float:
    """Return the blocks a slot that one sender aims at."""
    target, airtime_budget = (
        system.spending_target or math.inf,
        system.device.airtime_budget,
    )
    if system.scenario.network.mode == "shared":  # the duty cycle is that of the one channel
        target /= len(system.stations)
    if airtime_budget:
        window_slots = airtime_budget.window_slots
        if (
            system.sky.contacts and not system.sky.is_blind
        ):  # a pass has one ration, or as many as it lasts
            passes, span = len(system.sky.contacts.first_slots), system.sky.contacts.span_slots
            rations = max(passes, system.sky.contacts.visible_slots / window_slots)
            window_slots = max(window_slots, span / rations)
        target = min(
            target, _BUDGET_SHARE * math.floor(airtime_budget.airtime_slots) / window_slots
        )
    return min(target, 1.0)


def most_copies(system: System) -> int | None:
    """A target does the job of the cap that a link without feedback has by default."""
    scenario = system.scenario
    return scenario.protocol.max_copies if system.spending_target else scenario.max_copies


def solved_problem(system: System) -> Problem | None:
    """Return the problem whose solution `least-age` follows on this link, if there is one."""
    link, target = plain_link(system), target_of(system)
    if not link or system.device.waveform or system.scenario.adaptation.table:
        return None
    if most_copies(system):
        return None
    # Neighbouring links share a policy, and steering makes up the difference.
    link = link._replace(
        load=_rounded(link.load), block_error=min(_rounded(link.block_error), 0.99)
    )
    if not pricing.may_fit(link, _MOST_WORK):
        return None
    with _solving:
        line = pricing.best_line(link, _rounded(target), _MOST_WORK)
    is_solved = (
        line and line.has_converged and line.feedback_delay_slots == link.feedback_delay_slots
    )
    return Problem(*link, line.price) if line and is_solved and line.price else None


def first_threshold_slots(system: System, station: int = 0) -> float:
    """Guess the saving that a block needs; rather too high, so that the start is frugal."""
    load, error = system.stations[station].arrival_probability, system.channel.block_errors[station]
    target, contacts = target_of(system), system.sky.contacts
    if system.scenario.traffic.on_demand:  # the age at which it sends
        in_view = (
            contacts.visible_slots / contacts.span_slots if contacts and system.sky.is_blind else 1
        )
        return 1 / (target * max((1 - error) * in_view, 0.01))
    if target == 1:
        return LOWEST_THRESHOLD / load
    if contacts and not system.sky.is_blind:
        passes = len(contacts.first_slots)
        is_busy = load * contacts.visible_slots > passes and target * contacts.span_slots > passes
        target *= contacts.span_slots / contacts.visible_slots if is_busy else 1.0
    retried = error * (1 - load) ** system.delays.longest_feedback_slots
    retried *= 1 - system.scenario.link.feedback_loss
    skipped = 1 / (target * max(1 - retried, 0.1)) - 1 / load
    copied = 0.3 / load * max(error, 0.01) ** max(target / load - 1, 0)
    return max(max(skipped, 0) + copied, LOWEST_THRESHOLD / load)


def set_up_steering(memory: Memory, sender: SenderState, system: System, station: int) -> None:
    served, contacts = system.stations[station], system.sky.contacts
    steering = sender.steering
    steering.target = target = target_of(system)
    steering.load = load = served.arrival_probability
    steering.period_slots = served.period_slots if served.period_slots > 1 else 0
    steering.feedback_loss = system.scenario.link.feedback_loss
    steering.most_copies = most_copies(system) or NEVER
    steering.first_threshold_slots = threshold = first_threshold_slots(system, station)
    steering.first_inertia = _RULE_INERTIA
    steering.lowest_level = math.log(LOWEST_THRESHOLD / load / threshold)
    steering.believed_generated = -2 * (1 / load + threshold)  # so that the first update is sent
    sender.heard_generated = -NEVER
    if target == 1:  # nothing can overspend, so the threshold need never move
        steering.first_inertia = math.inf
    elif not contacts:
        steering.hard_target, steering.may_lead = target, True
    if contacts:
        passes = len(contacts.first_slots)
        # A span has no warm-up in which to find the threshold.
        steering.hard_target = system.spending_target or 0.0
        steering.may_lead = system.scenario.traffic.on_demand  # or a retry would have to wait
        if not system.sky.is_blind:  # what a gap earns must not move it far
            blocks = min(target * contacts.span_slots, load * contacts.visible_slots)
            steering.first_inertia += 2 * blocks / passes
        else:  # a block that follows a failed one closely is likely to find the same empty sky
            steering.unseen_share = 1 - contacts.visible_slots / contacts.span_slots
            steering.retry_gap_slots = round(min(contacts.visible_slots / passes / 2, 1 / target))
    if system.fleet and system.devices > 1:
        survival = system.fleet.rough_survival(min(target, load))
        steering.unseen_share = 1 - (1 - steering.unseen_share) * survival
        steering.is_crowded = True
    if problem := solved_problem(system):
        steering.first_inertia = _TABLE_INERTIA
        _set_up_table(memory, steering.table, problem)


def _set_up_table(memory: Memory, table: Table, problem: Problem) -> None:
    load, error, _, price = problem
    with _solving:
        ages, gains = _gains(problem)
    table.gains, table.ages = memory.share(gains), memory.share(ages)
    table.gaps, table.price = memory.share(iteration.gap_grid(problem)), price
    # Silence is valued as if the block could still go a slot later, so gains above 0 are small.
    table.slope = 2 * (1 - error) * threshold_slots(load, price / (1 - error))


@lru_cache(maxsize=8)
def _gains(problem: Problem) -> tuple[Floats, Floats]:
    return iteration.advantages(problem, pricing.solution_of(problem).values)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
