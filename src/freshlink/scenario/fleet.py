"""The section that makes a fleet of the device."""

from typing import Annotated, Literal

from pydantic import Field

from freshlink.scenario.fields import NUMBER, WHOLE, WORD, Decibels, SecondsOrZero, Section

MAX_DEVICES, MAX_CHANNELS = 500_000, 1024


class Fleet(Section):
    """Optional. Alike devices share one sky, and their blocks collide. See [fleets](fleets.md)."""

    devices: Annotated[int, Field(ge=1, le=MAX_DEVICES), WHOLE] = 1
    """How many devices there are."""
    access: Annotated[Literal["aloha", "slotted-aloha"], WORD] = "aloha"
    """Whether each device's slots have an offset of their own, or all line up."""
    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] = 1
    """Each block takes one at random. For LR-FHSS, one is a band of 8 grids of 35."""
    capture_db: Decibels | None = None
    """A block survives if it is this much stronger than the sum of those that overlap it. Default:
    none survives."""
    jitter_s: SecondsOrZero = 0.0
    """The longest random wait before a retry, and at the start of a pass."""
    snr_spread_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 0.0
    """The devices' SNRs run evenly from the link's down to this much less."""
    start: Annotated[Literal["idle", "busy"], WORD] = "idle"
    """Under `busy` every device has an update to send at first, as after an outage."""
