"""The sections that describe several ground stations, or several devices."""

from typing import Annotated, Any, Literal

from pydantic import Field

from freshlink.key_types import (
    MAX_STATIONS,
    NUMBER,
    WHOLE,
    WORD,
    Decibels,
    Load,
    NonNegative,
    Positive,
    SecondsOrZero,
    Shadowing,
    Text,
)
from freshlink.keys import (
    TIME_STOPS,
    WITHOUT_RETURN_LINK,
    Knob,
    Section,
    decades,
    key,
    provided,
    steps,
    under_fixed_loss,
    unless,
    when,
)

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8), NUMBER]


_ALONE = provided(lambda s: s.network.station_count == 1, "with one station")
_SILENT = provided(lambda s: not s.network.stations_transmit, "without network.power_dbm")
_CONTROLLED = provided(lambda s: s.network.power_control_sinr_db is not None, "under power control")
_ONLY_INTERFERE = when("network.mode", "interferers")
_WITHOUT_BEAMS = (unless("network.mode", "beams"),)
_WITHOUT_LAYOUT = (under_fixed_loss, _ALONE, _SILENT)
_WITHOUT_STATIONS = (lambda s: _ONLY_INTERFERE(s) and under_fixed_loss(s),)
_WITHOUT_DEVICES = (provided(lambda s: not s.fleet.given("devices"), "without fleet.devices"),)


class Station(Section):
    """Missing keys come from the rest of the scenario, or are drawn at random."""

    name: Text | None = None
    """Its label in results."""
    snr_offset_db: Decibels = key(0.0, unused=(under_fixed_loss,))
    """A gain in dB, added to its Es/N0."""
    shadowing: Shadowing | None = key(
        unused=(under_fixed_loss, unless("fading.model", "shadowed-rician"))
    )
    """The depth of its fading. Default: as in `[fading]`."""
    arrival_probability: Load | None = key(unused=(when("network.mode", "broadcast"),))
    """Its arrival probability. Default: as in `[traffic]`."""
    position_m: tuple[Coordinate, Coordinate] | None = key(unused=(under_fixed_loss, _SILENT))
    """Its x and y in m. Default: at random on the ring."""
    power_dbm: Decibels | None = key(unused=(under_fixed_loss, _CONTROLLED))
    """Its power in dBm at the reference distance. Default: from `[network]`."""
    angle_deg: Annotated[float, Field(gt=-90, lt=90), NUMBER] | None = key(unused=_WITHOUT_BEAMS)
    """Its direction in degrees, under `beams`. Default: from `beams.spread_deg`."""

    @classmethod
    def why_unused(cls, scenario: Any, dotted_key: str) -> str | None:
        *_, index, name = dotted_key.split(".")
        is_of_reception = name in ("snr_offset_db", "shadowing", "arrival_probability")
        only_interferes = is_of_reception and index != "0" and _ONLY_INTERFERE(scenario)
        reason = super().why_unused(scenario, dotted_key)
        return reason or ("on a station that only interferes" if only_interferes else None)


class Network(Section):
    mode: Annotated[Literal["interferers", "shared", "broadcast", "beams"], WORD] = "interferers"
    """[How the stations share the link](network.md)."""
    scheduling: Annotated[Literal["round-robin", "oldest-age-first"], WORD] = key(
        "round-robin", unused=(unless("network.mode", "shared"),), is_design_choice=True
    )
    """How `shared` assigns the slots."""
    count: Annotated[int, Field(ge=1, le=MAX_STATIONS), WHOLE] = key(
        1,
        title="number of stations",
        unused=_WITHOUT_STATIONS,
        knob=Knob("Fleet", steps(1, 16), is_offered=False, rank=1),
    )
    """The number of stations; if all are served, at most (65,536/W)²."""
    stations: Annotated[tuple[Station, ...], Field(max_length=MAX_STATIONS)] = key(
        (), replaces=("count",), unused=_WITHOUT_STATIONS
    )
    """Stations with their own settings."""
    snr_spread_db: Annotated[float, Field(ge=0, le=100), NUMBER] = key(
        0.0, unused=(under_fixed_loss, _ONLY_INTERFERE, _ALONE)
    )
    """The last station is this many dB weaker than the first, and the others are evenly spaced."""
    min_distance_m: NonNegative = key(1000.0, unused=_WITHOUT_LAYOUT)
    """The inner radius in m of the ring on which stations are placed."""
    radius_m: Positive = key(5000.0, unused=_WITHOUT_LAYOUT)
    """The ring's outer radius in m."""
    power_dbm: Decibels | None = key(unused=(under_fixed_loss, _ALONE, _CONTROLLED))
    """The weakest station's power in dBm at the reference distance. Default: −5."""
    power_imbalance: Annotated[float, Field(ge=1, le=1e6), NUMBER] = key(
        1.0, unused=(*_WITHOUT_LAYOUT, _CONTROLLED)
    )
    """δ, the ratio of the strongest power to the weakest."""
    power_control_sinr_db: Decibels | None = key(unused=(under_fixed_loss, _ALONE))
    """Each cell's target SINR in dB. Default: off."""
    cell_radius_m: Positive = key(
        200.0,
        unused=(provided(lambda s: not _CONTROLLED(s), "without network.power_control_sinr_db"),),
    )
    """The distance in m of each cell's user, under power control."""

    @property
    def station_count(self) -> int:
        return len(self.stations) or self.count

    @property
    def stations_transmit(self) -> bool:
        """Whether the stations' own terrestrial signals interfere with one another."""
        return (
            self.mode == "interferers"
            or self.power_dbm is not None
            or self.power_control_sinr_db is not None
            or any(station.power_dbm is not None for station in self.stations)
        )

    @property
    def interferes_with_itself(self) -> bool:
        return self.station_count > 1 and self.stations_transmit


