"""`age-aware`: as `coded`, but first copy the newest update if that saves enough age."""

from freshlink.compiled import inlined
from freshlink.protocol.need import expected_saving, packet_needed
from freshlink.protocol.scheme import CODING_KEYS, Scheme
from freshlink.protocol.state import CODED, COPY, NEW, UNTIL_NEWS, UNTIL_UPDATE, SenderState


@inlined
def policy(sender: SenderState) -> int:
    if sender.has_waiting:
        return NEW
    if sender.rules.caps_repairs and sender.repairs_left <= 0:
        return UNTIL_UPDATE
    least_saving = sender.settings[sender.setting].min_age_saving
    if expected_saving(sender, least_saving, least_saving) > least_saving:
        return COPY
    if packet_needed(sender):
        return CODED
    return UNTIL_NEWS if sender.backlog.size > 0 else UNTIL_UPDATE


AGE_AWARE = Scheme(
    "age-aware",
    policy,
    "send each update, repeat the newest while that lowers the age by {saving} or more, then "
    "send {mixes}",
    (*CODING_KEYS, "min_age_saving", "window"),
    copies=True,
    codes=True,
    reductions={"coded": ("min_age_saving", 1e12)},
)
