"""What a device could gain by batches, or by readings on demand, beside the optimiser's winner.

Both change what the user receives. So they are only offered, unless the user sets their keys.
"""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace

from freshlink.errors import InputError
from freshlink.link.system import System
from freshlink.metrics.estimates import UNDEFINED
from freshlink.protocol.schemes.least_age import LEAST_AGE
from freshlink.protocol.schemes.queues import NEWEST_FIRST
from freshlink.results.goal import Goal
from freshlink.scenario.catalog import RIVALS
from freshlink.study.race import Heat
from freshlink.study.search import Round, Trial
from freshlink.study.space import ON_DEMAND, Axis, Space, one_of, space_of

MAX_BATCH, MIN_BATCH = "protocol.max_batch", "protocol.min_batch"
HEATS = (
    Heat(Round(0.010, 10, 0.0), 0.0, None),
    Heat(Round(0.030, 16, 0.07), 0.25, None),
    Heat(Round(0.050, 6, 0.02), 1.0, None),
)
_BATCH_SIZES = (2, 3, 4, 6, 8, 12, 16, 24)
_BETTER, _CHEAPER = 0.01, 0.05  # the least that is worth mentioning


def alternative_spaces(
    system: System, tuned: Mapping[str, Axis], goal: Goal, best: Trial
) -> Iterator[Space]:
    scenario = system.scenario
    if not scenario.radio or system.devices > 1 or "fleet.devices" in tuned:
        return
    queue = best.job.scheme if best.job.definition.queues else NEWEST_FIRST.name
    is_open = not (scenario.protocol.given("max_batch") or {MAX_BATCH, MIN_BATCH} & {*tuned})
    if is_open and not scenario.traffic.on_demand and (sizes := _fitting_sizes(best)):
        batches = {MAX_BATCH: one_of(sizes), MIN_BATCH: one_of([None, *sizes])}
        yield space_of(system, queue, {**tuned, **batches}, goal)
    is_free = tuned.keys() & RIVALS[ON_DEMAND] and not goal.metric.startswith("traffic.")
    is_free = is_free and not goal.objective  # a user's function may read the tuned period
    if is_free and ON_DEMAND not in tuned and not scenario.traffic.given("on_demand"):
        others = {key: axis for key, axis in tuned.items() if not key.startswith("traffic.")}
        asked = scenario.with_settings({ON_DEMAND: True, "protocol.schemes": [LEAST_AGE.name]})
        axes = {ON_DEMAND: one_of([True]), **others}
        yield space_of(replace(system, scenario=asked), LEAST_AGE.name, axes, goal)


def _fitting_sizes(best: Trial) -> list[int]:
    """Return the batches that fit in a packet of the winner's radio."""
    radio, sizes = best.job.system.scenario.radio, []
    assert radio
    with contextlib.suppress(InputError):
        for size in _BATCH_SIZES:
            radio.batch_waveform(size)
            sizes.append(size)
    return sizes


def is_worth_offering(offer: Trial, best: Trial, goal: Goal) -> bool:
    if not goal.is_shown(offer.evidence):
        return False
    own, usual = goal.cost(offer.metrics), goal.cost(best.metrics)
    if not goal.is_shown(best.evidence) or own < usual - _BETTER * abs(usual):
        return True
    pairs = (
        [each.metrics.get(name, UNDEFINED).mean or 0.0 for each in (offer, best)]
        for name in ("power_mw", "cost_per_year")
    )
    is_cheaper = any(cost < (1 - _CHEAPER) * usual_cost for cost, usual_cost in pairs)
    return is_cheaper and own <= usual + _BETTER * abs(usual)
