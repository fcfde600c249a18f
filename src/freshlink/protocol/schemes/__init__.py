"""The schemes, one a file."""

from freshlink.protocol.schemes.age_aware import AGE_AWARE
from freshlink.protocol.schemes.coded import CODED_ONLY
from freshlink.protocol.schemes.coded_lharq import CODED_LHARQ
from freshlink.protocol.schemes.conventional import HARQ_CC, HARQ_IR
from freshlink.protocol.schemes.least_age import LEAST_AGE
from freshlink.protocol.schemes.lharq import LHARQ
from freshlink.protocol.schemes.once import ONCE
from freshlink.protocol.schemes.queues import NEWEST_FIRST, OLDEST_FIRST
from freshlink.protocol.schemes.repeat import REPEAT

_USUAL = (ONCE, REPEAT, HARQ_CC, HARQ_IR, LHARQ, CODED_ONLY, CODED_LHARQ, AGE_AWARE)

SCHEMES = {scheme.name: scheme for scheme in (*_USUAL, OLDEST_FIRST, NEWEST_FIRST, LEAST_AGE)}
USUAL_SCHEMES = tuple(scheme.name for scheme in _USUAL)
"""Those compared by default on a link without a radio."""
STEERED_SCHEMES = tuple(name for name, scheme in SCHEMES.items() if scheme.is_steered)
"""Those that join them once there is a duty cycle to keep to, or to tune."""
