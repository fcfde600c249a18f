"""A fading law fitted to measured SNR."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from freshlink.arrays import Floats
from freshlink.channel.fading import ShadowedRician

if TYPE_CHECKING:  # it would bring pandas with it
    from freshlink.readers.logs.trace import Trace


@dataclass(frozen=True, repr=False, eq=False)
class FadingFit:
    """A fit whose gain has mean 1, so that `snr_db` is the mean SNR."""

    snr_db: float
    fading: ShadowedRician
    ks_distance: float
    """The largest gap between the measured and the fitted distribution function."""
    samples_db: Floats
    trace: "Trace | None" = None
    """How the samples were read, if they come from a file."""

    @property
    def b(self) -> float:
        return self.fading.b

    @property
    def m(self) -> float:
        return self.fading.m

    @property
    def omega(self) -> float:
        return self.fading.omega

    @property
    def settings(self) -> dict[str, float]:
        """The keys that give a scenario this channel."""
        shape = {"fading.b": self.b, "fading.m": self.m, "fading.omega": self.omega}
        return {"link.snr_db": self.snr_db, **shape}
