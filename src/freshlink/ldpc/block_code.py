"""One coded block, end to end: CRC, 5G NR LDPC, modulation, soft combining and decoding."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from freshlink.arrays import Bools, Bytes, Ints
from freshlink.errors import InputError
from freshlink.ldpc.base_graph import MAX_INFO_BITS, choose_graph
from freshlink.ldpc.crc import (
    POLYNOMIALS,
    attach_crc,
    bit_remainders,
    check_crc,
    crc_length,
    standard_crc,
)
from freshlink.ldpc.decoder import decode_frames, decoder_workspace_length
from freshlink.ldpc.encoder import encode_frames, encoder_workspace_length
from freshlink.ldpc.layout import check_layout, encoding_layout, version_starts
from freshlink.ldpc.modulation import BITS_PER_SYMBOL, Llrs, add_around, noise_to_llrs

MAX_ITERATIONS = 20
VERSION_ORDER = (0, 2, 3, 1)
"""The customary order of redundancy versions under incremental redundancy."""

_NO_POSITIONS = np.empty(0, np.int64)
_NO_BITS = np.empty((0, 0), np.uint8)


class Decoded(NamedTuple):
    """The decoder's best guess at each payload, and whether the receiver accepts it."""

    payloads: Bytes
    crc_ok: Bools


class BlockCode:
    """A code that carries `payload_bits` and a CRC in `coded_bits`.

    Arrays have a row per frame and an element per bit. A soft value is ln(P(0) / P(1)). The object
    keeps no state between calls, so threads can share it. `crc` names one of `POLYNOMIALS`; by
    default it is the standard's choice.

    >>> code, rng = BlockCode(100, 400, "qpsk"), np.random.default_rng(1)
    >>> payloads = rng.integers(0, 2, (3, 100), dtype=np.uint8)
    >>> buffers = code.new_buffers(3)
    >>> code.accumulate(buffers, code.transmit(code.encode(payloads), [4.0, 0.01, 4.0], rng))
    >>> code.decode(buffers).crc_ok.tolist()
    [True, False, True]
    """

    def __init__(
        self, payload_bits: int, coded_bits: int, modulation: str, *, crc: str | None = None
    ) -> None:
        crc = standard_crc(payload_bits) if crc is None else crc
        _check_code(payload_bits, coded_bits, modulation, crc)
        self.payload_bits = payload_bits
        self.coded_bits = coded_bits
        self.modulation = modulation
        self.crc_bits = crc_length(crc)
        self.info_bits = payload_bits + self.crc_bits
        self.graph = choose_graph(payload_bits, self.info_bits, coded_bits)
        self.lifting_size = self.graph.lifting_size(self.info_bits)
        shape = (self.graph, self.lifting_size, self.info_bits)
        self._steps = encoding_layout(*shape)
        self._checks = check_layout(*shape)
        self._version_starts = version_starts(*shape)
        self._remainders = bit_remainders(crc, self.info_bits)
        self._encoder_workspace_length = encoder_workspace_length(self._steps)
        self._decoder_workspace_length = decoder_workspace_length(self._checks)
        self.buffer_length = self._checks.buffer_length

    def encode(self, payloads: ArrayLike, redundancy_version: ArrayLike = 0) -> Bytes:
        """Return the coded bits. The version, 0 to 3, is one for all frames or one for each."""
        bits = _rows(payloads, np.uint8, self.payload_bits, "payloads")
        info = np.empty((len(bits), self.info_bits), np.uint8)
        attach_crc(bits, self._remainders, info)
        coded = np.empty((len(bits), self.coded_bits), np.uint8)
        workspace = np.empty(self._encoder_workspace_length, np.int16)
        starts = self._starts(redundancy_version, len(bits))
        encode_frames(self._steps, info, starts, coded, workspace)
        return coded

    def transmit(self, bits: ArrayLike, snr: ArrayLike, rng: np.random.Generator) -> Llrs:
        """Return soft values after noise. `snr` is linear Es/N0, for all frames or for each."""
        coded = _rows(bits, np.uint8, self.coded_bits, "coded bits")
        per_frame = np.empty(len(coded))
        per_frame[:] = snr
        llrs = rng.standard_normal(coded.shape, dtype=np.float32)
        noise_to_llrs(coded, per_frame, BITS_PER_SYMBOL[self.modulation], llrs)
        return llrs

    def new_buffers(self, frames: int) -> Llrs:
        """Return empty soft buffers. Set a row to zero to use it again."""
        return np.zeros((frames, self.buffer_length), np.float32)

    def accumulate(self, buffers: Llrs, llrs: ArrayLike, redundancy_version: ArrayLike = 0) -> None:
        """Add one round's soft values to `buffers`, in place."""
        values = _rows(llrs, np.float32, self.coded_bits, "soft values")
        if buffers.shape != (len(values), self.buffer_length) or buffers.dtype != np.float32:
            raise ValueError(f"buffers must be like those of new_buffers({len(values)})")
        add_around(buffers, values, self._starts(redundancy_version, len(values)))

    def decode(
        self,
        buffers: ArrayLike,
        known_positions: ArrayLike | None = None,
        known_bits: ArrayLike | None = None,
    ) -> Decoded:
        """Decode soft buffers, which stay as they are.

        `known_bits[frame]` are pinned at the payload's `known_positions`. A frame with a bit on
        which the decoder has no opinion fails: silence would otherwise pass as the zero block,
        whose CRC is valid.
        """
        values = _rows(buffers, np.float32, self.buffer_length, "buffers")
        return self._decode(values, known_positions, known_bits)

    def decode_round(
        self,
        llrs: ArrayLike,
        known_positions: ArrayLike | None = None,
        known_bits: ArrayLike | None = None,
    ) -> Decoded:
        """Decode the soft values of one round of version 0, sparing the caller a buffer."""
        values = _rows(llrs, np.float32, self.coded_bits, "soft values")
        if self.coded_bits <= self.buffer_length:  # then they are the start of their buffer
            return self._decode(values, known_positions, known_bits)
        buffers = self.new_buffers(len(values))
        self.accumulate(buffers, values)
        return self._decode(buffers, known_positions, known_bits)

    def known_positions(self, count: int) -> Ints:
        """Return `count` payload positions, evenly spread: they help more than a run does.

        >>> BlockCode(100, 400, "qpsk").known_positions(4).tolist()
        [0, 25, 50, 75]
        """
        if not 0 <= count <= self.payload_bits:
            raise ValueError(f"cannot know {count} bits of a payload of {self.payload_bits}")
        return np.arange(count, dtype=np.int64) * self.payload_bits // max(count, 1)

    @cached_property
    def decodes_without_noise(self) -> bool:
        """Whether one round can decode at all. Close to rate 1, too little parity is sent."""
        return bool(self.decode_round(np.full((1, self.coded_bits), np.inf)).crc_ok[0])

    def _decode(
        self, buffers: Llrs, known_positions: ArrayLike | None, known_bits: ArrayLike | None
    ) -> Decoded:
        positions, bits = self._known(known_positions, known_bits, len(buffers))
        info = np.empty((len(buffers), self.info_bits), np.uint8)
        passed = np.empty(len(buffers), np.bool_)
        workspace = np.empty(self._decoder_workspace_length, np.int16)
        decode_frames(
            self._checks, buffers, positions, bits, MAX_ITERATIONS, info, passed, workspace
        )
        check_crc(info, self._remainders, passed)
        return Decoded(info[:, : self.payload_bits], passed)

    def _known(
        self, known_positions: ArrayLike | None, known_bits: ArrayLike | None, frames: int
    ) -> tuple[Ints, Bytes]:
        if known_positions is None and known_bits is None:
            return _NO_POSITIONS, _NO_BITS
        if known_positions is None or known_bits is None:
            raise ValueError("known positions and known bits go together")
        positions = np.ascontiguousarray(known_positions, np.int64)
        bits = np.ascontiguousarray(known_bits, np.uint8)
        if bits.shape != (frames, *positions.shape) or positions.ndim != 1:
            raise ValueError("known bits need a row per frame and a column per known position")
        # Read as unsigned, a negative position is too large as well.
        if positions.view(np.uint64).max(initial=0) >= self.payload_bits:
            raise ValueError(f"known positions must be from 0 to {self.payload_bits - 1}")
        return positions, bits

    def _starts(self, redundancy_version: ArrayLike, frames: int) -> Ints:
        versions = np.asarray(redundancy_version)
        if not set(versions.ravel().tolist()) <= {0, 1, 2, 3}:
            raise ValueError("a redundancy version must be 0, 1, 2 or 3")
        starts = np.empty(frames, np.int64)
        starts[:] = self._version_starts[versions.astype(np.intp)]
        return starts


