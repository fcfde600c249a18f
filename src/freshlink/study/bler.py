"""Measuring the LDPC code's block error rate in Gaussian noise."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from numbers import Integral, Real

import numpy as np

from freshlink.arrays import Ints
from freshlink.errors import InputError, suggestion, warn
from freshlink.ldpc.base_graph import MAX_INFO_BITS
from freshlink.ldpc.block_code import BlockCode, count_errors
from freshlink.ldpc.crc import crc_length, standard_crc
from freshlink.ldpc.modulation import BITS_PER_SYMBOL
from freshlink.results.error_curves import BlerPoint, ErrorCurves

MAX_CODED_BITS = 1_000_000
MAX_FRAMES = 1_000_000_000
MAX_SNR_DB = 100
MAX_POINTS = 100_000

# Large enough to hide Python's overhead, small enough for a batch to stay in the cache.
_BITS_PER_BATCH = 1 << 17
_QUEUED_BATCHES_PER_WORKER = 32


def measure_bler(
    info_bits: int,
    coded_bits: int,
    modulation: str,
    snr_db: Sequence[float],
    *,
    frames: int = 10_000,
    known_bits: Sequence[int] = (0,),
    crc: bool = False,
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[float], None] = lambda _fraction: None,
) -> ErrorCurves:
    """Measure block error at each Es/N0, with each number of known bits.

    With known bits, an error is a block that fails and then fails again with those bits pinned.
    Every point sees the same payloads and the same noise, scaled to its SNR, so a point depends
    neither on the other points nor on `workers`.
    """
    code = _make_code(info_bits, coded_bits, modulation.lower(), crc)
    _check_points(snr_db, known_bits, info_bits)
    _check_whole("--frames", frames, 1, MAX_FRAMES)
    _check_whole("--seed", seed, 0, 2**64 - 1)
    if workers is not None:
        _check_whole("--workers", workers, 1, 1024)
    if not code.decodes_without_noise:
        warn("this code sends too little parity to decode even without noise; raise --coded-bits")

    levels_db = list(dict.fromkeys(map(float, snr_db)))
    curves = sorted({0, *map(int, known_bits)})
    counts = np.zeros((len(levels_db), len(curves), 2), np.int64)
    done = 0
    for level, size, found in _run_batches(code, levels_db, curves, frames, seed, workers):
        counts[level] += found
        done += size
        progress(done / (frames * len(levels_db)))
    points = [
        BlerPoint(known, level_db, int(frames), *counts[level, curve].tolist())
        for curve, known in enumerate(curves)
        for level, level_db in enumerate(levels_db)
    ]
    return ErrorCurves(code, int(seed), points, [known for known in curves if known in known_bits])


def _run_batches(
    code: BlockCode,
    levels_db: Sequence[float],
    curves: Sequence[int],
    frames: int,
    seed: int,
    workers: int | None,
) -> Iterator[tuple[int, int, Ints]]:
    """Yield the SNR's index, the number of frames and the error counts of each batch."""
    batch_frames = max(1, _BITS_PER_BATCH // code.coded_bits)

    def run(task: tuple[int, int]) -> tuple[int, int, Ints]:
        level, first_frame = task
        size = min(batch_frames, frames - first_frame)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(first_frame,)))
        return level, size, count_errors(code, 10 ** (levels_db[level] / 10), curves, size, rng)

    starts = range(0, frames, batch_frames)
    tasks = ((level, first_frame) for level in range(len(levels_db)) for first_frame in starts)
    threads = workers or os.cpu_count() or 1
    if threads == 1:
        yield from map(run, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        # `map` queues all that it is given, so a long run goes in waves.
        while wave := list(islice(tasks, threads * _QUEUED_BATCHES_PER_WORKER)):
            yield from pool.map(run, wave)


def _make_code(info_bits: int, coded_bits: int, modulation: str, with_crc: bool) -> BlockCode:
    if modulation not in BITS_PER_SYMBOL:
        hint = suggestion(modulation, BITS_PER_SYMBOL)
        raise InputError(f"--modulation: must be bpsk or qpsk, not {modulation!r}{hint}")
    longest_crc = crc_length(standard_crc(MAX_INFO_BITS)) if with_crc else 0
    _check_whole("--info-bits", info_bits, 1, MAX_INFO_BITS - longest_crc)
    _check_whole("--coded-bits", coded_bits, 1, MAX_CODED_BITS)
    crc = standard_crc(info_bits) if with_crc else "none"
    if coded_bits < info_bits + crc_length(crc):
        held = f"{info_bits} information bits" + (f" and {crc_length(crc)} of CRC" * with_crc)
        raise InputError(f"--coded-bits: {coded_bits} bits cannot carry {held}")
    if coded_bits % BITS_PER_SYMBOL[modulation]:
        raise InputError(f"--coded-bits: {modulation} needs an even number, not {coded_bits}")
    return BlockCode(int(info_bits), int(coded_bits), modulation, crc=crc)


def _check_points(snr_db: Sequence[float], known_bits: Sequence[int], info_bits: int) -> None:
    if not 1 <= len(snr_db) * len(known_bits) <= MAX_POINTS:
        raise InputError(f"--snr-db and --known-bits: must make 1 to {MAX_POINTS:,} points")
    for value in snr_db:
        if not (_is_number(value, Real) and abs(value) <= MAX_SNR_DB):
            limits = f"from -{MAX_SNR_DB} to {MAX_SNR_DB}"
            raise InputError(f"--snr-db: must be a number {limits}, not {value!r}")
    for count in known_bits:
        _check_whole("--known-bits", count, 0, info_bits)


def _check_whole(flag: str, value: int, least: int, most: int) -> None:
    if not (_is_number(value, Integral) and least <= value <= most):
        raise InputError(f"{flag}: must be a whole number from {least} to {most:,}, not {value!r}")


def _is_number(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
