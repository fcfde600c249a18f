"""The user's side, on made-up downloads, against sorting all deliveries by their arrival."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink.link.resolution import resolve
from freshlink.metrics import ages
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation import destination
from freshlink.simulation.engine import Engine
from freshlink.simulation.receptions import Receptions
from tests.helpers import erasure, quietly, scenario
from tests.protocol.comparison import run_kernel, run_plain

SKY = {"walker": "53:60/10/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 2, "lead_in_s": 0}
SKY |= {"backhaul": "store-and-forward", "gateways": [{"latitude_deg": 30, "longitude_deg": 40}]}
LINK = {"orbit": SKY, "link.symbol_rate_hz": 25, "link.propagation_delay_slots": 0}  # slots of 8 s


def engine_with_downloads(scheme, link, downloads_of):
    """Return an engine and its chances, whose times of download are the test's own."""
    engine = Engine(quietly(resolve, scenario(link, LINK)), SCHEMES[scheme])
    chances = engine.sources[0].sky.chances.view()[:-1]
    chances["download_slot"] = downloads_of(chances)
    engine.start(0)
    return engine, chances


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    scheme=st.sampled_from(["once", "newest-first", "oldest-first"]),
    disorder_slots=st.sampled_from([100, 1]),
)
def test_held_deliveries_give_the_ages_of_sorted_ones(seed, scheme, disorder_slots):
    """The schemes by themselves seldom deliver an update after a newer one that is still held."""
    rng, first, end = np.random.default_rng(seed), 200, 900

    def downloads_of(chances):
        waits = rng.choice([-np.inf, np.inf, 20, 90, 250, 251], len(chances))
        return np.round(chances["end_slot"] + waits, -1) + 0.5

    engine, chances = engine_with_downloads(scheme, erasure(0.3, 0.3), downloads_of)
    receptions, rows = Receptions(engine), []
    receptions.start(first, end)
    for stop in (450, end):
        for _ in engine.run_until(stop):
            born = engine.log.generated[0, : engine.logged[0]]
            born[:] = (born - rng.integers(disorder_slots, size=len(born))).clip(0)
            receptions.take()
            rows.append(np.array([column[0, : engine.logged[0]] for column in engine.log[:2]]))
    (found,) = receptions.finish().age_sums

    ends, generated = np.hstack(rows)
    arrivals = np.maximum(ends, chances["download_slot"][chances["end_slot"].searchsorted(ends)])
    halves = np.arange(2 * first, 2 * end) / 2
    newest = np.array([generated[arrivals <= time].max(initial=0) for time in halves])
    is_counted = (ends > first) & np.isfinite(arrivals)
    assert found[ages.AOI_AREA] == pytest.approx((halves + 0.25 - newest).sum() / 2)
    assert found[ages.PEAKS] == pytest.approx(np.count_nonzero(np.diff(newest)), abs=1)
    assert found[ages.DELIVERED] == is_counted.sum() > 0
    assert found[ages.LATENCY_SUM] == pytest.approx((arrivals - generated)[is_counted].sum())


@pytest.mark.parametrize(
    ("cause", "generated", "linked", "waits_for"),
    [
        (destination.DIRECTLY, 0, 0, 2),
        (destination.BY_LONE_PACKET, 0, 0, 2),
        (destination.BY_COMBINING, 0, 2, 0),
        (destination.BY_COMBINING, 1, 0, 1),
        (destination.BY_BACKTRACKING, 1, 0, 1),
        (destination.BY_CODED_PACKET, 2, 1, 1),
    ],
)
def test_an_update_from_several_blocks_waits_for_all_that_may_hold_one(
    cause, generated, linked, waits_for
):
    """The numbers are those of chances. The third completes it, and earlier ones download later."""
    engine, chances = engine_with_downloads("once", {}, lambda each: 800 - np.arange(len(each)))
    receptions, slots = Receptions(engine), chances["first_slot"]
    for column, value in zip(
        engine.log, (slots[2] + 1, slots[generated], cause, slots[linked]), strict=True
    ):
        column[0, 0] = value
    receptions.start(0, 900)
    receptions.take(0, 1)
    assert receptions.finish().age_sums[0, ages.LATENCY_SUM] == 800 - waits_for - slots[generated]


@pytest.mark.parametrize("beta", [0, 1])
def test_coded_packets_link_an_update_to_every_block_that_it_rests_on(beta):
    """The members of overlapping packets, followed back by a plain search, bound the first slot."""
    link = erasure(0.4, 0.4, 1, beta=beta, mixing_rate=0.3, window=100) | LINK
    engine, _, arrivals, draws = quietly(run_kernel, "coded", link, (900,))
    model, rows = run_plain("coded", engine, arrivals, draws), engine.logged[0]
    ends, generated, causes, earliest = (column[0, :rows] for column in engine.log)
    born, is_coded = np.flatnonzero(arrivals), causes == destination.BY_CODED_PACKET
    packets = [
        (block.slot, set(born[list(block.members)]))
        for block in model.blocks
        if len(block.members) > 1 and draws.supported_rate[0, block.slot] >= 1
    ]
    assert is_coded.sum() > 20
    for end, update, found in zip(
        ends[is_coded], generated[is_coded], earliest[is_coded], strict=True
    ):
        linked, size = {update}, 0
        while len(linked) > size:
            size = len(linked)
            linked = linked.union(*(each for slot, each in packets if slot < end and each & linked))
        assert found <= min(linked)
    assert np.median(generated[is_coded] - earliest[is_coded]) < 100  # and it is no idle bound
