"""The sections that describe a real device: its radio and its battery."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from freshlink.device.energy import CELLS
from freshlink.device.radio import RadioType, Waveform
from freshlink.device.radios import RADIOS
from freshlink.errors import InputError
from freshlink.key_types import (
    SHARE,
    WHOLE,
    WORD,
    Count,
    NonNegative,
    Positive,
    Probability,
    Seconds,
    SecondsOrZero,
)
from freshlink.keys import (
    WITHOUT_RETURN_LINK,
    Knob,
    Section,
    decades,
    key,
    keys_of,
    steps,
    unless,
    when,
    without,
)

_CellName = Annotated[Literal[*CELLS], WORD]  # type: ignore[valid-type]


class _SharedKeys(Section):
    type: Annotated[Literal[*RADIOS], WORD] = key(..., title="radio", knob=Knob("Radio", rank=-2))  # type: ignore[valid-type]
    """The kind of radio."""
    coding_header_bytes: Count = 4
    """What a coded packet adds to the header; our assumption."""
    duty_cycle_limit: Annotated[float, Field(gt=0, le=1), SHARE] | None = key(
        knob=Knob("Radio", decades(0.001, 1), rank=1)
    )
    """The largest share of any window that may be spent sending. Default: none."""
    duty_cycle_rule: Annotated[Literal["window", "pause"], WORD] = key(
        "window", is_design_choice=True, unused=(without("radio.duty_cycle_limit"),)
    )
    """With `pause`, the radio waits after each packet long enough to keep the limit."""
    duty_cycle_window_s: Seconds = key(
        3600.0, unused=(without("radio.duty_cycle_limit"), when("radio.duty_cycle_rule", "pause"))
    )
    """The length of the limit's window."""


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
    """Optional. It replaces `[code]` and `link.symbol_rate_hz`: a slot is then one packet's time on
    air, and the SNR is in the radio's bandwidth. See [radios](radios.md)."""

    @property
    def definition(self) -> RadioType:
        return RADIOS[self.type]

    @property
    def waveform(self) -> Waveform:
        return self.definition(**self._own_values())

    def batch_waveform(self, updates: int) -> Waveform:
        """Return the packet that holds so many updates behind one header."""
        single = self.waveform
        try:
            return self.definition(
                **self._own_values() | {"payload_bytes": updates * single.payload_bytes}
            )
        except InputError as error:
            raise InputError(
                f"protocol.max_batch: {updates} updates of {single.payload_bytes} bytes do not fit "
                f"in a packet.{error.for_command_line.partition(':')[2]}"
            ) from None

    def _own_values(self) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in self.definition.settings.model_fields)
        return {name: value for name, value in values if value is not None}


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
    rx_ma: NonNegative | None = key(
        title="receive current", unused=(lambda s: None if s.access else WITHOUT_RETURN_LINK(s),)
    )
    """The current while listening. Default: the part's."""
    listen_s: SecondsOrZero | None = key(title="listening time", unused=(WITHOUT_RETURN_LINK,))
    """How long the device listens after each block, if there is a return link. Default: the length
    of the radio's ACK, or 1 without a radio."""
    sleep_ua: NonNegative | None = key(
        title="sleep current", knob=Knob("Battery", decades(0.5, 200), rank=1)
    )
    """The current that always flows. Default: the part's."""
    update_mj: NonNegative | None = key(
        title="energy per update", knob=Knob("Battery", (0, *decades(1, 10_000)))
    )
    """The energy to make an update, including any position fix. Default: 0."""
    wake_mj: NonNegative | None = key(
        title="energy of a wake-up", knob=Knob("Battery", (0, *decades(10, 50_000)))
    )
    """The energy to [wake up](radios.md#energy) before a block: finding the cell, random access and
    a position fix for the modem. Default: 0."""
    awake_s: SecondsOrZero | None = key(title="time awake", unused=(without("energy.wake_mj"),))
    """The longest silence after which a block needs no wake-up. Default: 30, our assumption."""
    battery_mah: Positive | None = key(
        title="battery capacity",
        knob=Knob("Battery", (220, 500, 1000, 2400, 5000, 8500, 13e3, 19e3), rank=-1),
    )
    """The battery's charge at `voltage_v`. Default: 2400."""
    cell: _CellName | None = key(replaces=("battery_mah",), knob=Knob("Battery", rank=-3))
    """A [named cell](radios.md#cells), which has its own voltage, capacity and self-discharge."""
    cells: Annotated[int, Field(ge=1, le=1000), WHOLE] | None = key(
        title="number of cells",
        replaces=("battery_mah",),
        needs="cell",
        knob=Knob("Battery", steps(1, 8), is_offered=lambda s: s.energy.cell, rank=-2),
    )
    """The number of cells, in series or in parallel. Default: 1."""
    self_discharge: Probability | None = key(title="self-discharge")
    """The share of its charge that the battery loses in a year. Default: the cell's, or 0.01."""
    usable_share: Annotated[float, Field(gt=0, le=1), SHARE] | None = key(
        title="usable share of the battery"
    )
    """The share of the charge that can be used, given cold, current pulses and the cut-off voltage.
    Default: 1."""


class Tariff(Section):
    """Optional, in your own currency. It adds the metric [`cost_per_year`](devices.md#price)."""

    monthly_fee: NonNegative = key(0.0, knob=Knob("Price", (0, *decades(0.5, 100))))
    """The monthly fee for each device."""
    step_price: NonNegative = key(
        0.0, title="price of a step", knob=Knob("Price", (0, *decades(0.0001, 1)))
    )
    """The price of each step of a decoded block's payload."""
    step_bytes: Annotated[int, Field(ge=1, le=10**6), WHOLE] = key(
        1, title="billing step", knob=Knob("Price", (1, 10, 20, 50, 100, 1000))
    )
    """The size of a billing step. Payloads are rounded up to it."""
    minimum_bytes: Count = key(
        0, title="minimum billed size", knob=Knob("Price", (0, 10, 20, 30, 50, 100))
    )
    """The smallest size billed for a block."""

    def billed_steps(self, payload_bytes: float) -> int:
        return math.ceil(max(payload_bytes, self.minimum_bytes) / self.step_bytes)

    def cost_per_year(self, steps_per_year: float) -> float:
        return 12 * self.monthly_fee + steps_per_year * self.step_price
