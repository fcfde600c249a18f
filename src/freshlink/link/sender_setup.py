"""A sender's rules and settings, from a scenario and its link."""

import math
from typing import Any

import numpy as np

from freshlink.compiled import Array, Memory, address_of
from freshlink.link.steering_setup import set_up_steering
from freshlink.link.system import System
from freshlink.protocol.own.calls import Calls
from freshlink.protocol.own.declaration import OwnScheme
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.state import AUTO, NEVER, Rules, SenderState, Setting, allocate
from freshlink.scenario.model import Scenario
from freshlink.sky.beacons import Beacons
from freshlink.sky.chances import (
    END_OF_TIME,
    Chance,
    Sky,
    chance_table,
    set_up_fixed_sky,
    stretches_of,
)
from freshlink.sky.ephemeris import Look

# A queued update is given up once this many times W newer ones have come, even if there is room.
_QUEUE_SPANS = 16


def set_up_sender(
    memory: Memory,
    sender: SenderState,
    system: System,
    scheme: Scheme,
    block_error: float,
    queue_spans: int = _QUEUE_SPANS,
    calls: Calls | None = None,
    station: int = 0,
) -> None:
    """`block_error` is what the send rule takes ε to be, unless an adaptation table says.

    A user's scheme needs the `calls` that `calls_of` returned.
    """
    sender.rules = _rules(system, scheme, queue_spans)
    sender.settings = _settings(memory, system, block_error)
    sender.largest_batch = system.scenario.max_batch
    allocate(memory, sender)
    if scheme.is_steered:
        set_up_steering(memory, sender, system, station)
    if isinstance(scheme, OwnScheme):
        assert calls is not None
        sender.question = calls.questions
        sender.rules.adapts |= "error_estimate" in scheme.used_names


def set_up_sky(memory: Memory, sky: Sky, system: System, station: int = 0) -> None:
    """Tell a sender when it may send."""
    network = system.scenario.network
    if system.sky.course:
        contacts, delays, _ = system.sky.course
        knows_passes = not system.sky.is_blind
        table = chance_table(
            stretches_of(contacts), delays.feedback_slots, knows_passes=knows_passes
        )
        sky.chances = memory.share_rows(table[None], Chance)[0]
        end_slots, delay_slots = contacts.step_end_slots, delays.propagation_slots
        if area := system.sky.area:  # the way up differs by milliseconds, so it takes the centre's
            end_slots, delay_slots = (
                np.array([END_OF_TIME]),
                np.array([delays.mean_propagation_slots]),
            )
            sky.look, sky.rise_spread_slots = memory.structs(Look, 1), area.rise_spread_slots
        sky.step_end_slots, sky.delay_slots = memory.share(end_slots), memory.share(delay_slots)
        sky.elevations_deg = memory.share(contacts.elevation_deg)
    else:
        takes_turns = network.mode == "shared" and network.scheduling == "round-robin"
        turns = len(system.stations) if takes_turns else 1
        set_up_fixed_sky(memory, sky, system.delays.longest_feedback_slots, station, turns)


def set_up_beacons(memory: Memory, beacons: Beacons, system: System) -> None:
    model, course = system.sky.beacons, system.sky.course
    assert model
    assert course
    beacons.period_slots, beacons.usable_share = model.period_slots, model.usable_share
    beacons.first_slot, beacons.end_slot = system.sky.lead_in_slots, course.contacts.end_slot
    beacons.elevations_deg = memory.share(model.elevations_deg)
    beacons.successes = memory.share(model.successes)
    beacons.jitter_slots = system.fleet.jitter_slots if system.fleet else 0
    beacons.listens_in_gaps = model.listening != "in-passes"


def calls_of(memory: Memory, system: System, scheme: Scheme) -> Calls | None:
    """Return what joins a user's policy to senders. Call its `check` after they have run."""
    if not isinstance(scheme, OwnScheme):
        return None
    scenario, values = system.scenario, system.scenario.parameters_of(scheme)
    calls = Calls(memory, scheme, values, system.slot_s, is_on_demand=scenario.traffic.on_demand)
    facts, budget = calls.questions[0].facts, scenario.budget
    facts.elevation_deg = budget.elevation_deg if budget and not system.sky.contacts else math.nan
    facts.pass_left_slots = math.inf
    return calls


def acknowledges_blocks(scenario: Scenario, scheme: Scheme) -> bool:
    """A scheme that codes must know the receiver's whole state."""
    return scenario.link.acknowledges == "block" and not scheme.codes


def _rules(system: System, scheme: Scheme, queue_spans: int) -> Rules:
    scenario, delay = system.scenario, system.delays.longest_feedback_slots
    protocol, adaptation = scenario.protocol, scenario.adaptation
    window, loses_feedback = protocol.window_at(delay), scenario.may_lose_feedback
    burst = system.sky.beacons.blocks if system.sky.beacons else 1
    return Rules(
        carries=scheme.carries,
        # Where reports get lost, only Φ tells L-HARQ which seeming failures were real.
        keeps_backlog=scheme.keeps_backlog or (scheme.carries and loses_feedback),
        codes=scheme.codes,
        stops_and_waits=scheme.combining is not None,
        queues=scheme.queues,
        defers=scheme.defers,
        batches=scheme.queues and scenario.max_batch > 1,
        is_on_demand=scenario.traffic.on_demand,
        min_batch=protocol.min_batch,
        max_batch=scenario.max_batch,
        loses_feedback=loses_feedback,
        acknowledges_blocks=acknowledges_blocks(scenario, scheme) and loses_feedback,
        elastic=protocol.payload == "elastic",
        # On an erasure link a block fails alike at any rate.
        raises_rate=protocol.payload == "fixed" and not scenario.has_fixed_loss,
        varies_rate=bool(scenario.code.rates) and scheme.keeps_backlog,
        single_selection=protocol.selection == "single",
        adapts=len(adaptation.table) > 1,
        policy=address_of(scheme.policy),
        feedback_delay_slots=delay,
        window=window * queue_spans if scheme.queues else window,
        capacity=window,
        caps_repairs="max_repairs" in scheme.keys and scenario.max_repairs is not None,
        max_repairs=scenario.max_repairs or 0,
        max_rounds=protocol.max_rounds,
        burst=burst,
        processes=protocol.processes or delay + burst,
        rate=system.coding.rate,
        oldest_weight=protocol.oldest_weight,
        estimate_gain=1 / adaptation.memory_blocks,
    )


def _settings(memory: Memory, system: System, block_error: float) -> Array[Setting]:
    """Return the adaptation table, or one row."""
    mixing_rate, table = system.coding.mixing_rate, system.scenario.adaptation.table
    usual: dict[str, Any] = system.scenario.protocol.__dict__ | {
        "mixing_rate": mixing_rate,
        "max_copies": system.scenario.max_copies,
    }
    rows = [usual | entry.model_dump(exclude_none=True) for entry in table]
    rows = rows or [usual | {"block_error": block_error}]
    settings: Array[Setting] = memory.scratch(Setting, len(rows))
    for setting, row, following in zip(settings, rows, [*rows[1:], None], strict=True):
        setting.block_error = error = row["block_error"]
        setting.upper_error = (error + following["block_error"]) / 2 if following else math.inf
        setting.send_threshold = row["send_threshold"]
        setting.beta = AUTO if row["beta"] == "auto" else row["beta"]
        setting.weight_step = math.exp(-setting.beta)
        setting.mixing_rate = AUTO if mixing_rate is None else row["mixing_rate"]
        setting.min_age_saving = row["min_age_saving"]
        setting.max_copies = row["max_copies"] or NEVER
    return settings
