"""Looking up the solved policy."""

from freshlink.compiled import Array, inlined
from freshlink.protocol.optimal.state import Steering
from freshlink.protocol.state import SenderState


@inlined
def solved_gain(sender: SenderState, steering: Steering) -> tuple[float, bool]:
    """Return what a block gains now, and whether anything has happened in the last Z + 1 slots."""
    delay, table = sender.rules.feedback_delay_slots, steering.table
    first_slot, received = sender.slot - delay, steering.believed_generated
    pattern, sequence = 0, sender.next_sequence - 1
    generated = float(sender.updates[sequence].generated)
    while generated >= first_slot and generated > received:
        place = 2 * (int(generated) - first_slot)
        pattern |= 1 << (place + (place < 2 * delay))
        sequence -= 1
        is_kept = sequence >= max(sender.window_start - 1, 0)
        generated = float(sender.updates[sequence].generated) if is_kept else received
    for number in range(sender.blocks_landed, sender.blocks_sent):
        place = 2 * (sender.blocks[number].slot - first_slot)
        if 0 <= place < 2 * delay:
            pattern |= 1 << place
    generated = max(generated, received)
    if sequence < sender.next_sequence - 1:  # an age beyond the table still widens the next gap
        generated = max(generated, first_slot - 1 - table.ages[len(table.ages) - 1])
    age, age_share = _place(table.ages, first_slot - 1 - generated)
    gap, gap_share = _place(table.gaps, generated - received)
    row = 2 << (2 * delay)
    young = (age * len(table.gaps) + gap) * row + pattern
    old, gains = young + len(table.gaps) * row, table.gains
    if_young = gains[young] + gap_share * (gains[young + row] - gains[young])
    if_old = gains[old] + gap_share * (gains[old + row] - gains[old])
    return if_young + age_share * (if_old - if_young), pattern != 0


@inlined
def _place(grid: Array[float], value: float) -> tuple[int, float]:
    """Return the point at or below the value, and the share of the way to the next."""
    low, high = 0, len(grid) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (low, middle) if value < grid[middle] else (middle, high)
    return low, min(max((value - grid[low]) / (grid[high] - grid[low]), 0.0), 1.0)
