"""A scenario's `[radio]` and `[energy]`, resolved: what a packet takes, and what it costs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from freshlink.device.energy import CELLS, SX1262, Supply
from freshlink.device.radio import Waveform
from freshlink.errors import InputError
from freshlink.protocol.scheme import Scheme
from freshlink.scenario.device import Radio
from freshlink.scenario.model import Scenario

MAX_BLOCKS_IN_WINDOW = 10**8
WITHOUT_BATCHES = {"protocol.max_batch": None, "protocol.min_batch": None}


class AirtimeBudget(NamedTuple):
    """At most so much airtime in any window."""

    airtime_slots: float
    window_slots: float
    pauses: bool = False
    """Whether the radio instead rests after each block, in proportion to its airtime."""


@dataclass(frozen=True)
class Device:
    waveform: Waveform | None
    """None on the abstract link of `[code]`."""
    airtime_budget: AirtimeBudget | None
    supply: Supply | None = None
    batch_airtimes_slots: tuple[float, ...] = (1.0,)
    """Those of a block with one update, with two, and so on up to a full one."""

    @property
    def is_half_duplex(self) -> bool:
        return self.waveform is not None

    @property
    def coded_airtime_slots(self) -> float | None:
        """None if the radio cannot send a coded packet."""
        if not self.waveform:
            return 1.0
        slots, budget = (
            (self.waveform.coded_airtime_s or 0.0) / self.waveform.slot_s,
            self.airtime_budget,
        )
        fits = not budget or budget.pauses or slots <= budget.airtime_slots
        return slots if slots and fits else None

    def obstacle(self, scheme: Scheme) -> str | None:
        if scheme.codes and self.waveform and not self.coded_airtime_slots:
            limit = "radio.duty_cycle_limit" if self.waveform.coded_airtime_s else "the radio"
            return f"adds radio.coding_header_bytes to the packet, which {limit} has no room for"
        return None


def waveform_of(scenario: Scenario) -> Waveform | None:
    """Return that of a full block."""
    return scenario.radio.batch_waveform(scenario.max_batch) if scenario.radio else None


def batch_waveforms(scenario: Scenario) -> list[Waveform]:
    """Return those of a block with one update, with two, and so on; none without a radio."""
    radio = scenario.radio
    return [radio.batch_waveform(size + 1) for size in range(scenario.max_batch)] if radio else []


def resolve_device(scenario: Scenario) -> Device:
    waveform, radio = waveform_of(scenario), scenario.radio
    if radio and (most := radio.definition.most_harq_processes):
        processes = scenario.protocol.processes or 1
        if processes > most:
            raise InputError(f"protocol.processes: {radio.type} has {most}, not {processes}")
    airtime_budget = _airtime_budget(radio, waveform.slot_s) if radio and waveform else None
    lengths = [each.slot_s for each in batch_waveforms(scenario)] or range(
        1, scenario.max_batch + 1
    )
    return Device(waveform, airtime_budget, None, tuple(each / lengths[-1] for each in lengths))


def unbatched_device(scenario: Scenario, device: Device) -> Device:
    """Return the device as the schemes without batches use it."""
    if scenario.max_batch == 1:
        return device
    return resolve_device(scenario.with_settings(WITHOUT_BATCHES))


def _airtime_budget(radio: Radio, slot_s: float) -> AirtimeBudget | None:
    if radio.duty_cycle_limit in (None, 1):
        return None
    if radio.duty_cycle_rule == "pause":
        return AirtimeBudget(1.0, 1 / radio.duty_cycle_limit, pauses=True)
    airtime_s = (radio.duty_cycle_limit or 0.0) * radio.duty_cycle_window_s
    if airtime_s < slot_s:
        raise InputError(
            f"radio.duty_cycle_limit: allows {airtime_s:.3g} s in radio.duty_cycle_window_s, but "
            f"one packet takes {slot_s:.3g} s"
        )
    if airtime_s / slot_s > MAX_BLOCKS_IN_WINDOW:
        raise InputError(
            f"radio.duty_cycle_window_s: holds more than the limit of {MAX_BLOCKS_IN_WINDOW:.0e} "
            "packets"
        )
    return AirtimeBudget(airtime_s / slot_s, radio.duty_cycle_window_s / slot_s)


def with_supply(device: Device, scenario: Scenario, round_trip_s: float) -> Device:
    """Add the scenario's `[energy]`, with a typical part's values where it gives none."""
    if not scenario.energy:
        return device
    radio, waveform = scenario.radio, device.waveform
    usual = (radio.definition.transceiver if radio else SX1262).supply(tx_power_dbm(scenario))
    if radio and waveform:
        travel_s = round_trip_s * radio.definition.listens_through_round_trip
        usual = replace(usual, listen_s=waveform.listen_s + travel_s)
    given = scenario.energy.model_dump(exclude_none=True, exclude={"cell", "cells"})
    if cell := CELLS.get(scenario.energy.cell or ""):
        stored_mwh = (scenario.energy.cells or 1) * cell.capacity_mah * cell.voltage_v
        battery_mah = stored_mwh / given.get("voltage_v", usual.voltage_v)
        usual = replace(usual, battery_mah=battery_mah, self_discharge=cell.self_discharge)
    supply = replace(usual, **given)
    supply = supply if scenario.link.has_return_link else replace(supply, listen_s=0.0)
    return replace(device, supply=supply)


def tx_power_dbm(scenario: Scenario) -> float | None:
    """Return the transmitter's power: as given, or else what the radio needs for a given EIRP."""
    budget, radio = scenario.budget, scenario.radio
    if budget and radio and budget.given("eirp_dbm"):
        return float(radio.definition.transceiver.power_behind_dbm(budget.eirp_dbm))
    return budget.tx_power_dbm if budget else None
