"""Looking values up in a sorted table, inside a kernel."""

from freshlink.compiled.decorators import inlined
from freshlink.compiled.structs import Array


@inlined
def place_between(grid: Array[float], value: float) -> tuple[int, float]:
    """Return the point at or below the value, and the share of the way to the next."""
    low, high = 0, len(grid) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (low, middle) if value < grid[middle] else (middle, high)
    return low, min(max((value - grid[low]) / (grid[high] - grid[low]), 0.0), 1.0)


@inlined
def interpolate(grid: Array[float], values: Array[float], at: float) -> float:
    """Join two points or more by straight lines, and stay level beyond the ends."""
    low, share = place_between(grid, at)
    return values[low] + share * (values[low + 1] - values[low])
