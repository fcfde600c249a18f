import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from freshlink.compiled import kernel
from freshlink.ldpc.base_graph import GRAPH_1, GRAPH_2, LIFTING_SETS
from freshlink.ldpc.block_code import BlockCode
from freshlink.ldpc.decoder import decode_frames, decoder_workspace_length
from freshlink.ldpc.encoder import encode_frames, encoder_workspace_length
from freshlink.ldpc.lanes import WIDTH, load, store
from freshlink.ldpc.layout import check_layout, encoding_layout
from freshlink.ldpc.propagation import CERTAIN, MESSAGE_LIMIT, STEPS_PER_LLR, box_plus
from tests.ldpc.support import linear, random_payloads

GUARD = 12345


@kernel
def box_plus_arrays(left, right, result):
    for start in range(0, len(result), WIDTH):
        store(result, start, box_plus(load(left, start), load(right, start)))


def test_box_plus_is_close_to_the_tanh_rule():
    left, right = (grid.ravel() for grid in np.mgrid[:512, :512].astype(np.int16))
    result = np.empty_like(left)
    box_plus_arrays(left, right, result)
    exact = 2 * np.arctanh(np.tanh(left / STEPS_PER_LLR / 2) * np.tanh(right / STEPS_PER_LLR / 2))
    assert abs(result / STEPS_PER_LLR - exact).max() < 0.07
    assert (result >= 0).all()
    assert not result[(left == 0) | (right == 0)].any()


def test_a_known_bit_can_neither_flip_nor_overflow():
    most_checks = max(
        np.bincount([column for row in graph.rows(2) for column, _ in row]).max()
        for graph in (GRAPH_1, GRAPH_2)
    )
    assert most_checks * MESSAGE_LIMIT < CERTAIN
    assert CERTAIN + (most_checks + 1) * MESSAGE_LIMIT < 2**15


@pytest.mark.parametrize("graph", [GRAPH_1, GRAPH_2], ids=["graph 1", "graph 2"])
def test_every_lifting_size_corrects_errors_within_its_dirty_workspace(graph):
    rng = np.random.default_rng(1)
    for size in LIFTING_SETS:
        shape = (graph, size, graph.info_columns * size - 1)
        steps, checks = encoding_layout(*shape), check_layout(*shape)
        info = rng.integers(0, 2, (2, checks.info_bits), dtype=np.uint8)
        coded = np.empty((2, checks.buffer_length), np.uint8)
        decoded, decided = np.empty_like(info), np.empty(2, bool)
        # Starting one element into a cache line leaves the least room after alignment.
        memory = np.full(decoder_workspace_length(checks) + 200, GUARD, np.int16)
        memory = memory[-memory.ctypes.data % 64 // 2 + 1 :]

        length = encoder_workspace_length(steps)
        encode_frames(steps, info, np.zeros(2, np.int64), coded, memory[:length])
        assert (memory[length:] == GUARD).all()

        llrs = (3.0 - 6 * coded).astype(np.float32)
        llrs[:, ::41] *= -1
        nothing = np.empty(0, np.int64), np.empty((0, 0), np.uint8)
        length = decoder_workspace_length(checks)
        decode_frames(checks, llrs, *nothing, 20, decoded, decided, memory[:length])
        assert (memory[length:] == GUARD).all()
        assert decided.all()
        np.testing.assert_array_equal(decoded, info, err_msg=f"lifting size {size}")


@given(st.integers(1, 2000), st.floats(0.03, 0.8), st.sampled_from([15, 40, 300, np.inf]))
def test_a_strong_signal_always_decodes(payload_bits, rate, snr_db):
    code = BlockCode(payload_bits, int((payload_bits + 16) / rate), "bpsk")
    rng = np.random.default_rng(payload_bits)
    payloads = random_payloads(code, 2, rng)
    decoded = code.decode_round(code.transmit(code.encode(payloads), linear(snr_db), rng))
    assert decoded.crc_ok.all()
    np.testing.assert_array_equal(decoded.payloads, payloads)


@pytest.mark.parametrize("snr", [0, 1e-30, 1e-6, 1e-4, 1e-2])
def test_a_deep_fade_does_not_pass_as_the_zero_block(snr):
    code, rng = BlockCode(100, 400, "qpsk"), np.random.default_rng(2)
    llrs = code.transmit(code.encode(random_payloads(code, 200, rng)), snr, rng)
    assert not code.decode_round(llrs).crc_ok.any()


def test_a_version_without_information_bits_does_not_pass_as_the_zero_block():
    code, rng = BlockCode(1000, 1200, "qpsk"), np.random.default_rng(3)
    buffers = code.new_buffers(5)
    llrs = code.transmit(code.encode(random_payloads(code, 5, rng), 2), 1000, rng)
    code.accumulate(buffers, llrs, 2)
    assert not code.decode(buffers).crc_ok.any()


def test_nan_is_an_erasure_and_a_wrong_infinity_is_corrected():
    code = BlockCode(240, 512, "qpsk")
    payloads = random_payloads(code, 1, np.random.default_rng(4))
    llrs = np.where(code.encode(payloads), -np.inf, np.inf)
    llrs[0, ::9] = np.nan
    llrs[0, 100] *= -1
    np.testing.assert_array_equal(code.decode_round(llrs).payloads, payloads)


def test_the_decoder_favours_neither_bit():
    code, rng = BlockCode(100, 300, "qpsk", crc="none"), np.random.default_rng(5)
    payloads = random_payloads(code, 500, rng)
    zero_llrs = code.transmit(np.zeros((500, 300)), linear(-1), rng)
    zero = code.decode_round(zero_llrs)
    other = code.decode_round(zero_llrs * (1.0 - 2 * code.encode(payloads)))
    np.testing.assert_array_equal(zero.crc_ok, other.crc_ok)
    assert zero.payloads[zero.crc_ok].any()
    np.testing.assert_array_equal(
        zero.payloads[zero.crc_ok], (other.payloads ^ payloads)[zero.crc_ok]
    )
