"""Lost feedback, queues and a radio's pauses: the kernels against the plain model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.engine import Engine
from tests.helpers import erasure, scenario
from tests.protocol.comparison import HARQ_SCHEMES, LINKS, QUEUES, SETTINGS, WINDOW_SCHEMES, compare

FEEDBACK = st.fixed_dictionaries(
    {
        "link.feedback_loss": st.sampled_from([0.4, 0.1, 0.9, 1, 0]),
        "link.acknowledges": st.sampled_from(["block", "state"]),
        "protocol.max_repairs": st.sampled_from([None, 0, 1, 3]),
    }
)
BROADCAST = {"network.mode": "broadcast", "network.count": 3, "network.snr_spread_db": 2}
BROADCAST["link.acknowledges"] = "state"
# Slots of 24 ms; a coded packet takes a third more.
NB_IOT = {"radio.type": "nb-iot", "code.model": "erasure", "code.block_error": 0.35}
LIMITS = st.sampled_from(
    [{}]
    + [
        {"radio.duty_cycle_limit": limit, "radio.duty_cycle_window_s": window_s}
        for limit, window_s in [(0.1, 1.0), (0.03, 1.3), (0.31, 0.7)]
    ]
)


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=20)
@given(link=LINKS, chosen=SETTINGS, feedback=FEEDBACK)
def test_lost_feedback(scheme, link, chosen, feedback):
    compare(scheme, link | chosen | feedback)


@pytest.mark.parametrize("scheme", WINDOW_SCHEMES)
@settings(max_examples=8)
@given(link=LINKS, chosen=SETTINGS, feedback=FEEDBACK)
def test_lost_feedback_in_broadcast(scheme, link, chosen, feedback):
    compare(scheme, link | chosen | feedback | BROADCAST, ends=(100, 250))


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=20)
@given(link=LINKS, chosen=SETTINGS, feedback=FEEDBACK, limit=LIMITS)
def test_half_duplex_and_a_duty_cycle_limit(scheme, link, chosen, feedback, limit):
    chosen |= {"protocol.payload": "elastic", "protocol.mixing_rate": 0.1}
    compare(scheme, link | chosen | feedback | NB_IOT | limit, ends=(1, 121, 700))


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=10)
@given(chosen=SETTINGS, feedback=FEEDBACK, knows_passes=st.booleans(), delay=st.integers(0, 3))
def test_along_passes(scheme, chosen, feedback, knows_passes, delay):
    sky = {"walker": "53:40/8/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 2}
    link = erasure(0.35, 0.08, delay) | {"orbit": sky | {"knows_passes": knows_passes}}
    slow = {"link.symbol_rate_hz": 25}  # slots of 8 s
    chosen |= {"protocol.payload": "elastic"}  # an erasure takes no notice of the rate
    model = compare(scheme, link | slow | chosen | feedback, ends=(333, 900))
    assert not knows_passes or len(model.radio.passes) > 3


BEACONS = st.fixed_dictionaries(
    {
        "access.beacon_s": st.sampled_from([30, 8, 61]),
        "access.beacon_success": st.sampled_from([0.6, 1, [[10, 0.1], [40, 0.9]]]),
        "access.usable_passes": st.sampled_from([0.7, 1]),
        "access.blocks_per_beacon": st.sampled_from([3, 1, 9]),
        "traffic": st.sampled_from([{"arrival_probability": 0.08}, {"period_slots": 2}]),
        "link.feedback_delay_slots": st.integers(0, 3),
        "run.seed": st.integers(0, 1000),
    }
)


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=15)
@given(chosen=SETTINGS, feedback=FEEDBACK, beacons=BEACONS)
def test_under_beacons(scheme, chosen, feedback, beacons):
    sky = {"walker": "53:40/8/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 2}
    link = erasure(0.35, None) | {"orbit": sky, "link.symbol_rate_hz": 25}  # slots of 8 s
    chosen |= {"protocol.payload": "elastic"}
    model = compare(scheme, link | chosen | feedback | beacons, ends=(333, 900))
    assert model.radio.beacons


BATCHES = st.sampled_from([(3, 1), (2, 2), (7, 3)]).map(
    lambda pair: dict(zip(("protocol.max_batch", "protocol.min_batch"), pair, strict=True))
)


@pytest.mark.parametrize("scheme", QUEUES)
@settings(max_examples=40)
@given(link=LINKS, chosen=SETTINGS, feedback=FEEDBACK, batch=BATCHES, limit=LIMITS)
def test_batches(scheme, link, chosen, feedback, batch, limit):
    chosen |= {"protocol.payload": "elastic", "protocol.window": max(chosen["protocol.window"], 7)}
    radio = NB_IOT | limit | {"radio.duty_cycle_window_s": 3} if limit else {}
    compare(scheme, link | chosen | feedback | batch | radio | {"protocol.mixing_rate": 0.1})


@pytest.mark.parametrize("scheme", QUEUES)
@settings(max_examples=10)
@given(feedback=FEEDBACK, beacons=BEACONS, batch=BATCHES)
def test_batches_under_beacons(scheme, feedback, beacons, batch):
    sky = {"walker": "53:40/8/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 2}
    link = erasure(0.35, None, window=30) | {"orbit": sky}
    slow = {"link.symbol_rate_hz": 25 * batch["protocol.max_batch"]}  # slots of 8 s
    compare(scheme, link | slow | feedback | beacons | batch, ends=(333, 900))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_return_link_with_the_default_caps(scheme):
    model = compare(
        scheme, erasure(0.4, 0.15, window=7, mixing_rate=0.3) | {"link.feedback_loss": 1}
    )
    assert model.stations[0].events
    assert not model.stations[0].back.reports


@pytest.mark.parametrize("scheme", HARQ_SCHEMES)
@pytest.mark.parametrize("processes", [None, 2])
def test_a_later_report_frees_a_process_on_an_erasure_link(scheme, processes):
    compare(scheme, erasure(0.3, 0.7, 5, processes=processes) | {"link.feedback_loss": 0.5})


@pytest.mark.parametrize("scheme", ["coded", "coded-lharq", "oldest-first", "repeat"])
def test_a_report_after_many_windows_of_silence(scheme):
    link = erasure(0.3, 0.6, 2, window=3, mixing_rate=0.3, max_copies=2, max_repairs=2)
    model = compare(scheme, link | {"link.feedback_loss": 0.995}, ends=(3000,))
    assert len(model.stations[0].back.reports) > 3


@pytest.mark.parametrize("scheme", QUEUES)
def test_a_report_makes_room_in_the_queue_while_the_radio_waits(scheme):
    limit = {"radio.duty_cycle_limit": 0.05, "radio.duty_cycle_window_s": 1.0}
    model = compare(scheme, erasure(0.3, 0.05, 1, window=3) | NB_IOT | limit, ends=(5000,))
    assert model.overflows > 20


def airtime_by_slot(scheme, settings, slots):
    engine = Engine(resolve(scenario(settings)), SCHEMES[scheme])
    engine.start(0)
    totals, tally = [0.0], engine.tallies[0]
    for slot in range(slots):
        for _ in engine.run_until(slot + 1):
            pass
        totals.append(tally["blocks_sent"] + tally["extra_airtime_slots"])
    return np.diff(totals), engine.system.slot_s


@pytest.mark.parametrize("scheme", ["once", "repeat", "coded", "age-aware", "oldest-first"])
def test_no_window_holds_more_airtime_than_the_limit(scheme):
    radio = {"radio.type": "lora", "radio.duty_cycle_limit": 0.04, "radio.duty_cycle_window_s": 900}
    airtime, slot_s = airtime_by_slot(scheme, erasure(0.6, 0.1, 1) | radio, 6000)
    starts_s = np.flatnonzero(airtime) * slot_s
    ends_s = starts_s + airtime[airtime > 0] * slot_s
    # The fullest window begins with a block or ends with one.
    opens_s = np.append(starts_s, ends_s - 900)[:, None]
    held_s = (np.minimum(ends_s, opens_s + 900) - np.maximum(starts_s, opens_s)).clip(0).sum(axis=1)
    assert held_s.max() <= 36
    assert airtime.mean() > 0.04 * 0.93  # a window holds 24 packets, and may waste one