class Beams(Section):
    unused = _WITHOUT_BEAMS

    transmit_antennas: Annotated[int, Field(ge=1, le=256), WHOLE] = 4
    """Antennas on the satellite."""
    receive_antennas: Annotated[int, Field(ge=1, le=64), WHOLE] = 4
    """Antennas at each station."""
    rf_chains: Annotated[int, Field(ge=1, le=256), WHOLE] | None = None
    """The most beams at once. Default: one per antenna."""
    spread_deg: Annotated[float, Field(gt=0, lt=90), NUMBER] = 45.0
    """Stations without an `angle_deg` lie evenly within ± this many degrees."""


MAX_DEVICES, MAX_CHANNELS = 500_000, 1024


class Fleet(Section):
    """Optional. Identical devices share the satellites, and their blocks collide. See
    [fleets](fleets.md)."""

    devices: Annotated[int, Field(ge=1, le=MAX_DEVICES), WHOLE] = key(
        1, title="number of devices", knob=Knob("Fleet", (1, 2, 5, *decades(10, 100_000)))
    )
    """The number of devices."""
    access: Annotated[Literal["aloha", "slotted-aloha", "scheduled"], WORD] = key(
        "aloha", unused=_WITHOUT_DEVICES, knob=Knob("Fleet"), is_design_choice=True
    )
    """Whether the devices' slots have their own offsets, all line up, or are handed out in turn.
    Default: `scheduled` for NB-IoT, and else `aloha`."""
    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] = key(
        1,
        title="number of channels",
        unused=_WITHOUT_DEVICES,
        knob=Knob("Fleet", (1, 2, 3, 4, 8, 12, 16, 24, 48, 64)),
        is_design_choice=True,
    )
    """Each block picks a random channel. An LR-FHSS channel has 8 grids of 35 carriers."""
    capture_db: Decibels | None = key(
        title="capture margin",
        unused=(*_WITHOUT_DEVICES, when("fleet.access", "scheduled")),
        knob=Knob("Fleet", steps(0, 20)),
    )
    """A block survives if it is this much stronger than the sum of those that overlap it. Default:
    none survives."""
    jitter_s: SecondsOrZero = key(
        0.0, knob=Knob("Fleet", ("0 s", *TIME_STOPS[:10]), "1 s:5 min"), is_design_choice=True
    )
    """The longest random wait before a retry, and at the start of a pass."""
    snr_spread_db: Annotated[float, Field(ge=0, le=100), NUMBER] = key(
        0.0,
        unused=(
            *_WITHOUT_DEVICES,
            provided(
                lambda s: s.fleet.capture_db is None and under_fixed_loss(s),
                "when code.model = erasure, without fleet.capture_db",
            ),
        ),
        knob=Knob("Fleet", steps(0, 20)),
    )
    """The devices' SNRs are evenly spread down to this far below the link's."""
    start: Annotated[Literal["idle", "busy"], WORD] = "idle"
    """With `busy`, every device starts with an update, as after an outage."""
    radius_km: Annotated[float, Field(ge=0, le=1e5), NUMBER] = key(
        0.0,
        unused=(*_WITHOUT_DEVICES, provided(lambda s: not s.orbit, "without [orbit]")),
        knob=Knob("Fleet", (0, *decades(10, 20_000))),
    )
    """The devices lie evenly within this distance of the site. 20,016 covers the whole Earth."""
    downlinks: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] | None = key(
        title="transmitters for ACKs",
        unused=(*_WITHOUT_DEVICES, WITHOUT_RETURN_LINK),
        knob=Knob("Fleet", (1, 2, 3, 4, 8), rank=1),
    )
    """How many ACKs a satellite can send at once. Further ones are lost. Default: no limit."""
