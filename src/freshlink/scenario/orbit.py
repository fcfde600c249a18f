"""The sections that describe an orbit, the places that see it, and its beacons."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from freshlink.key_types import (
    AS_NUMBER,
    AS_TABLE,
    DURATION,
    MAX_SPANS,
    MAX_TABLE_POINTS,
    NUMBER,
    NUMBER_OR_TABLE,
    RISING,
    WHOLE,
    WORD,
    Elevation,
    Flag,
    Probability,
    Seconds,
    Text,
)
from freshlink.keys import (
    SHARE_STOPS,
    TIME_STOPS,
    Knob,
    Section,
    key,
    provided,
    steps,
    under_fixed_loss,
    when,
    without,
)

MAX_HOURS = 744


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


_Latitude = Annotated[float, Field(ge=-90, le=90), NUMBER]
_Longitude = Annotated[float, Field(ge=-180, le=360), NUMBER]
_Azimuth = Annotated[float, Field(ge=0, le=360), NUMBER]
_LowestElevation = Annotated[float, Field(ge=0, lt=90), NUMBER]
_Height = Annotated[float, Field(ge=-500, le=50_000), NUMBER]


class Gateway(Section):
    latitude_deg: _Latitude
    """Its latitude, in degrees north."""
    longitude_deg: _Longitude
    """Its longitude, in degrees east."""
    min_elevation_deg: _LowestElevation = 10.0
    """The lowest elevation at which it reaches a satellite, in degrees."""
    height_m: _Height = 0.0
    """Its height above the WGS 84 ellipsoid, in m."""


class Orbit(Section):
    """Optional; see [orbits](orbits.md#a-run-along-an-orbit)."""

    elements_file: Text | None = key(is_file=True, knob=Knob("Sky", rank=-1))
    """A file of orbital elements."""
    walker: Text | None = key(
        title="constellation", replaces=("elements_file", "satellite"), knob=Knob("Sky", rank=-2)
    )
    """Or a Walker constellation at `budget.altitude_km`, as in `"53:24/6/1"`: the inclination in
    degrees, then satellites/planes/phasing."""
    walker_pattern: Annotated[Literal["delta", "star"], WORD] = key(
        "delta", unused=(without("orbit.walker"),), knob=Knob("Sky", rank=-2)
    )
    """A `delta` spreads its planes over 360° of longitude, and a `star` over 180°."""
    latitude_deg: _Latitude = key(..., knob=Knob("Sky", steps(-90, 90)))
    """The station's latitude, in degrees north."""
    longitude_deg: _Longitude = key(..., knob=Knob("Sky", steps(-180, 180)))
    """The station's longitude, in degrees east."""
    height_m: _Height = 0.0
    """The station's height above the WGS 84 ellipsoid, in m."""
    satellite: Annotated[Text, BeforeValidator(_number_as_text)] | None = key(
        knob=Knob("Sky", is_offered=lambda s: s.orbit.elements_file, rank=-1)
    )
    """A satellite's name or number, or a pattern. Default: all in the file."""
    min_elevation_deg: _LowestElevation = key(
        10.0, knob=Knob("Sky", steps(0, 60), "10:40"), is_design_choice=True
    )
    """The lowest usable elevation, in degrees."""
    hours: Annotated[float, Field(gt=0, le=MAX_HOURS), NUMBER] = key(
        24.0, title="hours simulated", knob=Knob("Sky", (24, 48, 72, 120, 168, 336, 720), rank=3)
    )
    """The simulated span in hours."""
    start: datetime | None = None
    """When the span begins. Default: the elements' epoch, or 2026-01-01 for `walker`."""
    lead_in_s: Annotated[float, Field(ge=0, le=366 * 86400), DURATION] | None = None
    """How long the device has been running when the span begins. This time is not measured. At 0,
    the device starts empty and the age at zero. Default: [long enough to
    settle](orbits.md#the-lead-in)."""
    knows_passes: Flag = key(True, title="the device knows the passes", knob=Knob("Sky", rank=3))
    """If false, the device also sends with no satellite in view."""
    horizon: (
        Annotated[
            tuple[tuple[_Azimuth, Elevation], ...], Field(max_length=MAX_TABLE_POINTS), RISING
        ]
        | None
    ) = key(knob=Knob("Sky", is_offered=False, rank=1))
    """The [skyline](orbits.md#the-horizon-and-the-antenna), as [azimuth, elevation] points in
    degrees. Nothing gets through below it. Default: flat."""
    waits_for_link: Flag = key(
        False,
        title="the device avoids hills and Doppler",
        is_design_choice=True,
        unused=(
            provided(
                lambda s: not s.orbit.knows_passes, "on a device that does not know the passes"
            ),
        ),
        knob=Knob("Sky", rank=3),
    )
    """If true, the device sends only where neither the horizon nor Doppler stops the packet."""
    environment: Annotated[Literal["none", "rural", "urban", "dense-urban"], WORD] = key(
        "none", title="surroundings", unused=(under_fixed_loss,), knob=Knob("Sky", rank=1)
    )
    """The surroundings of [a site whose skyline is not known](orbits.md#an-unknown-site)."""
    backhaul: Annotated[Literal["instant", "bent-pipe", "store-and-forward"], WORD] = key(
        "instant", knob=Knob("Sky", rank=2)
    )
    """How updates get from the satellite to the user."""
    gateways: Annotated[tuple[Gateway, ...], Field(max_length=200)] = key(
        (), unused=(when("orbit.backhaul", "instant"),), knob=Knob("Sky", kind="places", rank=2)
    )
    """The ground stations, unless the backhaul is `instant`."""
    replications: Annotated[int, Field(ge=2, le=MAX_SPANS), WHOLE] = key(6, changes_sums=False)
    """How often the span is run. Default: enough for 50,000 updates, from 6 to 10,000; in a fleet,
    enough for a million, and at least 3, or 2 if each holds half a million."""


_SuccessTable = Annotated[
    tuple[tuple[Elevation, Probability], ...], Field(max_length=MAX_TABLE_POINTS), RISING
]


class Access(Section):
    """Optional, and needs an orbit. The device sends only after it has heard a
    [beacon](orbits.md#beacons). The defaults are our assumptions."""

    beacon_s: Seconds = key(
        15.0, title="time between beacons", knob=Knob("Beacons", TIME_STOPS[:9])
    )
    """The time from one beacon to the next."""
    beacon_success: Annotated[
        Annotated[Probability, AS_NUMBER] | Annotated[_SuccessTable, AS_TABLE], NUMBER_OR_TABLE
    ] = key(0.5, title="share of beacons heard", knob=Knob("Beacons", SHARE_STOPS))
    """The probability of hearing a beacon in a usable pass: one number, or [elevation in degrees,
    probability] points."""
    usable_passes: Probability = key(
        1.0, title="share of usable passes", knob=Knob("Beacons", SHARE_STOPS)
    )
    """The probability that a satellite serves the device at all during a pass."""
    blocks_per_beacon: Annotated[int, Field(ge=1, le=1000), WHOLE] = 5
    """The most blocks that may follow one beacon."""
    listening: Annotated[Literal["when-waiting", "in-passes", "always"], WORD] = key(
        "when-waiting", is_design_choice=True, knob=Knob("Beacons")
    )
    """When the device listens: while it has something to send, only then and in predicted passes,
    or always."""
