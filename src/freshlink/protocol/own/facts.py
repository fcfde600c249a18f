"""What a user's policy is told, and what it may answer."""

import math

from freshlink.compiled import Array, Struct, inlined, struct

# Far from any wait that arithmetic could give, so that a negative one is an error and not a block.
READ, SEND, CODED, WAIT = range(-(2**40) - 4, -(2**40))
NO_ANSWER = 0
BASIC_FACTS = ("slot", "slot_s", "is_new", "is_acknowledged", "copies")
SKY_FACTS = ("elevation_deg", "pass_left_slots", "download_wait_slots")


@struct
class Facts(Struct):
    """docs/policies.md describes each. The policy gets a copy, so it can change none."""

    slot: int
    slot_s: float
    feedback_delay_slots: int
    is_new: bool
    is_acknowledged: bool
    update_age_slots: int
    receiver_age_slots: int
    silent_slots: int
    copies: int
    blocks_sent: int
    blocks_in_flight: int
    backlog: int
    missing: int
    block_error: float
    error_estimate: float
    expected_saving_slots: float
    need_probability: float
    random: float
    elevation_deg: float
    pass_left_slots: float
    download_wait_slots: float


@struct
class Question(Struct):
    """One call of a user's policy."""

    ask: int  # the address of a function of this struct, which returns `whole_answer`
    has_failed: bool  # then `facts` stay as they were, and the sender is silent for good
    # Facts beyond the `BASIC_FACTS` are worked out only for a policy that names them.
    wants_other_facts: bool
    wants_saving: bool
    wants_need: bool
    wants_sky: bool
    parameters: Array[float]
    facts: Facts


@inlined
def whole_answer(answer: float) -> int:
    """Round a wait up to whole slots, of which no run has as many as the longest."""
    if answer > 0:
        return math.ceil(min(answer, 2**60))
    return int(answer) if READ <= answer <= WAIT else NO_ANSWER
