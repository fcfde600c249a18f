"""The least mean AoI that any scheme can have on an orbit, with so many blocks.

A block sent at t reaches the user at D(t), and a delivery from t costs 1/(1 - ε(t)) blocks on
average. Put a price μ on a block, and let A(μ) be the least sum of the area under the age and the
price of the deliveries, over all chains of times. Then aoi ≥ (A(μ) - μ·blocks)/span for every μ.
"""

import math

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.compiled import inlined, kernel
from freshlink.link.step_errors import clear_errors
from freshlink.link.system import System
from freshlink.results.recommendation import Bound

_PRICE_RANGE, _PRICE_STEPS = (1e-6, 1e4), 16  # in squares of the time between blocks
_CURVE_PRICES = 2.0 ** np.arange(-5, 6)
_CURVE_REACH, _CURVE_POINTS = 4, 32


def least_age_on_orbit(
    system: System, blocks_per_slot: float, duty_cycle: float, *, combines: bool = False
) -> Bound | None:
    """`duty_cycle` is the airtime of that many blocks. Say if some scheme `combines` blocks."""
    if system.sky.area or not (system.sky.course and blocks_per_slot > 0):
        return None
    span_slots = system.sky.course.contacts.span_slots
    # Where fades persist or blocks are combined, a scheme can do better than those odds.
    combines &= not system.scenario.has_fixed_loss
    is_perfect = bool(combines or system.channel.coherence_slots or system.sky.has_unknown_site)
    chains, allowed = _Chains(system, is_perfect=is_perfect), blocks_per_slot * span_slots
    low, high = (end / blocks_per_slot**2 for end in _PRICE_RANGE)
    for _ in range(_PRICE_STEPS):
        price = math.sqrt(low * high)
        low, high = (low, price) if chains.blocks_at(price) <= allowed else (price, high)
    for factor in _CURVE_PRICES.tolist():
        chains.blocks_at(high * factor)

    def age(share: float) -> float:
        area = max(total - price * share * allowed for price, total in chains.totals.items())
        return max(area / span_slots, 0.0) + system.fixed_delay_slots

    shares = sorted({1.0, *np.geomspace(1 / _CURVE_REACH, _CURVE_REACH, _CURVE_POINTS).tolist()})
    return Bound(
        aoi=age(1.0),
        aoi_s=age(1.0) * system.slot_s,
        duty_cycle=duty_cycle,
        solved_feedback_delay_slots=system.delays.longest_feedback_slots,
        is_loose=(is_perfect and system.channel.when_heard(system.channel.block_errors[0]) > 0.01)
        or bool(system.sky.beacons or system.devices > 1 or system.ground.varies),
        curve=[(share * duty_cycle, age(share)) for share in shares],
        blocks_per_day=blocks_per_slot * 86400 / system.slot_s,
    )


class _Chains:
    """Each step stands for its best case: made at its end, and delivered as from its start."""

    def __init__(self, system: System, *, is_perfect: bool) -> None:
        assert system.sky.course
        contacts, delays, _ = system.sky.course
        decoded = contacts.step_first_slots + 1 + delays.propagation_slots
        delivered = np.maximum(decoded, contacts.download_slots).clip(contacts.lead_in_slots)
        success = np.ones(len(decoded)) if is_perfect else 1 - clear_errors(system, contacts)
        is_kept = contacts.is_heard & (delivered < contacts.end_slot) & (success > 1e-9)
        is_paid = contacts.step_first_slots >= contacts.lead_in_slots
        self._made = (contacts.step_end_slots - 1).astype(float)[is_kept]
        self._lasts = (contacts.end_slot - delivered)[is_kept]
        self._costs = is_paid[is_kept] / success[is_kept]
        self._silent_area = (float(contacts.end_slot) ** 2 - float(contacts.lead_in_slots) ** 2) / 2
        self._lines, self._hull = (
            np.zeros((3, len(decoded) + 1)),
            np.zeros(len(decoded) + 1, np.int64),
        )
        self.totals: dict[float, float] = {}
        """A(μ), by the prices that were tried."""

    def blocks_at(self, price: float) -> float:
        gain, blocks = _best_chain(
            self._made, self._lasts, self._costs, price, self._lines, self._hull
        )
        self.totals[price] = self._silent_area - gain
        return blocks


@kernel
def _best_chain(
    made: Floats, lasts: Floats, costs: Floats, price: float, lines: Floats, hull: Ints
) -> tuple[float, float]:
    """Return the most area that a chain can save after its price, and its blocks.

    A delivery from t after one from g saves (t - g)·lasts. So each chain so far is a line over
    `lasts`, and the best one to go on from lies on their upper envelope. A delivery that a later
    one overtakes is counted with too little, but no best chain has such a one.
    """
    times, gains, blocks = lines[0], lines[1], lines[2]
    size, best, hull[0] = 1, 0, 0
    for step in range(len(made)):
        low, high, line = 0, size - 1, step + 1
        while low < high:
            middle = (low + high) >> 1
            older, newer = hull[middle], hull[middle + 1]
            is_later = gains[newer] - gains[older] > (times[newer] - times[older]) * lasts[step]
            low, high = (middle + 1, high) if is_later else (low, middle)
        before, times[line] = hull[low], made[step]
        gains[line] = (
            gains[before] + (made[step] - times[before]) * lasts[step] - price * costs[step]
        )
        blocks[line] = blocks[before] + costs[step]
        best = line if gains[line] > gains[best] else best
        while size > 1 and _is_hidden(times, gains, hull[size - 2], hull[size - 1], line):
            size -= 1
        hull[size], size = line, size + 1
    return gains[best], blocks[best]


@inlined
def _is_hidden(times: Floats, gains: Floats, first: int, middle: int, last: int) -> bool:
    early = (gains[middle] - gains[first]) * (times[last] - times[middle])
    return bool(early <= (gains[last] - gains[middle]) * (times[middle] - times[first]))
