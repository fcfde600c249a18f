"""What `least-age` knows beyond what every sender does."""

from freshlink.compiled import Array, Ring, Struct, struct


@struct
class Table(Struct):
    """The solved policy: what a block gains over silence, after its price."""

    gains: Array[float]
    """By age, gap and pattern, as `iteration.advantages` gives them. Empty if none was solved."""
    ages: Array[float]
    gaps: Array[float]
    price: float
    slope: float  # the gain that a block needs for each unit by which the threshold has grown


@struct
class Steering(Struct):
    target: float  # blocks a slot
    load: float
    period_slots: int  # 0 for random arrivals
    feedback_loss: float
    most_copies: int
    unseen_share: float  # of the blocks, lost to an empty sky or to collisions
    retry_gap_slots: int  # the least, after a block that has had no answer
    hard_target: float  # if not 0, it never gets far ahead of this duty cycle
    may_lead: bool  # if not, it never gets ahead at all
    is_crowded: bool  # then it leads by a random part of a block, or all would send in step
    first_threshold_slots: float
    first_inertia: float
    lowest_level: float
    # The threshold is exp(level) times the first. These follow the blocks sent and landed.
    level: float
    level_slot: int
    blocks_counted: int
    blocks_weighed: int
    believed_generated: float
    """The mean generation slot of the receiver's newest update, by the blocks that have landed."""
    carried: Ring[int]
    """For each block, its update's generation slot."""
    table: Table
