"""Each station's fading, as the kernels draw it."""

from collections.abc import Sequence

from freshlink.arrays import Ints
from freshlink.channel.gains import Gains, follow
from freshlink.channel.rate_adaptation import RatePlan, draw_with_estimate
from freshlink.channel.slow_fading import slow_down
from freshlink.channel.timeline import Timeline
from freshlink.compiled import Memory, address_of


def set_up_path(
    memory: Memory,
    gains: Gains,
    timeline: Timeline,
    ends: Ints,
    sub_packets: int,
    coherence_slots: Sequence[float],
) -> None:
    """`coherence_slots` is of the scattered paths and of the direct one, or empty."""
    follow(memory, gains, timeline, ends if sub_packets == 1 else ends * sub_packets)
    if coherence_slots:
        slow_down(memory, gains, timeline, *(slots * sub_packets for slots in coherence_slots))


def follow_plan(memory: Memory, gains: Gains, timeline: Timeline, plan: RatePlan) -> None:
    gains.rate, gains.best_rates = plan.rates[0], memory.share(plan.rates)
    gains.correlation, gains.cell_width = plan.correlation, plan.cell_width
    gains.draw = address_of(draw_with_estimate) if timeline.fadings else gains.draw
