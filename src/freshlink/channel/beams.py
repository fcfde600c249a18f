"""One beam a station: the antenna arrays, and the estimates of their channels.

Scattering is local to a station, so its channel is H = h·a_r·a_tᴴ for uniform linear arrays at
half a wavelength.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freshlink.channel.conditions import Timeline
from freshlink.channel.precoding import Precoder
from freshlink.compiled import Array, Memory

Complexes: TypeAlias = NDArray[np.complex128]
REMEMBERED_SLOTS = 4096
"""All beams of a slot are worked out together, and kept this long for the stations that follow."""


@dataclass(frozen=True, eq=False)
class BeamArray:
    responses: Complexes
    """Each station's a_r·a_tᴴ, shaped [station, receive antenna, transmit antenna]."""
    pilot_snr: float


def pilot_matrix(antennas: int, pilot_snr: float) -> Complexes:
    """Return orthogonal pilots, a row an antenna, each with the energy `pilot_snr`."""
    return np.asarray(np.fft.fft(np.eye(antennas)) * np.sqrt(pilot_snr / antennas))


def estimate_channels(received: Complexes, pilots: Complexes) -> Complexes:
    """Return the linear MMSE estimate of H from H·pilots plus unit noise.

    The entries of H have unit power and, with the angles unknown, no correlation. For orthogonal
    pilots the mean squared error of an entry is 1/(1 + pilot_snr).
    """
    adjoint = pilots.conj().T
    return np.asarray(received @ (adjoint @ np.linalg.inv(pilots @ adjoint + np.eye(len(pilots)))))


def new_precoder(
    memory: Memory, array: BeamArray, timelines: Sequence[Timeline]
) -> Array[Precoder]:
    count, receive, transmit = array.responses.shape

    def matrix(rows: int, width: int) -> Any:
        return memory.rows(Array[complex], rows, width, wraps=False)

    shared = memory.structs(Precoder, 1)
    precoder = shared[0]
    precoder.receive_antennas, precoder.noise_deviation = receive, math.sqrt(0.5 / array.pilot_snr)
    precoder.mean_signals = memory.share(np.array(list(map(_mean_signal, timelines))))
    precoder.responses = matrix(count * receive, transmit)
    precoder.responses.matrix(count * receive)[:] = array.responses.reshape(-1, transmit)
    precoder.estimates = matrix(count * receive, transmit)
    precoder.analog, precoder.estimated_rows, precoder.true_rows = (
        matrix(count, transmit) for _ in range(3)
    )
    precoder.digital = matrix(count, 2 * count)
    precoder.combiner = memory.scratch(complex, receive)
    precoder.beam = memory.scratch(complex, transmit)
    precoder.leaked = memory.scratch(float, count)
    precoder.known_slots = memory.ring(int, REMEMBERED_SLOTS)
    precoder.sinr = memory.rows(Array[float], REMEMBERED_SLOTS, count, wraps=True)
    precoder.rates = memory.rows(Array[float], REMEMBERED_SLOTS, count, wraps=True)
    return shared


def _mean_signal(timeline: Timeline) -> float:
    signals = timeline.snr * timeline.snr_factors
    if timeline.fadings:
        mean_gains = np.array([each.mean_gain for each in timeline.fadings])
        signals = signals * mean_gains[timeline.fading_indices]
    return float(np.average(signals, weights=np.diff(timeline.ends, prepend=0)))
