"""`coded`, the paper's Algorithm 1: an idle slot carries a coded packet if one is likely needed."""

from freshlink.compiled import inlined
from freshlink.protocol.need import packet_needed
from freshlink.protocol.scheme import CODING_KEYS, Scheme
from freshlink.protocol.state import CODED, NEW, UNTIL_NEWS, UNTIL_UPDATE, SenderState


@inlined
def policy(sender: SenderState) -> int:
    if sender.has_waiting:
        return NEW
    if sender.rules.caps_repairs and sender.repairs_left <= 0:
        return UNTIL_UPDATE
    if packet_needed(sender):
        return CODED
    return UNTIL_NEWS if sender.backlog.size > 0 else UNTIL_UPDATE


CODED_ONLY = Scheme(
    "coded",
    policy,
    "send each update once, then send {mixes}",
    (*CODING_KEYS, "window"),
    codes=True,
    reductions={"once": ("send_threshold", 1.0)},
)
