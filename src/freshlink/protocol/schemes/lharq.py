"""`lharq`: as `once`, but a new update's block carries part of a failed one."""

from freshlink.protocol.scheme import CARRYING_KEYS, Scheme
from freshlink.protocol.schemes.once import policy

LHARQ = Scheme(
    "lharq",
    policy,
    "send each update once, and add part of the latest failed block to it",
    (*CARRYING_KEYS, "window"),
    carries=True,
    reductions={"once": ("max_rounds", 1)},
)
