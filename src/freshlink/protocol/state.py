"""What the sender knows. The rules that act on it are in the modules beside this one."""

from freshlink.compiled import Array, Fixed, Memory, Ring, Rows, Struct, Word, ring_size, struct
from freshlink.protocol.optimal.planning import Plan
from freshlink.protocol.own.facts import Question

# What a policy answers: the block to send in this slot...
NEW, COPY, CODED, RETRANSMISSION = range(1, 5)
# ...or to stay silent until the next update, or until that or the next feedback.
UNTIL_UPDATE, UNTIL_NEWS = -1, 0
UNTIL_SLOT = -2
"""For a scheme that defers: as `UNTIL_NEWS`, but no longer than until `sender.wake_slot`."""

AUTO = -1.0
"""Stands for "auto" where a setting's beta or mixing rate would be."""
NEVER = 2**62
"""Later than any slot, and more than any count."""


@struct
class Rules(Struct):
    """What stays fixed while a sender runs. The first six are its scheme's traits."""

    carries: Fixed[bool]
    keeps_backlog: Fixed[bool]
    codes: Fixed[bool]
    stops_and_waits: Fixed[bool]
    queues: Fixed[bool]
    defers: Fixed[bool]
    batches: Fixed[bool]
    is_on_demand: Fixed[bool]
    loses_feedback: Fixed[bool]
    acknowledges_blocks: Fixed[bool]  # an ACK tells only of its own block
    caps_repairs: Fixed[bool]
    is_passive: Fixed[bool]  # it sends only new updates, and needs to hear only of failures
    broadcasts: Fixed[bool]
    elastic: bool
    raises_rate: Fixed[bool]
    varies_rate: Fixed[bool]  # updates differ in size, and may be sent again
    single_selection: bool
    adapts: Fixed[bool]
    policy: int  # the address of the function
    feedback_delay_slots: int
    burst: int  # the most blocks whose ACKs are held back until the last of them
    window: int
    capacity: int  # W; a queue's window is longer, since updates leave it out of turn
    min_batch: int
    max_batch: int
    max_repairs: int
    max_rounds: int
    processes: int
    rate: float
    oldest_weight: float
    estimate_gain: float


@struct
class Setting(Struct):
    """What adaptation may change."""

    block_error: float
    upper_error: float  # the estimate above which the next setting takes over
    send_threshold: float
    beta: float
    weight_step: float  # exp(-beta)
    mixing_rate: float
    min_age_saving: float
    max_copies: int


@struct
class UpdateState(Struct):
    generated: int
    carried: int  # the update whose block this one's carries part of, if round > 1
    round: int
    copies: int
    lone_blocks_in_flight: int
    block_rate: float
    payload_rate: float  # the update's own bits per channel use
    known_rate: float  # how much of this update's block a later one carries
    safe_rate: float  # what the block's SINR, once fed back, says would have decoded


@struct
class Block(Struct):
    slot: int
    kind: int
    newest: int  # the update that it holds; of a coded packet, the bounds of its members
    oldest: int
    size: int  # the updates in a batch
    process: int
    key: int  # gives a coded packet's coefficients


@struct
class Process(Struct):
    sequence: int
    generated: int
    round: int
    free: int


@struct
class Member(Struct):
    watchers: int
    is_pivot: int


@struct
class Backlog(Struct):
    """Φ: the updates in the window whose recovery at a receiver has not been heard."""

    size: int
    pivots: int
    blocks_in_flight: int
    block_error: float  # in broadcast, that of its receiver
    bits: Ring[Word]
    members: Ring[Member]
    watched: Ring[int]
    """For each coded block in flight, one more than the newest member that it involves, or 0."""


@struct
class Lookup(Struct):
    """What follows from a setting and a number of blocks in flight. It is filled in on demand."""

    least_shortfall: int  # that earns a coded packet; 0 until known
    all_fail: float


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
    """What `least-age` knows beyond what every sender does."""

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
    plan: Plan


@struct
class SenderState(Struct):
    rules: Rules
    slot: int
    has_waiting: bool
    waiting_generated: int
    next_sequence: int
    window_start: int  # the oldest sequence number that has not been given up
    blocks_sent: int
    blocks_landed: int  # those whose outcome has been heard; the rest are in flight
    feedback_slot: int  # in which the outcome of the oldest block in flight is due, or NEVER
    repairs_left: int
    wake_slot: int
    heard_generated: int  # of the newest update heard to be recovered, if the scheme defers
    chosen: int  # the queued update that the policy has picked
    serves_newest: bool
    largest_batch: int  # that it may send now
    queue_front: int  # no queued update is older
    queue_busy_slot: int  # of the latest update that found the queue empty
    queue_full_slot: int  # of the first update that filled it, or NEVER
    failed_top: int
    failed_count: int
    busy_processes: int
    opened_processes: int
    key: int  # of the random stream behind coded packets
    setting: int
    error_estimate: float
    outcomes_heard: float
    backlog: Backlog
    """In broadcast, the union of the audience's."""
    audience: Array[Backlog]
    """Empty unless the stream is broadcast."""
    settings: Array[Setting]
    updates: Ring[UpdateState]
    """By sequence number."""
    blocks: Ring[Block]
    """By the count of blocks sent."""
    members: Rows[Ring[Word]]
    """For each entry of `blocks`, the set of a coded packet's members."""
    batches: Rows[Array[int]]
    """For each entry of `blocks`, the updates in a batch."""
    failed: Ring[int]
    """Failures heard and not yet acted on: updates under L-HARQ, processes under HARQ."""
    processes: Array[Process]
    ready: Ring[Word]
    """The queued updates with no block in flight, and some that have left."""
    lookups: Rows[Array[Lookup]]
    question: Array[Question]
    """Empty unless the scheme is a user's."""
    steering: Steering
    """Unused unless the scheme keeps to a duty cycle."""


def allocate(memory: Memory, sender: SenderState) -> None:
    """Give a sender whose rules and settings are set the room that they need."""
    rules, blocks = sender.rules, block_ring_size(sender.rules)
    processes = rules.processes if rules.stops_and_waits else 0
    sender.feedback_slot = sender.queue_full_slot = NEVER
    sender.updates = memory.ring(UpdateState, rules.window + 1)
    sender.blocks = memory.ring(Block, blocks)
    sender.failed = memory.ring(int, max(rules.window, processes))
    sender.processes = memory.array(Process, processes)
    if rules.keeps_backlog:
        allocate_backlog(memory, rules, sender.backlog)
        sender.lookups = memory.rows(Array[Lookup], len(sender.settings), blocks, wraps=False)
    if rules.defers:
        sender.steering.carried = memory.ring(int, blocks)
    if rules.queues:
        sender.ready = memory.ring(Word, word_count(rules.window))
    if rules.batches:
        sender.batches = memory.rows(Array[int], blocks, rules.max_batch, wraps=True)
    if rules.codes:
        sender.members = memory.rows(Ring[Word], blocks, word_count(rules.window), wraps=True)


def allocate_backlog(memory: Memory, rules: Rules, backlog: Backlog) -> None:
    backlog.bits = memory.ring(Word, word_count(rules.window))
    backlog.members = memory.ring(Member, rules.window + 1)
    backlog.watched = memory.ring(int, block_ring_size(rules))


def block_ring_size(rules: Rules) -> int:
    return ring_size(rules.feedback_delay_slots + max(rules.burst, 1) + 1)


def word_count(window: int) -> int:
    return window // 64 + 2
