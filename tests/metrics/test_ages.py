"""The age meter against the definitions, sampled on a fine grid."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from freshlink.analysis.log_quantiles import quantiles_by_source
from freshlink.metrics import ages
from freshlink.metrics.estimates import latency_at

STEPS = st.lists(st.tuples(st.sampled_from([0, 0, 1, 2, 90]), st.integers(1, 200)), min_size=1)


@given(steps=STEPS, cut=st.integers(0, 30))
def test_sums_match_the_sawtooth(steps, cut):
    received = 1.0 + np.cumsum([gap for gap, _ in steps])
    generated = received - [latency for _, latency in steps]
    end = received[-1] + 3
    meter = ages.AgeMeter()
    meter.add(received[:cut], generated[:cut])
    meter.add(received[cut:], generated[cut:])
    meter.advance(end)

    times = np.arange(0.25, end, 0.5)  # midpoints, which integrate straight lines exactly
    newest, reference, peaks = np.zeros(len(times)), np.zeros(len(times)), []
    for time, event in itertools.groupby(zip(received, generated, strict=True), lambda row: row[0]):
        born, later = [row[1] for row in event], times > time
        if max(born) > newest[-1]:
            peaks.append(time - newest[-1])
        newest[later] = max(newest[-1], *born)
        reference[later] = max(reference[-1], min(born))
    sums = meter.sums
    assert sums[ages.AOI_AREA] == pytest.approx((times - newest).sum() / 2)
    assert sums[ages.EXCESS_AREA] == pytest.approx((newest - reference).sum() / 2)
    assert (sums[ages.PEAKS], sums[ages.PEAK_SUM]) == (len(peaks), sum(peaks))
    assert sums[ages.LATENCY_SUM] == (received - generated).sum()
    above = meter.time_above()
    assert above[-1] == 0
    for edge, found in zip(ages.BIN_EDGES, above, strict=False):
        assert found == pytest.approx(np.clip((times + 0.25 - newest) - edge, 0, 0.5).sum())


def test_a_reset_meter_is_like_a_new_one():
    used, new = ages.AgeMeter(), ages.AgeMeter()
    used.add(np.array([5000.0]), np.array([4700.0]))
    used.reset()
    for meter in (used, new):
        meter.add(np.array([3.0, 9000.0]), np.array([1.0, 8999.0]))
    assert np.array_equal(used.sums, new.sums)
    assert np.array_equal(used.time_above(), new.time_above())


@given(sources=st.lists(STEPS, min_size=1, max_size=3))
def test_the_quantiles_of_a_log_match_numpy_and_the_sampled_sawtooth(sources):
    received = [1.0 + np.cumsum([gap for gap, _ in steps]) for steps in sources]
    latencies = [np.array([latency for _, latency in steps]) for steps in sources]
    bounds = np.cumsum([0, *map(len, sources)])
    times = np.concatenate(received)
    found = quantiles_by_source(times, times - np.concatenate(latencies), bounds)
    for row, ends, delays in zip(found, received, latencies, strict=True):
        assert row[:2] == pytest.approx(np.quantile(delays, [0.5, 0.95]))
        if len(grid := np.arange(ends[0] + 0.005, ends[-1], 0.01)):
            newest = np.maximum.accumulate(ends - delays)[ends.searchsorted(grid) - 1]
            low, high = np.quantile(grid - newest, [0.9899, 0.9901], method="inverted_cdf")
            assert low - 0.02 <= row[2] <= high + 0.02


@given(latencies=st.lists(st.floats(1, 1e9), min_size=1), share=st.floats(0.01, 0.99))
def test_the_histogram_gives_quantiles_of_the_latency_to_a_bins_width(latencies, share):
    bank, received = ages.MeterBank(1), np.full((1, len(latencies)), 2e9)
    bank.reset()
    bank.add(received, received - latencies, np.array([len(latencies)]), 2e9)
    (found,) = latency_at(bank.latencies()[0], np.array([share]))
    assert found == pytest.approx(np.quantile(latencies, share, method="inverted_cdf"), rel=0.016)
