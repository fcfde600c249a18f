"""Warnings about scenarios that run, but perhaps not as their author meant."""

import math

from freshlink.errors import warn
from freshlink.link.device import resolve_device, tx_power_dbm, unbatched_device
from freshlink.link.orbit import feels_doppler, minds_doppler
from freshlink.link.propagation import budget_terms, geometry_of
from freshlink.protocol.own.calls import warn_if_interpreted
from freshlink.scenario.catalog import warn_about_unused_keys
from freshlink.scenario.model import Scenario


def warn_about(*scenarios: Scenario) -> None:
    """Warn once, however many points of a sweep a message concerns."""
    warn_about_unused_keys(*scenarios)
    for find in (
        _bandwidth_warning,
        _transmitter_warning,
        _current_warning,
        _room_warning,
        _frequency_warning,
        _modem_fleet_warning,
        _acknowledgement_warning,
    ):
        if message := next(filter(None, map(find, scenarios)), None):
            warn(message)
    for name in scenarios[0].schemes:
        warn_if_interpreted(scenarios[0].scheme(name))


def uses_budget(scenario: Scenario) -> bool:
    """Say whether the Es/N0 comes from the link budget."""
    return bool(scenario.budget) and not _has_other_source(scenario)


def _has_other_source(scenario: Scenario) -> bool:
    is_stated = scenario.link.snr_db is not None or scenario.fading.model == "trace"
    return is_stated or scenario.has_fixed_loss


def _transmitter_warning(scenario: Scenario) -> str | None:
    budget = geometry_of(scenario)
    if not (scenario.radio and budget) or _has_other_source(scenario):
        return None
    has_own_eirp = budget.given("eirp_dbm") and "budget.eirp_dbm" not in scenario._preset_keys
    if budget.tx_power_dbm is not None or has_own_eirp:
        return None
    return (
        f"budget.tx_power_dbm: you did not set it, so the radio sends with a satellite's EIRP of "
        f"{budget.eirp_dbm:g} dBm; the presets lora-leo and nbiot-leo show a device's budget"
    )


def _current_warning(scenario: Scenario) -> str | None:
    radio, energy, budget = scenario.radio, scenario.energy, scenario.budget
    power_dbm = tx_power_dbm(scenario)
    if not (radio and energy and budget) or energy.tx_ma is not None or power_dbm is None:
        return None
    part = radio.definition.transceiver
    current = f"{part.supply(power_dbm).tx_ma:.4g} mA at {power_dbm:g} dBm"
    if budget.tx_power_dbm is None and "budget.eirp_dbm" not in scenario._preset_keys:
        return (
            f"budget.eirp_dbm: we assume that the antenna gives {budget.eirp_dbm - power_dbm:g} "
            f"dBi of it, so the radio draws {current}. To be exact, give budget.tx_power_dbm and "
            "budget.tx_gain_dbi, or energy.tx_ma"
        )
    if not part.tx_dbm[0] <= power_dbm <= part.tx_dbm[-1]:
        return (
            "budget.tx_power_dbm: we have no figure for this radio's current at that power, and "
            f"estimate {current}; set energy.tx_ma from your data sheet"
        )
    return None


def _frequency_warning(scenario: Scenario) -> str | None:
    radio, budget = scenario.radio, scenario.budget
    if minds_doppler(scenario) and not feels_doppler(scenario):
        return (
            "budget.frequency_ghz: you did not set it, so Doppler is left out, although it can "
            "destroy most packets to a low orbit"
        )
    if not (radio and budget and budget.given("frequency_ghz")):
        return None
    low_mhz, high_mhz = radio.waveform.band_mhz
    if low_mhz <= round(1000 * budget.frequency_ghz, 6) <= high_mhz:
        return None
    return (
        f"radio.region: its limits on a packet are for {low_mhz:g} to {high_mhz:g} MHz, but the "
        f'frequency is {1000 * budget.frequency_ghz:g} MHz; set the region that applies, or "none"'
    )


def _room_warning(scenario: Scenario) -> str | None:
    if not scenario.radio or scenario.protocol.schemes:
        return None
    device = unbatched_device(scenario, resolve_device(scenario))
    reasons = {
        name: why for name in scenario.schemes if (why := device.obstacle(scenario.scheme(name)))
    }
    if not reasons:
        return None
    return f"{', '.join(reasons)} are left out: each {next(iter(reasons.values()))}"


def _bandwidth_warning(scenario: Scenario) -> str | None:
    budget, symbol_rate_hz = scenario.budget, scenario.link.symbol_rate_hz
    if scenario.radio or not (budget and uses_budget(scenario)):
        return None
    snr_db, excess_db = (
        budget_terms(budget).snr_db,
        10 * math.log10(budget.bandwidth_hz / symbol_rate_hz),
    )
    if excess_db < -0.05:
        return (
            f"link.symbol_rate_hz: {symbol_rate_hz:g} symbols a second do not fit in "
            f"budget.bandwidth_hz, {budget.bandwidth_hz:g}, so Es/N0 is {-excess_db:.1f} dB too "
            f"high: it is {snr_db:.1f} dB instead of {snr_db + excess_db:.1f}. Lower the symbol "
            f"rate, or set budget.bandwidth_hz = {symbol_rate_hz:g}"
        )
    own = {key for key in budget.model_fields_set if f"budget.{key}" not in scenario._preset_keys}
    # A preset's EIRP goes with its band, but a transmitter's power is the user's own carrier's.
    has_own_power = "tx_power_dbm" in own or (
        "eirp_dbm" in own and not budget.given("bandwidth_hz")
    )
    if has_own_power and "bandwidth_hz" not in own and excess_db > 0.05:
        return (
            f"budget.bandwidth_hz: you did not set it, so the power is spread over "
            f"{budget.bandwidth_hz / 1e6:g} MHz and Es/N0 is {snr_db:.1f} dB. If all of it goes "
            f"into this carrier, set budget.bandwidth_hz = {symbol_rate_hz:g}, which gives "
            f"{snr_db + excess_db:.1f} dB"
        )
    return None


def _modem_fleet_warning(scenario: Scenario) -> str | None:
    radio, fleet = scenario.radio, scenario.fleet
    if not (radio and radio.definition.is_closed and fleet and fleet.devices > 1):
        return None
    return (
        "fleet.devices: the model lets these modems collide as in ALOHA, but a real service "
        "assigns its channels by its own rules. Run one device, and put the failures in "
        "code.block_error"
    )


def _acknowledgement_warning(scenario: Scenario) -> str | None:
    """The two kinds of ACK differ only where ACKs get lost."""
    link, coding = scenario.link, [name for name in scenario.schemes if scenario.scheme(name).codes]
    if not (
        link.acknowledges == "block"
        and scenario.may_lose_feedback
        and link.has_return_link
        and coding
    ):
        return None
    return (
        f"link.acknowledges = block: does not apply to {', '.join(coding)}. A scheme that codes "
        "needs ACKs that confirm the receiver's whole state, and your network may not send those"
    )
