"""Where the ground stations stand, how strongly they transmit, and what that does to the others."""

from typing import Any

import numpy as np

from freshlink.arrays import Floats
from freshlink.channel.beams import BeamArray
from freshlink.errors import InputError
from freshlink.scenario.model import Scenario
from freshlink.scenario.network import Station
from freshlink.scenario.physical import Interference
from freshlink.streams import generator
from freshlink.units import from_db

DEFAULT_POWER_DBM = -5.0
# Where all stations are served, each has as many interferers as there are stations. Beyond the
# strongest few, they count with their mean power, which keeps the cost per station constant.
FADING_INTERFERERS = 8


def station_list(scenario: Scenario) -> tuple[Station, ...]:
    return scenario.network.stations or (_PLAIN_STATION,) * scenario.network.count


_PLAIN_STATION = Station()


def outside_inrs(interference: Interference) -> tuple[float, ...]:
    """Return the INRs from `[interference]`, which every station suffers alike."""
    from_stations = (
        from_db(station.power_dbm - interference.noise_dbm)
        * float(path_gain(interference, np.array(station.distance_m)))
        for station in interference.stations
    )
    return _audible([*map(from_db, interference.inr_db), *from_stations])


def mutual_interference(scenario: Scenario) -> list[tuple[tuple[float, ...], float]]:
    """For each served station: its interferers' INRs, and the sum of those that do not fade."""
    network = scenario.network
    only_first = network.mode == "interferers"
    if network.station_count == 1 or not network.stations_transmit:
        return [((), 0.0)] * (1 if only_first else network.station_count)
    gains = cross_gains(scenario)
    inrs = -np.sort(-gains * transmit_powers(scenario, gains), axis=1)
    if only_first:
        return [(_audible(inrs[0].tolist()), 0.0)]
    return [
        (_audible(row[:FADING_INTERFERERS].tolist()), float(row[FADING_INTERFERERS:].sum()))
        for row in inrs
    ]


def path_gain(interference: Interference, distance_m: Floats) -> Floats:
    """Return (d/d0)^-α."""
    return (distance_m / interference.reference_distance_m) ** -interference.path_loss_exponent


def positions_m(scenario: Scenario) -> Floats:
    """Put the first station at the origin, and the rest uniformly over a ring around it."""
    network, stations = scenario.network, station_list(scenario)
    # Drawn a station at a time, so that adding one leaves the others where they were.
    area, turn = generator(scenario.run.seed, "layout").random((len(stations), 2)).T
    inner, outer = network.min_distance_m**2, network.radius_m**2
    points = np.sqrt(inner + area * (outer - inner)) * np.exp(2j * np.pi * turn)
    points[0] = 0
    return np.array(
        [
            station.position_m or (point.real, point.imag)
            for station, point in zip(stations, points, strict=True)
        ]
    )


def pinned_layout(scenario: Scenario) -> dict[str, Any]:
    """Return settings that keep the stations where they are under another seed."""
    if scenario.network.station_count == 1 or not scenario.network.stations_transmit:
        return {}
    placed = zip(station_list(scenario), positions_m(scenario).tolist(), strict=True)
    stations = [each.model_dump(exclude_unset=True) | {"position_m": at} for each, at in placed]
    return {"network.stations": stations}


def cross_gains(scenario: Scenario) -> Floats:
    """Return the path gain between each two stations, and zero from a station to itself."""
    x, y = positions_m(scenario).T
    distances_m = np.hypot(x[:, None] - x, y[:, None] - y)
    nearest_m = scenario.interference.reference_distance_m  # the law does not hold any closer
    gains = path_gain(scenario.interference, np.maximum(distances_m, nearest_m))
    np.fill_diagonal(gains, 0.0)
    return gains


def transmit_powers(scenario: Scenario, gains: Floats) -> Floats:
    """Return each station's power at the reference distance, over the noise power."""
    network, interference = scenario.network, scenario.interference
    if network.power_control_sinr_db is not None:
        own_gain = float(path_gain(interference, np.array(network.cell_radius_m)))
        return least_powers(gains, own_gain, from_db(network.power_control_sinr_db))
    weakest_dbm = DEFAULT_POWER_DBM if network.power_dbm is None else network.power_dbm
    ladder_dbm = weakest_dbm + np.linspace(0, 10 * np.log10(network.power_imbalance), len(gains))
    powers_dbm = [
        default if station.power_dbm is None else station.power_dbm
        for station, default in zip(station_list(scenario), ladder_dbm, strict=True)
    ]
    return np.asarray(10 ** ((np.array(powers_dbm) - interference.noise_dbm) / 10))


def least_powers(gains: Floats, own_gain: float, target_sinr: float) -> Floats:
    """Return the least p with own_gain·p_i ≥ target·(1 + Σ_j gains_ij·p_j) in every cell.

    Every constraint is tight at the optimum, and a positive solution exists exactly when the
    targets can be met (Foschini and Miljanic, IEEE Trans. Veh. Technol. 42(4), 1993).
    """
    coupling = np.eye(len(gains)) - target_sinr / own_gain * gains
    try:
        powers = np.linalg.solve(coupling, np.full(len(gains), target_sinr / own_gain))
    except np.linalg.LinAlgError:
        powers = np.zeros(1)
    if not np.all(powers > 0):
        best_db = 10 * np.log10(own_gain / np.linalg.eigvalsh(gains)[-1])
        raise InputError(
            "network.power_control_sinr_db: no powers give every cell this SINR; "
            f"with this layout the target must be below {best_db:.2f} dB"
        )
    return np.asarray(powers, np.float64)


def _audible(inrs: list[float]) -> tuple[float, ...]:
    return tuple(min(inr, 1e30) for inr in inrs if inr > 1e-15)


def beam_array(scenario: Scenario) -> BeamArray:
    beams, stations = scenario.beams, station_list(scenario)
    spread_deg = np.linspace(-beams.spread_deg, beams.spread_deg, len(stations))
    angles_deg = [
        default if station.angle_deg is None else station.angle_deg
        for station, default in zip(stations, spread_deg, strict=True)
    ]
    phase_steps = np.pi * np.sin(np.radians(angles_deg))[:, None]
    transmit = np.exp(1j * phase_steps * np.arange(beams.transmit_antennas))
    receive = np.exp(1j * phase_steps * np.arange(beams.receive_antennas))
    responses = receive[:, :, None] * transmit.conj()[:, None, :]
    return BeamArray(responses, from_db(scenario.csi.pilot_snr_db))
