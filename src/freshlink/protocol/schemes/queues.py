"""`oldest-first` and `newest-first`: queue every update, and send each until it is heard of."""

from freshlink.compiled import inlined
from freshlink.protocol.queue import serve
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.state import SenderState

_RULE = "queue updates, and send the {} {{until}}"
_KEYS = ("max_copies", "window", "max_batch", "min_batch")


@inlined
def oldest_first(sender: SenderState) -> int:
    return serve(sender, False)


@inlined
def newest_first(sender: SenderState) -> int:
    return serve(sender, True)


OLDEST_FIRST = Scheme(
    "oldest-first", oldest_first, _RULE.format("oldest"), _KEYS, copies=True, queues=True
)
NEWEST_FIRST = Scheme(
    "newest-first", newest_first, _RULE.format("newest"), _KEYS, copies=True, queues=True
)
