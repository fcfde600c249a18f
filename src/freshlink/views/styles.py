"""Colours and markers. A scheme has the same in every figure."""

import zlib
from collections.abc import Sequence
from typing import Any

from freshlink.protocol.schemes import SCHEMES

# Okabe and Ito's palette, which survives colour blindness; markers tell series apart in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_SCHEME_COLOURS = (*COLOURS[:7], "#882255", "#7A7A1F", "#332288", "#117733")
_SCHEME_MARKERS = (*MARKERS, "p", "<", ">", "*")
_OWN_COLOURS = ("#AA4499", "#8C510A", "#01665E", "#B2182B", "#5E5E5E")
_OWN_MARKERS = ("h", "d", "H", "x", "+", "1", "2")


def scheme_style(scheme: str, **more: Any) -> dict[str, Any]:
    """Return a scheme's `color` and `marker`, with `more`. A user's own go by its name."""
    colours: Sequence[str] = _OWN_COLOURS
    markers: Sequence[str] = _OWN_MARKERS
    index = zlib.crc32(scheme.encode(errors="replace"))
    if scheme in SCHEMES:
        index, colours, markers = list(SCHEMES).index(scheme), _SCHEME_COLOURS, _SCHEME_MARKERS
    return {"color": colours[index % len(colours)], "marker": markers[index % len(markers)]} | more
