"""A closed satellite modem, such as Iridium's: all that its user sees is attempts that may fail."""

from freshlink.channel.decoders import Erasure
from freshlink.device.energy import Transceiver
from freshlink.device.radio import PacketKeys, RadioType, Waveform
from freshlink.key_types import Count, Flag, Seconds, SecondsOrZero
from freshlink.keys import TIME_STOPS, Knob, key


class ModemKeys(PacketKeys):
    """The defaults are for Iridium's Short Burst Data. The two times are our assumptions."""

    header_bytes: Count = 0
    corrects_doppler: Flag = True
    attempt_s: Seconds = key(
        10.0, title="length of an attempt", knob=Knob("Radio", TIME_STOPS[:7], rank=-1)
    )
    """How long one attempt takes, with its ACK."""
    retry_s: SecondsOrZero = key(
        20.0,
        title="wait after an attempt",
        is_design_choice=True,
        knob=Knob("Radio", ("0 s", *TIME_STOPS[3:11]), "10 s:10 min", rank=-1),
    )
    """The wait before the next attempt. It is rounded up to whole attempts."""
    max_payload_bytes: Count = 340
    """The largest payload of a message."""


def _waveform(settings: ModemKeys) -> Waveform:
    most_bytes = settings.header_bytes + settings.max_payload_bytes
    size = settings.packet_bytes(most_bytes, "the modem, by radio.max_payload_bytes,")
    has_room = size + settings.coding_header_bytes <= most_bytes
    return Waveform(
        description=f"a modem, {size} bytes in an attempt of {settings.attempt_s:g} s",
        payload_bytes=settings.payload_bytes,
        header_bytes=settings.header_bytes,
        slot_s=settings.attempt_s,
        coded_airtime_s=settings.attempt_s if has_room else None,
        bandwidth_hz=8 * size / settings.attempt_s,
        decoder=Erasure(1.0, 0.0, 1.0),  # `code.block_error` takes its place
        blocklength=8 * size,
        rate=1.0,
        answer_delay_s=settings.retry_s,
        listen_s=0.0,
    )


# The means of a whole transfer and of receiving, as they are quoted for the Iridium 9602N. That
# the modem is switched off between attempts, beside a sleeping microcontroller, is our assumption.
_IRIDIUM_9602N = Transceiver(
    voltage_v=5.0, rx_ma=40.0, sleep_ua=2.0, tx_dbm=(32.0,), tx_ma=(150.0,), antenna_gain_dbi=0.0
)
RADIO = RadioType("modem", ModemKeys, _waveform, _IRIDIUM_9602N, is_closed=True)
