"""The moments at which a block lowers the age most, found by dynamic programming along the passes.

An update made at r that reaches the user at D, when the user's newest one is from g, takes
(r - g)·(E - D) off the area under the age up to a distant end E. A block has a price. Going back
in time, the best that can still be gained is worked out for a grid of values of g. At each moment,
sending is then worth its price if r - g passes a threshold. That rule covers retries as well.
"""

import math

from freshlink.arrays import Floats
from freshlink.compiled import Array, Struct, inlined, kernel, struct, subroutine, with_fixed_types
from freshlink.streams import random_uniform

STATES, STATES_PER_INTERVAL = 32, 6


@struct
class Moment(Struct):
    """A short stretch of a pass, in which the device may try a few times."""

    first_slot: int
    end_slot: int
    following: int  # how many moments on lies the first that can be used after this one
    lasts_slots: float  # E - D
    error: float  # of one block
    reach: float  # the probability of a beacon, if the device needs one
    success: float  # that one of the tries is decoded
    answered: float  # that the device hears so
    blocks: float  # on average
    cost: float  # in prices of a block
    needed_slots: float  # the threshold
    expected_blocks: float  # that the plan has sent before this moment


@struct
class Plan(Struct):
    """What a sender knows of its plan. It has none if there are no moments."""

    moments: Array[Moment]  # of one place, after which come some that never begin
    price: float
    grid_slots: float  # between the values of g
    values: Array[float]  # room for the solver: a row of `STATES` for each of a few moments
    tries: int
    is_spread: bool  # then each device takes a random slot of the moment
    span_first_slot: int
    allowed_blocks: float  # in the span
    # How far it has come:
    moment: int
    tries_made: int
    blocks_before_span: int


@inlined
def newest_at(slot: int, period_slots: int, phase_slot: int) -> int:
    """Return when the newest update was made. Without a period, it is taken to be new."""
    return slot - (slot - phase_slot) % period_slots if period_slots != 0 else slot


@with_fixed_types
@kernel
def solve(plan: Plan, period_slots: int, phase_slot: int) -> None:
    """Set each moment's threshold for the plan's price."""
    moments, values, rows = plan.moments, plan.values, len(plan.values) // STATES - 1
    grid, gains = plan.grid_slots, rows * STATES
    if period_slots != 0:
        grid = period_slots * math.ceil(grid / period_slots) * 1.0
    last = len(moments) - 1
    for state in range(STATES):
        values[last % rows * STATES + state] = 0.0
    for index in range(last - 1, -1, -1):
        moment, later = moments[index], index + moments[index].following
        # These count in steps of the grid. Each row's last state is just after its newest update.
        newest, next_newest, later_newest = (
            (newest_at(moment.first_slot, period_slots, phase_slot) - phase_slot) / grid,
            (newest_at(moments[index + 1].first_slot, period_slots, phase_slot) - phase_slot)
            / grid,
            (newest_at(moments[later].first_slot, period_slots, phase_slot) - phase_slot) / grid,
        )
        oldest, next_row, later_row = _oldest(newest), (index + 1) % rows, later % rows
        next_shift, later_shift = oldest - _oldest(next_newest), oldest - _oldest(later_newest)
        lead = newest - oldest
        fixed = moment.answered * _value(values, later_row, lead + later_shift)
        fixed -= plan.price * moment.cost
        unheard = _decoded_if_unanswered(moment)
        gain_per_step = moment.success * grid * moment.lasts_slots
        for state in range(STATES):
            believed = state + unheard * (lead - state)
            sending = fixed + gain_per_step * (lead - state)
            sending += (1 - moment.answered) * _value(values, later_row, believed + later_shift)
            waiting = _value(values, next_row, state + next_shift)
            values[gains + state] = sending - waiting
            values[index % rows * STATES + state] = waiting + moment.reach * max(
                sending - waiting, 0
            )
        moment.needed_slots = max(grid * (lead - _newest_worth_it(values, gains, lead)), 1.0)


@inlined
def _decoded_if_unanswered(moment: Moment) -> float:
    return (moment.success - moment.answered) / max(1 - moment.answered, 1e-12)


@inlined
def _oldest(newest: float) -> float:
    return float(math.floor(newest) - STATES + 2)


@inlined
def _value(values: Array[float], row: int, state: float) -> float:
    """Interpolate. Before the oldest state the device would send at once, so the line goes on."""
    low = min(int(max(state, 0.0)), STATES - 2)
    first = values[row * STATES + low]
    return first + (state - low) * (values[row * STATES + low + 1] - first)


@inlined
def _newest_worth_it(values: Array[float], gains: int, lead: float) -> float:
    state = min(int(lead), STATES - 2)
    while state > 0 and values[gains + state] <= 0:
        state -= 1
    fall = values[gains + state] - values[gains + state + 1]
    return state + values[gains + state] / fall if fall > 0 else -math.inf


@with_fixed_types
@kernel
def rehearse(plan: Plan, period_slots: int, phase_slot: int, key: int, blocks: Floats) -> None:
    """Follow the plan once, and add each moment's blocks. With the key 0, nothing fails."""
    believed, index = 0.0, 0
    while index < len(plan.moments) - 1:
        moment = plan.moments[index]
        newest = newest_at(moment.first_slot, period_slots, phase_slot)
        luck = random_uniform(key, index) if key != 0 else 0.0
        if newest - believed < moment.needed_slots or luck >= moment.reach:
            index += 1
            continue
        blocks[index] += moment.blocks
        unheard = _decoded_if_unanswered(moment)
        believed += (newest - believed) * (1 if luck < moment.reach * moment.answered else unheard)
        index += moment.following


@subroutine
def growth_at(plan: Plan, moment: Moment, span_blocks: int) -> float:
    """Return the factor on the thresholds that brings a device back to its budget."""
    wanted = plan.moments[len(plan.moments) - 1].expected_blocks - moment.expected_blocks
    ratio = (wanted + 1) / max(plan.allowed_blocks - span_blocks + 1, 0.5)
    return min(max(1.0, ratio / 1.1), ratio * 1.1)  # small differences even out by themselves
