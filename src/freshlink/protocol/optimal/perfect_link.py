"""The least age where no block fails, in closed form.

There the best policy sends an update when it arrives, if it is at least a threshold newer than the
last one sent. A link that loses a share ε of its blocks can do no better than a perfect one with
1 - ε of the airtime, on which a sender could draw the losses itself and send only the rest.
"""

import math


def threshold_slots(load: float, price: float) -> float:
    """Return the gap from which an update is worth a block that costs `price`.

    >>> threshold_slots(1.0, 6.0)
    3.0
    """
    linear = 1 / load - 0.5
    return 2 * price / (linear + math.sqrt(linear**2 + 2 * price))


def price_at(load: float, gap_slots: float) -> float:
    """Return the price at which this gap is just worth a block."""
    return gap_slots * (gap_slots / 2 + 1 / load - 0.5)


def least_gap_slots(load: float, deliveries: float) -> float:
    """Return the least mean gap between the newest update and the newest one received.

    `deliveries` is per slot. Between two whole thresholds, the two are mixed.

    >>> least_gap_slots(1.0, 0.25), least_gap_slots(0.1, 0.1)
    (1.5, 0.0)
    """
    if deliveries >= load:
        return 0.0
    skipped = 1 / deliveries - 1 / load  # the mean slots after a block whose updates are not sent
    whole = math.floor(skipped)
    return deliveries * (whole * (whole + 1) / 2 + (skipped - whole) * (whole + 1))
