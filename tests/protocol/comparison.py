"""Running a kernel and the plain model side by side, on the same draws."""

import numpy as np
import pytest
from hypothesis import strategies as st

from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.protocol.state import Steering
from freshlink.simulation.engine import Engine
from freshlink.simulation.traffic import arrival_slots
from tests.channel.sampling import draws_of
from tests.helpers import scenario
from tests.protocol.plain_harq import PlainHarq, erased_rounds, gaussian_rounds
from tests.protocol.plain_least_age import PlainLeastAge
from tests.protocol.plain_model import CODING_SCHEMES, PlainModel
from tests.protocol.plain_queue import PlainQueue
from tests.protocol.plain_radio import PlainRadio, heard_beacons
from tests.protocol.plain_station import ReturnLink, Station

LINKS = st.fixed_dictionaries(
    {
        "link.snr_db": st.sampled_from([-1, 1.5, 4]),
        "link.feedback_delay_slots": st.sampled_from([0, 1, 3, 9, 40]),
        "traffic.arrival_probability": st.sampled_from([0.02, 0.1, 0.35, 0.6, 0.9, 1]),
        "protocol.max_rounds": st.integers(1, 5),
        "run.seed": st.integers(0, 1000),
    }
)
SETTINGS = st.fixed_dictionaries(
    {
        "protocol.mixing_rate": st.sampled_from([0.1, 0.6]),
        "protocol.payload": st.sampled_from(["elastic", "fixed"]),
        "protocol.send_threshold": st.sampled_from([0, 0.1, 0.25, 0.7, 0.95, 1]),
        "protocol.beta": st.sampled_from([0, 0.05, 1, 100, "auto"]),
        "protocol.selection": st.sampled_from(["independent", "independent", "single"]),
        "protocol.window": st.sampled_from([1, 2, 7, 16, 64, 100]),
        "protocol.max_copies": st.sampled_from([None, 1, 3]),
        "protocol.min_age_saving": st.sampled_from([0, 0.3, 1.7]),
    }
)
WINDOW_SCHEMES = ["once", "repeat", "lharq", "coded", "coded-lharq", "age-aware"]
QUEUES, HARQ_SCHEMES = ["oldest-first", "newest-first"], ["harq-cc", "harq-ir"]


def run_kernel(scheme, settings, ends, *, is_long=False):
    """Return the engine, each station's deliveries, and the arrivals and draws of every slot."""
    listed = {"protocol.schemes": scheme} if "protocol.max_batch" in settings else {}
    engine = Engine(resolve(scenario(settings, listed)), SCHEMES[scheme], is_long=is_long)
    engine.start(0)
    arrivals = np.isin(np.arange(ends[-1]), arrival_slots(engine.sources[0].arrivals, ends[-1]))
    draws = draws_of(engine, np.arange(ends[-1]))
    engine.start(0)
    engine.first_steering = Steering.from_buffer_copy(engine.sources[0].sender.steering)
    events = [[] for _ in engine.logged]
    for end in ends:
        for _ in engine.run_until(end):
            for station, rows in enumerate(engine.logged):
                times = (column[station, :rows] for column in engine.log[:2])
                events[station] += zip(*times, strict=True)
    return engine, events, arrivals, draws


def plain_radio(scheme, system):
    section, waveform = system.scenario.radio, system.device.waveform
    sizes = 1 + np.arange(system.scenario.max_batch)
    if not section:
        return PlainRadio(airtimes=tuple(sizes / sizes[-1]))
    coded = (waveform.coded_airtime_s or 0) / waveform.slot_s
    longest = coded if scheme in CODING_SCHEMES else 1.0
    radio = PlainRadio(system.delays.longest_feedback_slots, coded, longest)
    packets = (section.model_copy(update={"payload_bytes": 10 * int(size)}) for size in sizes)
    radio.airtimes = tuple(each.waveform.slot_s / waveform.slot_s for each in packets)
    if section.duty_cycle_limit:
        radio.window = section.duty_cycle_window_s / waveform.slot_s
        radio.allowed_airtime = section.duty_cycle_limit * radio.window
    return radio


def run_plain(scheme, engine, arrivals, draws):
    system, used, rate = engine.system, engine.system.scenario, engine.system.coding.rate
    delay, radio = system.delays.longest_feedback_slots, plain_radio(scheme, system)
    if system.sky.course:
        contacts = system.sky.course.contacts
        passes = list(zip(contacts.first_slots, contacts.end_slots, strict=True))
        radio.passes = passes if used.orbit.knows_passes else None
        in_view = np.concatenate([np.arange(*each) for each in passes])
        draws.supported_rate[:, ~np.isin(np.arange(len(arrivals)), in_view)] = -np.inf
    if used.access:
        keys = engine.sources[0].beacons
        radio.beacons, radio.rest = heard_beacons(system, keys.pass_key, keys.key), delay
        radio.burst = used.access.blocks_per_beacon
    by_block = used.link.acknowledges == "block" and scheme not in CODING_SCHEMES
    loss = used.link.feedback_loss
    stations = [
        Station(error, ReturnLink(delay, loss, destination.feedback_key, by_block))
        for error, destination in zip(system.channel.block_errors, engine.destinations, strict=True)
    ]
    if scheme in HARQ_SCHEMES:
        decodes = gaussian_rounds(scheme, used.code, draws)
        decodes = erased_rounds(rate, draws) if used.code.model == "erasure" else decodes
        model = PlainHarq(used.protocol, stations, radio, decodes)
        for slot, arrived in enumerate(arrivals):
            model.step(slot, arrived)
        return model
    kind = PlainQueue if scheme in QUEUES else PlainModel
    kind = PlainLeastAge if scheme == "least-age" else kind
    model = kind(scheme, used.protocol, rate, stations, radio, engine.sources[0].sender.key)
    if scheme == "least-age":
        model.begin(engine.first_steering)
    for slot, arrived in enumerate(arrivals):
        model.step(slot, arrived, draws.supported_rate[:, slot])
    return model


def compare(scheme, settings, ends=(1, 121, 400)):
    """Check that the two agree, and return the plain model."""
    if scheme == "least-age":  # the plain one has no window, and hears of every update
        settings = settings | {"protocol.window": 1000}
    engine, events, arrivals, draws = run_kernel(scheme, settings, ends)
    model = run_plain(scheme, engine, arrivals, draws)
    airtime = sum(each for _, each in model.radio.sent)
    for found, station, tally in zip(events, model.stations, engine.tallies, strict=True):
        assert sorted(found) == sorted(station.events)
        assert tally["blocks_sent"] == len(model.radio.sent)
        assert tally["blocks_decoded"] == station.decoded_count
        assert tally["blocks_sent"] + tally["extra_airtime_slots"] == pytest.approx(airtime)
    return model
