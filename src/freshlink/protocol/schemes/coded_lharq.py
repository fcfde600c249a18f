"""`coded-lharq`, the paper's proposal: `lharq` for new updates, and `coded` for idle slots."""

from freshlink.protocol.scheme import CARRYING_KEYS, CODING_KEYS, Scheme
from freshlink.protocol.schemes.coded import policy

CODED_LHARQ = Scheme(
    "coded-lharq",
    policy,
    "send new updates as lharq does, then send {mixes}",
    (*CARRYING_KEYS, *CODING_KEYS, "window"),
    codes=True,
    carries=True,
    reductions={"coded": ("max_rounds", 1), "lharq": ("send_threshold", 1.0)},
)
