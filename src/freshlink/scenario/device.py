"""The sections that describe a real device: its radio and its battery."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from freshlink.device.radio import RadioType, Waveform
from freshlink.device.radios import RADIOS
from freshlink.key_types import NUMBER, WORD, Count, NonNegative, Positive, Seconds, SecondsOrZero
from freshlink.keys import (
    WITHOUT_RETURN_LINK,
    Knob,
    Section,
    decades,
    key,
    keys_of,
    steps,
    unless,
    without,
)


class _SharedKeys(Section):
    type: Annotated[Literal[*RADIOS], WORD] = key(..., title="radio", knob=Knob("Radio", rank=-2))  # type: ignore[valid-type]
    """The kind of radio."""
    coding_header_bytes: Count = 4
    """What a coded packet adds to the header; our assumption."""
    duty_cycle_limit: Annotated[float, Field(gt=0, le=1), NUMBER] | None = key(
        knob=Knob("Radio", decades(0.001, 1), is_offered=False, rank=1)
    )
    """The most airtime in any window, as a share of it. Default: none."""
    duty_cycle_window_s: Seconds = key(3600.0, unused=(without("radio.duty_cycle_limit"),))
    """The length of that window."""


def _radios_keys() -> dict[str, Any]:
    """Gather the keys that the radios declare. One that is left out takes its radio's default."""
    fields = {}
    for name in dict.fromkeys(
        name for each in RADIOS.values() for name in each.settings.model_fields
    ):
        readers = {
            radio.name: radio.settings
            for radio in RADIOS.values()
            if name in radio.settings.model_fields
        }
        owner = next(iter(readers.values()))
        first = next(
            each for each in reversed(owner.__mro__) if name in getattr(each, "model_fields", ())
        )
        declared, kind = keys_of(first)[name], first.__annotations__[name]
        unused = (unless("radio.type", *readers), *declared.unused)
        fields[name] = (kind | None, key(**vars(replace(declared, unused=unused, radios=readers))))
    return {name: each for name, each in fields.items() if name not in _SharedKeys.model_fields}


class Radio(create_model("RadiosKeys", __base__=_SharedKeys, **_radios_keys())):  # type: ignore[misc]
    """Optional. It takes the place of `[code]` and `link.symbol_rate_hz`: a slot is then one
    packet's time on air, and the SNR is in the radio's bandwidth. See [radios](radios.md)."""

    @property
    def definition(self) -> RadioType:
        return RADIOS[self.type]

    @property
    def waveform(self) -> Waveform:
        values = ((name, getattr(self, name)) for name in self.definition.settings.model_fields)
        return self.definition(**{name: value for name, value in values if value is not None})


class Energy(Section):
    """Optional, and may be empty. It adds the metrics `power_mw` and `battery_years`. The defaults
    are [a typical part's](radios.md#energy) for the radio."""

    voltage_v: Positive | None = None
    """The supply voltage. Default: the part's."""
    tx_ma: NonNegative | None = key(
        title="transmit current", knob=Knob("Battery", steps(10, 500, 10), rank=2)
    )
    """The current while sending. Default: the part's at the budget's power or EIRP, else its
    highest."""
    rx_ma: NonNegative | None = key(title="receive current", unused=(WITHOUT_RETURN_LINK,))
    """The current while listening. Default: the part's."""
    listen_s: SecondsOrZero | None = key(title="listening time", unused=(WITHOUT_RETURN_LINK,))
    """How long the device listens after each block, if there is a return link. Default: as long as
    the radio's answer takes, or 1 without a radio."""
    sleep_ua: NonNegative | None = key(
        title="sleep current", knob=Knob("Battery", decades(0.5, 200), rank=1)
    )
    """The current that is drawn all the time. Default: the part's."""
    update_mj: NonNegative | None = key(
        title="energy per update", knob=Knob("Battery", (0, *decades(1, 10_000)))
    )
    """The energy to make an update: sensing, a position fix, waking the modem. Default: 0."""
    battery_mah: Positive | None = key(
        title="battery capacity",
        knob=Knob("Battery", (220, 500, 1000, 2400, 5000, 8500, 13e3, 19e3), rank=-1),
    )
    """The battery's usable charge. Default: 2400."""
