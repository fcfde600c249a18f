"""What the link would do with a block in any slots, as arrays."""

from typing import NamedTuple

import numpy as np

from freshlink.compiled import kernel
from freshlink.link.block_outcome import draw


class Draws(NamedTuple):
    supported_rate: np.ndarray
    sinr: np.ndarray
    noise: np.ndarray
    rate: np.ndarray
    safe_rate: np.ndarray


@kernel
def _sample(channel, slots, rows):
    for index in range(len(slots)):
        rows[0, index], rows[1, index] = draw(channel, slots[index]), channel.sinr
        rows[2, index], rows[3, index] = channel.noise, channel.rate
        rows[4, index] = channel.safe_rate


def draws_of(engine, slots):
    """Return each quantity with a row for each station."""
    found = np.empty((len(engine.destinations), len(Draws._fields), len(slots)))
    for path, rows in zip(engine.destinations, found, strict=True):
        _sample(path.channel, slots, rows)
    return Draws(*found.swapaxes(0, 1))
