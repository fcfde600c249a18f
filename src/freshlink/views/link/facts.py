"""The link in a few numbers, and in a few lines."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from freshlink.channel.conditions import Timeline
from freshlink.device.radio import Waveform
from freshlink.link.propagation import slant_range_km, trace_format
from freshlink.link.system import System
from freshlink.results.comparison import SchemeResult
from freshlink.scenario.model import Scenario
from freshlink.views.common.text import duration, listed, number, percentage, small_percentage


def link_values(system: System) -> dict[str, Any]:
    """Return the JSON's `link`. With several stations, SNR and errors are their means."""
    scenario, coding = system.scenario, system.coding
    block_error = float(np.mean(system.channel.block_errors))
    backtrack_error = None
    if scenario.has_fixed_loss and system.channel.relay_survival == 1:
        backtrack_error = scenario.code.backtrack_error
    elif system.channel.retry_errors and block_error:
        backtrack_error = min(float(np.mean(system.channel.retry_errors)) / block_error, 1.0)
    delay_slots = system.delays.mean_propagation_slots
    timelines = [station.timeline for station in system.stations]
    has_snr = not scenario.has_fixed_loss
    plans = system.channel.rate_plans
    return {
        "snr_db": round(float(np.mean(list(map(_mean_snr_db, timelines)))), 12)
        if has_snr
        else None,
        "block_error": block_error,
        "backtrack_error": backtrack_error,
        "inr_db": [round(10 * math.log10(inr), 12) for inr in timelines[0].inrs],
        "rate": float(np.mean([plan.mean_rate for plan in plans])) if plans else coding.rate,
        "blocklength": coding.blocklength,
        "mixing_rate": coding.mixing_rate,
        "slot_ms": 1000 * system.slot_s,
        "propagation_delay_slots": delay_slots,
        "propagation_delay_ms": 1000 * system.slot_s * delay_slots,
        "feedback_delay_slots": system.delays.longest_feedback_slots,
        "window": system.window,
        "range_km": _range_km(system),
        "stations": len(system.stations),
        **_pass_values(system),
        **({} if system.capacity_used is None else {"capacity_used": system.capacity_used}),
        **_device_values(system),
    }


def link_lines(system: System) -> list[str]:
    return [f"{title:<9}{text}" for title, text in link_facts(system)]


def link_facts(system: System) -> list[tuple[str, str]]:
    scenario, values = system.scenario, link_values(system)
    code, first = scenario.code, system.stations[0]
    delay = duration(values["propagation_delay_ms"] / 1000)
    if not system.device.waveform:
        delay = f"{number(values['propagation_delay_slots'])} slots ({delay})"
    arrivals = f"an update every {duration(system.slot_s / first.arrival_probability)}"
    arrivals += "" if first.period_slots or first.arrival_probability == 1 else " on average"
    if scenario.traffic.on_demand:
        arrivals = "readings on demand"
    if len({station.arrival_probability for station in system.stations}) > 1:
        arrivals = "each station has its own load"
    if system.capacity_used is not None and system.capacity_used < math.inf:
        arrivals += f", which uses {number(100 * system.capacity_used, 2)}% of the capacity"
    errors = f"block error {small_percentage(values['block_error'])}"
    radio = system.device.waveform
    if values["backtrack_error"] is not None and (not radio or scenario.has_soft_values):
        errors += (
            f", and backtracking fails for {percentage(values['backtrack_error'])} of those blocks"
        )
    decoder: str = code.model
    if code.model in ("finite-blocklength", "ldpc"):
        decoder += f" {code.modulation_in_use}"
    decoder += f" ({system.coding.table_note})" if system.coding.table_note else ""
    decoder += f" in {system.channel.sub_packets} sub-packets" * (system.channel.sub_packets > 1)
    rate = f"{'mean rate' if code.rates else 'rate'} {number(values['rate'])}"
    lines = {
        "scenario": scenario.name,
        "orbit": _orbit_line(system, values),
        "beacons": _beacon_line(system),
        "ground": _ground_line(system),
        "channel": _channel_line(system, values),
        "network": _network_line(system),
        "fleet": _fleet_line(system),
        "code": "" if radio else f"{decoder}, n = {values['blocklength']}, {rate}; {errors}",
        "radio": f"{_radio_text(scenario, radio)}; {errors}" if radio else "",
        "timing": f"slot {duration(system.slot_s)}, one-way delay {delay}, "
        f"{_feedback_text(system)}; {arrivals}",
        "energy": _energy_line(system),
    }
    return [(title, text) for title, text in lines.items() if text]


def snr_name(system: System) -> str:
    """Name the SNR, which is per symbol on the abstract link and in a radio's own bandwidth."""
    radio = system.device.waveform
    if not radio:
        return "Es/N0"
    width_hz = radio.bandwidth_hz
    return f"SNR in {width_hz:.0f} Hz" if width_hz < 1000 else f"SNR in {width_hz / 1000:g} kHz"


