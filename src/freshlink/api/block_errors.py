"""`freshlink.bler`."""

from collections.abc import Callable, Iterable
from typing import Any

from freshlink.api.result import Result
from freshlink.results.error_curves import ErrorCurves
from freshlink.study.bler import measure_bler
from freshlink.views.link.error_curves import ErrorCurvesView


class BlockErrors(Result, ErrorCurves):
    """Points to iterate over, each with `.snr_db`, `.known_bits`, `.bler` and its counts."""

    @property
    def view(self) -> ErrorCurvesView:
        return ErrorCurvesView(self)


def bler(
    *,
    info_bits: int,
    coded_bits: int,
    snr_db: float | Iterable[float],
    modulation: str = "qpsk",
    frames: int = 10_000,
    known_bits: int | Iterable[int] = 0,
    crc: bool = False,
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> BlockErrors:
    """Measure the block error rate of a 5G NR LDPC code in Gaussian noise.

    Args:
        info_bits: Bits into the code, 1 to 8,448.
        coded_bits: Bits sent, at most 1,000,000.
        snr_db: Es/N0 per symbol in dB; one value or several.
        modulation: "bpsk" or "qpsk".
        frames: Blocks to send at each Es/N0.
        known_bits: Retry a failed block with this many bits known; one number or several.
        crc: Add the link's CRC to the information bits, and let it decide success.
        seed: Of payloads and noise.
        workers: Threads to use; by default one a core.
        progress: A function that is told the fraction done.

    Returns:
        The points. `.save("table.csv")` writes a table for `code.model = "table"`.

    >>> low, high = bler(info_bits=64, coded_bits=128, snr_db=[-3, 6], frames=200)
    >>> low.bler > 0.9, high.bler < 0.01
    (True, True)
    """
    curves = measure_bler(
        info_bits,
        coded_bits,
        str(modulation),
        _listed(snr_db),
        frames=frames,
        known_bits=_listed(known_bits),
        crc=bool(crc),
        seed=seed,
        workers=workers,
        progress=progress or (lambda _fraction: None),
    )
    return BlockErrors.of(curves)


def _listed(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
