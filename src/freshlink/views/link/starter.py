"""A first scenario for a radio, written from what the radio declares."""

import json

from freshlink.channel.conditions import Conditions
from freshlink.channel.fading import SHADOWING
from freshlink.device.radio import RadioType
from freshlink.keys import description
from freshlink.scenario.device import Radio
from freshlink.scenario.model import Scenario
from freshlink.units import from_db
from freshlink.views.common.text import plain_text

_USUAL_BLOCK_ERROR = 0.1
_TEXT = """\
# A device with the radio {name}, on a fixed link. The values are the defaults.
format_version = 1

[radio]
type = "{name}"
{keys}

{link}

[traffic]
period_s = "1 h"

[energy]  # with the currents of a typical part
battery_mah = 2400
"""


def starter_text(radio: RadioType) -> str:
    """The file leaves out the keys that have no effect on a fixed link."""
    scenario = Scenario(radio={"type": radio.name})
    lines = (
        f"{name} = {json.dumps(value)}  # {plain_text(text)}"
        for name, value in radio.settings()
        if value is not None
        and (text := description(radio.settings, name))
        and not Radio.why_unused(scenario, name)
    )
    return _TEXT.format(name=radio.name, keys="\n".join(lines), link=_link_table(radio))


def _link_table(radio: RadioType) -> str:
    if radio.is_closed:
        return f"[code]\nblock_error = {_USUAL_BLOCK_ERROR}  # the share of attempts that fail"
    waveform = radio()

    def block_error(snr_db: int) -> float:
        conditions = Conditions(from_db(snr_db), SHADOWING["average"])
        return waveform.decoder.mean_error(conditions, waveform.rate)

    snr_db = next((db for db in range(-40, 60) if block_error(db) <= _USUAL_BLOCK_ERROR), 60)
    return (
        f"[link]\nsnr_db = {snr_db}  # in the radio's bandwidth; here about one block in ten fails"
    )