def _device_values(system: System) -> dict[str, Any]:
    radio, supply = system.device.waveform, system.device.supply
    names = ("description", "slot_s", "coded_airtime_s", "bandwidth_hz")
    values = {"radio": {name: getattr(radio, name) for name in names}} if radio else {}
    return values | ({"energy": asdict(supply)} if supply else {})


def _radio_text(scenario: Scenario, waveform: Waveform) -> str:
    limit, model = scenario.radio and scenario.radio.duty_cycle_limit, scenario.code.model
    return (
        waveform.description
        + f" for a batch of {scenario.max_batch}" * (scenario.max_batch > 1)
        + (f", at most {100 * limit:g}% airtime" if limit else "")
        + {"table": ", with a measured curve", "erasure": ", with fixed losses"}.get(model, "")
    )


def _feedback_text(system: System) -> str:
    link = system.scenario.link
    lost = f", {percentage(link.feedback_loss)} of it lost" if link.feedback_loss else ""
    slots = system.delays.longest_feedback_slots
    heard = f"feedback after {slots} slot{'s' * (slots != 1)}{lost}"
    if link.acknowledges == "block":
        coding = [name for name in system.schemes if system.scenario.scheme(name).codes]
        heard += (", one ACK for each block") + (
            f" (but ACKs of the whole state for {listed(coding)})" if coding else ""
        )
    return heard if link.has_return_link else "no return link"


def _energy_line(system: System) -> str:
    supply = system.device.supply
    if not supply:
        return ""
    sending_mj = supply.voltage_v * supply.tx_ma * system.slot_s
    listening_mj = supply.voltage_v * supply.rx_ma * supply.listen_s
    energy, battery = system.scenario.energy, f"{number(supply.battery_mah)} mAh"
    if energy and energy.cell:
        battery = f"{energy.cells or 1} {energy.cell}, as {battery}"
    return (
        f"{battery} at {supply.voltage_v:g} V"
        + f", {100 * supply.usable_share:g}% usable" * (supply.usable_share < 1)
        + f", losing {100 * supply.self_discharge:g}% a year; sending a block "
        f"{number(sending_mj)} mJ, "
        + f"listening {number(listening_mj, 3)} mJ, "
        + f"a wake-up {supply.wake_mj:g} mJ, " * bool(supply.wake_mj)
        + f"an update {supply.update_mj:g} mJ, sleep {supply.sleep_ua:g} uA"
    )


def _mean_snr_db(timeline: Timeline) -> float:
    """Return the mean power, which is not the mean of its decibels."""
    factor = np.average(timeline.snr_factors, weights=np.diff(timeline.ends, prepend=0))
    return 10 * math.log10(timeline.snr * factor)


def _range_km(system: System) -> float | None:
    budget = system.scenario.budget
    if system.sky.contacts:
        return float(system.sky.contacts.range_km.mean())
    return slant_range_km(budget.altitude_km, budget.elevation_deg) if budget else None


def _pass_values(system: System) -> dict[str, Any]:
    contacts = system.sky.contacts
    if not contacts:
        return {}
    return {
        "start": f"{contacts.start:%Y-%m-%dT%H:%M:%SZ}",
        "passes": len(contacts.first_slots),
        "handovers": contacts.handovers,
        "visible_share": contacts.in_view_slots / contacts.span_slots,
        "usable_share": int(contacts.heard_slots.sum()) / contacts.span_slots,
        "lead_in_s": system.sky.lead_in_slots * system.slot_s,
    }


def _orbit_line(system: System, values: dict[str, Any]) -> str:
    orbit = system.scenario.orbit
    if not orbit:
        return ""
    is_obstructed: bool = values["usable_share"] < 0.99 * values["visible_share"]
    gateways = f"{len(orbit.gateways)} gateway{'s' * (len(orbit.gateways) > 1)}"
    return (
        f"{orbit.hours:g} h from {values['start']}, after a lead-in of "
        f"{duration(values['lead_in_s'], digits=3)}; passes {values['passes']}, handovers "
        f"{values['handovers']}, a satellite in view {values['visible_share']:.1%} of the time"
        + f", but usable for only {values['usable_share']:.1%}" * is_obstructed
        + "; the device does not know the passes" * system.sky.is_blind
        + f"; {orbit.environment} surroundings" * (orbit.environment != "none")
        + f"; {orbit.backhaul} to {gateways}" * (orbit.backhaul != "instant")
    )


def _beacon_line(system: System) -> str:
    access, beacons = system.scenario.access, system.sky.beacons
    if not (access and beacons):
        return ""
    ends = dict.fromkeys(f"{100 * each:.3g}%" for each in np.quantile(beacons.successes, [0, 1]))
    return (
        f"one every {duration(access.beacon_s)}, {' to '.join(ends)} of them heard in the "
        f"{100 * access.usable_passes:.3g}% of passes that are usable; up to {beacons.blocks} "
        f"block{'s' * (beacons.blocks > 1)} after each; listening {access.listening}"
    )


