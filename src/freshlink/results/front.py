"""The points that no other beats on both of two axes."""

import math
from collections.abc import Sequence


def front_of(points: Sequence[tuple[float, float]]) -> list[int]:
    """Return, from the left, the positions of the points that no other is both left of and below.

    >>> front_of([(2, 1), (1, 3), (3, 2)])
    [1, 0]
    """
    front, lowest = [], math.inf
    for index in sorted(range(len(points)), key=points.__getitem__):
        if points[index][1] < lowest:
            front.append(index)
            lowest = points[index][1]
    return front