def _rows(values: ArrayLike, dtype: type, width: int, name: str) -> NDArray[Any]:
    """Return an array that the kernels, which check no bounds, can safely read."""
    array: NDArray[Any] = np.ascontiguousarray(values, dtype)
    if array.ndim != 2 or array.shape[1] != width:
        raise ValueError(f"{name} must have the shape (frames, {width}), not {array.shape}")
    return array


def _check_code(payload_bits: int, coded_bits: int, modulation: str, crc: str) -> None:
    if modulation not in BITS_PER_SYMBOL:
        raise InputError(f"the LDPC code is sent as bpsk or qpsk, not {modulation!r}")
    if crc not in POLYNOMIALS:
        raise InputError(f"the CRC must be one of {', '.join(POLYNOMIALS)}, not {crc!r}")
    most = MAX_INFO_BITS - crc_length(crc)
    if not 1 <= payload_bits <= most:
        raise InputError(f"an LDPC block holds 1 to {most} payload bits, not {payload_bits}")
    if coded_bits < 1 or coded_bits % BITS_PER_SYMBOL[modulation]:
        raise InputError(f"{coded_bits} coded bits do not make whole {modulation} symbols")


def count_errors(
    code: BlockCode, snr: float, curves: Sequence[int], frames: int, rng: np.random.Generator
) -> Ints:
    """Send random blocks; return the block errors and undetected errors for each known count."""
    packed = rng.integers(0, 256, (frames, -(-code.payload_bits // 8)), dtype=np.uint8)
    payloads = np.unpackbits(packed, axis=1, count=code.payload_bits)
    llrs = code.transmit(code.encode(payloads), snr, rng)
    failed, undetected = _judge(code, code.decode_round(llrs), payloads)
    counts = np.tile([failed.sum(), undetected.sum()], (len(curves), 1))
    for index, known in enumerate(curves):
        if known:
            positions, sent = code.known_positions(known), payloads[failed]
            retry = code.decode_round(llrs[failed], positions, sent[:, positions])
            failed_again, undetected_now = _judge(code, retry, sent)
            counts[index] = failed_again.sum(), undetected.sum() + undetected_now.sum()
    return counts


def _judge(code: BlockCode, decoded: Decoded, sent: Bytes) -> tuple[Bools, Bools]:
    """Return which blocks failed, and which were accepted though wrong."""
    wrong = np.asarray((decoded.payloads != sent).any(axis=1))
    accepted = decoded.crc_ok if code.crc_bits else decoded.crc_ok & ~wrong
    return ~accepted, accepted & wrong
