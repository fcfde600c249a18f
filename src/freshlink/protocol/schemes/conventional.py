"""`harq-cc` and `harq-ir`: failed updates come first, and a new one waits for a free process."""

from freshlink.compiled import inlined
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.state import NEW, RETRANSMISSION, UNTIL_NEWS, SenderState


@inlined
def policy(sender: SenderState) -> int:
    if sender.failed_count > 0:
        return RETRANSMISSION
    can_start = sender.has_waiting & (sender.busy_processes < sender.rules.processes)
    return NEW if can_start else UNTIL_NEWS


HARQ_CC = Scheme(
    "harq-cc",
    policy,
    "send a failed block again, in up to {rounds}, so that the receiver can combine the copies",
    ("max_rounds", "processes"),
    combining="chase",
)
HARQ_IR = Scheme(
    "harq-ir",
    policy,
    "send more parity for a failed block, in up to {rounds}",
    ("max_rounds", "processes"),
    combining="incremental",
)
