"""Small fleets: the kernel against the plain model, event by event."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink.link.resolution import resolve
from freshlink.simulation.fleet.engine import FleetEngine
from tests.fleet.plain_fleet import PlainFleet
from tests.helpers import erasure, quietly, scenario
from tests.protocol.plain_arithmetic import splitmix, uniform

SCHEMES = ["once", "repeat", "coded", "age-aware", "oldest-first", "newest-first"]
FLEETS = st.fixed_dictionaries(
    {
        "fleet.devices": st.sampled_from([5, 2, 9]),
        "fleet.access": st.sampled_from(["aloha", "slotted-aloha"]),
        "fleet.channels": st.sampled_from([1, 3]),
        "fleet.capture_db": st.sampled_from([None, 3, -2]),
        "fleet.snr_spread_db": st.just(11),
        "link.feedback_loss": st.sampled_from([0, 0.3, 1]),
        "link.feedback_delay_slots": st.sampled_from([0, 1, 4]),
        "protocol.window": st.sampled_from([3, 15]),
        "protocol.max_copies": st.sampled_from([None, 3]),
        "run.seed": st.integers(0, 1000),
    }
)
JITTERS = st.sampled_from([7, 0, 1])
RADIOS = {
    "abstract": {},
    "lora": {"radio.type": "lora", "radio.duty_cycle_limit": 0.2, "radio.duty_cycle_window_s": 60},
}


def arrivals_of(engine, index, slots):
    key, load = splitmix(engine.state.key, 2 * index + 1), engine.system.highest_load
    gaps = [1 + int(np.log1p(-uniform(key, at)) / np.log1p(-load)) for at in range(slots)]
    return np.isin(np.arange(slots), np.cumsum(gaps) - 1)


def compare(scheme, link, jitter_slots, slots=250):
    slot_s = quietly(resolve, scenario(link)).slot_s
    system = quietly(resolve, scenario(link, {"fleet.jitter_s": jitter_slots * slot_s}))
    engine = FleetEngine(system, system.scenario.scheme(scheme))
    engine._most_events = 37
    engine.start(0)
    found = []
    for _ in engine.run_span(0, slots, slots):
        columns = (engine.log_devices, engine.log.received[0], engine.log.generated[0])
        found += zip(*(column[: engine.logged[0]].tolist() for column in columns), strict=True)
    plain = PlainFleet(scheme, system, engine.state.key)
    arrivals = [arrivals_of(engine, index, slots + 9) for index in range(system.devices)]
    for slot in range(slots + 9):
        plain.step(slot, arrivals)
    expected = [
        (index, *event)
        for index, device in enumerate(plain.devices)
        for event in device.stations[0].events
        if event[0] <= slots
    ]
    assert sorted(found) == sorted(expected)
    sent = [sum(block.slot < slots for block in device.blocks) for device in plain.devices]
    assert engine.tallies["blocks_sent"].tolist() == sent
    return plain


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("radio", RADIOS)
@settings(max_examples=12)
@given(fleet=FLEETS, jitter_slots=JITTERS)
def test_a_fixed_link(scheme, radio, fleet, jitter_slots):
    compare(scheme, erasure(0.2, 0.04) | fleet | RADIOS[radio], jitter_slots)


@pytest.mark.parametrize("radio", RADIOS)
@settings(max_examples=12)
@given(fleet=FLEETS, jitter_slots=JITTERS)
def test_batches(radio, fleet, jitter_slots):
    batches = {"protocol.max_batch": 3, "protocol.schemes": "newest-first"}
    compare("newest-first", erasure(0.2, 0.1) | fleet | RADIOS[radio] | batches, jitter_slots)


@pytest.mark.parametrize("scheme", ["once", "coded"])
@pytest.mark.parametrize(
    "more",
    [{}, {"fleet.access": "slotted-aloha"}, {"fleet.capture_db": 3, "fleet.snr_spread_db": 9}],
)
def test_hops(scheme, more):
    radio = {"radio.type": "lr-fhss", "radio.data_rate": "DR9", "fleet.devices": 120}
    plain = compare(scheme, erasure(0.2, 0.5, 0, window=3) | radio | more, 2, slots=10)
    assert plain.collided > 10


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=5)
@given(fleet=FLEETS, jitter_slots=JITTERS)
def test_along_passes(scheme, fleet, jitter_slots):
    sky = {"walker": "53:40/8/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 2}
    link = erasure(0.2, 0.02) | {"orbit": sky, "link.symbol_rate_hz": 25}  # slots of 8 s
    compare(scheme, link | fleet, jitter_slots, slots=600)


@pytest.mark.parametrize("scheme", ["once", "repeat", "oldest-first"])
@settings(max_examples=6)
@given(fleet=FLEETS, jitter_slots=JITTERS, knows_passes=st.booleans())
def test_spread_over_the_ground(scheme, fleet, jitter_slots, knows_passes):
    sky = {"walker": "53:40/8/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 2}
    sky |= {"lead_in_s": 0, "knows_passes": knows_passes}
    link = erasure(0.2, 0.04) | {"orbit": sky, "link.symbol_rate_hz": 25}  # slots of 8 s
    spread = {"fleet.radius_km": 2500, "fleet.devices": 9}
    plain = compare(scheme, link | fleet | spread, jitter_slots, slots=500)
    assert len({burst.satellite for burst in plain.bursts}) > 5
