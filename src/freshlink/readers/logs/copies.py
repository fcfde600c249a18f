"""Which rows are copies of one frame, where there is no counter to say so."""

import numpy as np

from freshlink.arrays import Floats, Ints


def frame_numbers(source: Ints, seconds: Floats, gateway: Ints | None, window_s: float) -> Ints:
    """Number each source's frames in order of time; other gateways' copies share a number.

    >>> seconds, gateway = np.array([9.0, 0.0, 0.5, 9.0]), np.array([0, 0, 1, 0])
    >>> frame_numbers(np.zeros(4, int), seconds, gateway, 1.0).tolist()
    [1, 0, 0, 2]
    """
    order = np.lexsort((seconds, source))
    is_copy = np.zeros(len(order), bool)
    if gateway is not None:
        is_copy[1:] = (np.diff(source[order]) == 0) & (np.diff(seconds[order]) <= window_s)
        is_copy[1:] &= np.diff(gateway[order]) != 0
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(~is_copy) - 1
    return numbers