def _ground_line(system: System) -> str:
    ground = system.ground
    if not (ground.varies or ground.least_slots):
        return ""
    slots = ground.least_slots + np.interp([0, 0.5, 1], ground.quantiles, ground.extra_slots)
    least, median, most = (duration(each * system.slot_s, digits=3) for each in slots.tolist())
    return f"a delay of {least}" + f" to {most}, with a median of {median}" * ground.varies


def _channel_line(system: System, values: dict[str, Any]) -> str:
    fading, timeline = system.scenario.fading, system.stations[0].timeline
    parts = []
    if values["snr_db"] is not None:
        is_one = timeline.is_steady and len(system.stations) == 1
        parts.append(f"{'' if is_one else 'mean '}{snr_name(system)} {values['snr_db']:.1f} dB")
        is_from_budget = system.scenario.link.snr_db is None and fading.model != "trace"
        if values["range_km"] and is_from_budget and not system.sky.contacts:
            parts[-1] += f" at {values['range_km']:.0f} km"
        if service := trace_format(system.scenario):
            parts.append(f"from a trace ({service})")
        elif fading.model != "shadowed-rician":
            parts.append(
                {"none": "no fading", "trace": "from a trace"}.get(fading.model, "Rayleigh")
            )
        elif len({station.timeline.fadings for station in system.stations}) > 1:
            parts.append("shadowing by station")
        elif len(set(timeline.fadings)) > 1:
            parts.append("changing shadowing")
        else:
            shape = timeline.fadings[0]
            parts.append(f"shadowed-Rician (b {shape.b:.3g}, m {shape.m:.3g}, Ω {shape.omega:.3g})")
    if timeline.inrs:
        parts.append(f"interference {10 * math.log10(sum(timeline.inrs)):+.1f} dB over noise")
    if hops := system.scenario.relays.all_hops():
        parts.append(
            f"relay hops {len(hops)}, which lose "
            f"{small_percentage(1 - system.channel.relay_survival)} of the blocks"
        )
    return ", ".join(parts)


def _network_line(system: System) -> str:
    network = system.scenario.network
    if network.station_count == 1:
        return ""
    scheduling = f", {network.scheduling}" if network.mode == "shared" else ""
    return f"{network.station_count} stations, {network.mode}{scheduling}"


def _fleet_line(system: System) -> str:
    keys, fleet = system.scenario.fleet, system.fleet
    if not (keys and fleet):
        return ""
    area, access = system.sky.area, f"{'slotted' if fleet.is_slotted else 'unslotted'} ALOHA"
    access = "scheduled" if fleet.is_scheduled else access
    capture = "no capture" if keys.capture_db is None else f"capture at {keys.capture_db:g} dB"
    where = f" within {area.radius_km:,.0f} km of the site" if area else ""
    parts = [
        f"{fleet.devices:,} device{'s' * (fleet.devices > 1)}{where}",
        f"{access} on {fleet.channels:,} channel{'s' * (fleet.channels > 1)}",
        "" if fleet.is_scheduled else capture,
        f"at most {fleet.downlinks} ACK{'s' * (fleet.downlinks > 1)} at once"
        if fleet.downlinks
        else "",
        f"jitter up to {duration(keys.jitter_s)}" if fleet.jitter_slots else "no jitter",
        f"SNRs up to {fleet.snr_spread_db:g} dB lower" if fleet.snr_spread_db else "",
        "all devices start with an update" if fleet.starts_busy else "",
    ]
    return ", ".join(filter(None, parts))


def fleet_notes(system: System, results: Sequence[SchemeResult]) -> list[str]:
    runs = [each.congestion for each in results if each.congestion and not each.was_stopped]
    notes = [
        "The figures are a mean over all devices. The worst twentieth is the 5% of devices that "
        f"had the highest AoI over {duration(run.span_slots * system.slot_s, digits=3)}, because "
        "of a weak link or by chance."
        for run in runs[:1]
    ]
    if system.sky.area:
        notes.append("The passes and the SNR below are the site's. --plot draws the age by place.")
    return notes + congestion_notes(results)


def congestion_notes(results: Sequence[SchemeResult]) -> list[str]:
    runs, notes = [(each.scheme, each.congestion) for each in results if each.congestion], []
    if collapsed := [name for name, run in runs if run.collapsed]:
        notes.append(
            f"Retries overload the channel, and the fleet collapses with {', '.join(collapsed)}."
        )
    if unsure := [name for name, run in runs if run.depends_on_start and not run.collapsed]:
        notes.append(f"The figures for {', '.join(unsure)} depend on how the fleet starts.")
    return notes
