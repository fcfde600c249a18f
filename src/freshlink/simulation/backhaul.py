"""Store-and-forward: what a satellite has decoded waits on board until it sees a gateway."""

import numpy as np

from freshlink.arrays import Bytes, Floats, Ints
from freshlink.simulation.destination import BY_CODED_PACKET, BY_LONE_PACKET, DIRECTLY
from freshlink.sky.downloads import Downloads

# A satellite sends its newest data down first. Were it all one event, C-AoEI would count a download
# by its oldest update, and so punish a scheme for delivering more.
_LAG_PER_SLOT_ON_BOARD = 1e-9


class Hold:
    """The deliveries on board. Each part has rows of receptions, generations and any labels."""

    def __init__(self, downloads: Downloads, rows: int = 2) -> None:
        self._downloads, self._latest_so_far = (
            downloads,
            np.maximum.accumulate(downloads.down_slots),
        )
        self._parts: list[Floats] = []
        self._nothing = np.zeros((rows, 0))

    def store(
        self, slots: Ints, received: Floats, generated: Floats, causes: Bytes, *labels: Ints
    ) -> None:
        """Take deliveries by the slot that completed them, with when the satellite had them."""
        if len(slots):
            down = self._down_slots(slots, generated, causes)
            times = np.maximum(received, down + _LAG_PER_SLOT_ON_BOARD * (down - slots))
            self._parts.append(
                np.array([times, generated, *labels])[:, np.argsort(times, kind="stable")]
            )

    def release(self, until_slot: float) -> Floats:
        """Take out what is down by then, in the order of arrival."""
        cuts = [int(part[0].searchsorted(until_slot, side="right")) for part in self._parts]
        pairs = list(zip(self._parts, cuts, strict=True))
        down = np.hstack([self._nothing, *(part[:, :cut] for part, cut in pairs)])
        self._parts = [part[:, cut:] for part, cut in pairs if cut < part.shape[1]]
        return np.ascontiguousarray(down[:, np.argsort(down[0], kind="stable")])

    def _down_slots(self, slots: Ints, generated: Floats, causes: Bytes) -> Floats:
        """Bound from above when the last block behind each delivery is down.

        The rounds of HARQ and the chain of L-HARQ were all sent after the update was generated.
        A combination of several updates may rest on any earlier block.
        """
        ends, downs = self._downloads.end_slots, self._downloads.down_slots
        runs = ends.searchsorted(slots, side="right")
        down = np.where(causes == BY_CODED_PACKET, self._latest_so_far[runs], downs[runs])
        is_chain = (causes != DIRECTLY) & (causes != BY_LONE_PACKET) & (causes != BY_CODED_PACKET)
        if is_chain.any():
            firsts = ends.searchsorted(generated[is_chain], side="right")
            bounds = np.column_stack([firsts, runs[is_chain] + 1]).ravel()
            down[is_chain] = np.maximum.reduceat(np.append(downs, 0.0), bounds)[::2]
        return down
