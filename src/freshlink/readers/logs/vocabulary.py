"""What is known by name: columns, the most telling first, and the exports of services."""

from dataclasses import dataclass, replace


def _times(*stems: str) -> tuple[str, ...]:
    # A bare "received" may be a yes or no beside the time itself.
    forms = ("{} at", "{} time", "{} timestamp", "{} ts", "time {}", "t {}", "{} date", "{}")
    return tuple(form.format(stem) for stem in stems for form in forms)


GENERATED = (
    *_times("generated", "generation", "gen", "sampled", "measured", "queued", "enqueued"),
    *_times("created", "sent", "send", "transmitted", "transmit", "tx"),
    *("sample time", "measurement time"),
)
RECEIVED = (
    *_times("received", "reception", "receive", "recv", "rx", "arrived", "arrival"),
    *_times("delivered", "delivery"),
)
ANY_TIME = ("date time", "time", "timestamp", "ts", "t", "date", "elapsed", "epoch", "millis")
SEQUENCE = (
    *("sequence", "sequence number", "sequence no", "sequence id", "seq", "seq no", "seq num"),
    *("seq nr", "seq id", "seq number", "fcnt", "fcnt up", "frame counter", "frame count"),
    *("counter", "packet counter", "message counter", "packet number", "momsn"),
)
ADDRESS = ("dev addr", "device address")
SOURCE = (
    *("source", "source id", "src", "device", "device id", "dev eui", "device eui", "dev id"),
    *("device name", "node", "node id", "node name", "sensor", "sensor id", "sender", "sender id"),
    *("terminal", "terminal id", "tracker", "imei", *ADDRESS),
)
PAYLOAD = ("payload", "frm payload", "phy payload", "payload raw", "payload hex", "data", "raw")
GATEWAY = ("gateway", "gateway id", "gateway name", "gateway eui", "gw", "gw id", "receiver")
SNR = (
    *("snr", "sinr", "lora snr", "lsnr", "rx snr", "es n0", "es no", "cnr"),
    "signal to noise ratio",
)
HEARD = (*SNR, "rssi", "topic", "mqtt topic")
LOST = ("lost", "dropped", "is lost", "is dropped", "drop")
DELIVERED = ("delivered", "received", "arrived", "is delivered", "is received")

ROLES = ("received", "generated", "sequence", "source", "gateway", "snr")
Paths = tuple[str, ...]


@dataclass(frozen=True)
class Service:
    """A path is a dotted name without array positions, and `a|b` means either.

    Case, spaces and underscores do not count, and all paths may lie under one envelope.
    A path that starts with / lies beside the envelope.
    """

    name: str
    shape: Paths
    """Fields that together tell this export from any other."""
    envelope: str | None = None
    """The envelope, if it is part of the shape."""

    # Where each role may be. None leaves it to the plain names, and () says that there is none.
    received: Paths | None = None
    generated: Paths | None = None
    sequence: Paths | None = None
    source: Paths | None = None
    gateway: Paths | None = None
    snr: Paths | None = None
    series: str = ""
    """The source where no plain name gives one."""

    # Which rows are uplinks.
    having: Paths = ()
    lacking: str = ""
    only: tuple[str, tuple[str, ...]] | None = None
    """A field and its values in lower case; "" stands for no value."""
    lost_if: str = ""
    """A flag on a row that has a time although it was not delivered."""

    long: tuple[str, str] | None = None
    """In a table with a row for each value, the columns of its name and of the value."""
    names_fields: bool = False
    """Those names are never devices'."""
    labels: str = ""
    """The object beside the rows that says what their columns hold."""
    omits_zero: bool = False
    """Protocol Buffers leave out a counter or an SNR of 0."""
    without_snr: str = ""
    """Modulations whose frames lack an SNR because none is measured."""
    is_linear: bool = False
    """The SNR is a ratio of powers, not in dB."""
    is_in_order: bool = False
    """The service drops an old frame, so a counter that falls has wrapped or restarted."""
    shows_losses: bool = True
    """False where the counter numbers what arrived, not what was sent."""
    copy_window_s: float = 0.0
    """Without a counter, how far apart two gateways may time one frame."""
    date_order: str | None = None
    time_zone: str | None = None
    caveat: str = ""
    """What to know when reading the ages and losses."""


# What a program that saves a service's messages may call the time that it adds.
_LOGGED = (*RECEIVED, "mqtt_time", "timestamp", "time")

_THINGS_STACK = Service(
    "The Things Stack v3 uplinks",
    shape=("uplink_message", "end_device_ids|uplink_message.rx_metadata|uplink_message.f_cnt"),
    received=("received_at", "uplink_message.received_at"),
    sequence=("uplink_message.f_cnt",),
    source=("end_device_ids.device_id", "end_device_ids.dev_eui"),
    snr=("uplink_message.rx_metadata.snr",),
    having=("uplink_message",),
    omits_zero=True,
    without_snr="uplink_message.settings.data_rate.fsk|uplink_message.settings.data_rate.lrfhss",
    is_in_order=True,
)

SERVICES = (  # the first whose shape fits is taken
    replace(_THINGS_STACK, name="The Things Stack v3 storage", envelope="result"),
    replace(
        _THINGS_STACK,
        name="The Things Stack v3 events",
        shape=(*_THINGS_STACK.shape, "/name"),
        only=("/name", ("as.up.data.forward",)),  # other events repeat the same uplink
    ),
    _THINGS_STACK,
    Service(
        "The Things Network v2 storage",
        shape=("device_id", "raw", "time"),
        received=(*RECEIVED, "time"),
        source=("device_id",),
    ),
    Service(
        "ChirpStack 4 events",
        shape=("deviceInfo.devEui", "time|rxInfo"),
        received=("time", "rxInfo.nsTime", *_LOGGED, "rxInfo.gwTime", "rxInfo.time"),
        sequence=("fCnt",),
        source=("deviceInfo.devEui",),
        snr=("rxInfo.snr",),
        having=("rxInfo|fCnt|fPort",),
        omits_zero=True,
        without_snr="txInfo.modulation.fsk|txInfo.modulation.lrFhss",
        is_in_order=True,
    ),
    Service(
        "ChirpStack 3 events",
        shape=("devEUI", "fCnt", "rxInfo.loRaSNR|applicationID"),
        received=("publishedAt", *_LOGGED, "rxInfo.time"),
        sequence=("fCnt",),
        source=("devEUI",),
        snr=("rxInfo.loRaSNR",),
        having=("fCnt|fPort", "rxInfo|fPort"),
        lacking="acknowledged|error",  # their fCnt counts downlinks
        omits_zero=True,
        without_snr="txInfo.fskModulationInfo",
        is_in_order=True,
    ),
    Service(
        "Helium uplinks",
        shape=("hotspots", "reported_at", "fcnt"),
        received=("reported_at",),
        source=("dev_eui", "name", "id"),
        snr=("hotspots.snr",),
        only=("type", ("uplink", "")),
    ),
    Service(
        "Helium Console events",
        shape=("sub_category", "reported_at", "frame_up|data.fcnt"),
        received=("reported_at",),
        sequence=("frame_up", "data.fcnt"),
        source=("device_id",),
        snr=("data.hotspot.snr",),
        only=("sub_category", ("uplink_unconfirmed", "uplink_confirmed")),
    ),
    Service(
        "RockBLOCK deliveries",
        shape=("momsn", "imei", "transmit_time"),
        received=(*RECEIVED, "mqtt_time", "transmit_time"),
        date_order="ymd",
        time_zone="UTC",
        caveat="MOMSN counts sessions, so a check for incoming mail looks like a lost update.",
    ),
    Service(
        "RockBLOCK messages",
        shape=("Date Time (UTC)", "Device", "Direction", "Length (Bytes)|Payload|Credits"),
        received=("Date Time (UTC)",),
        only=("Direction", ("mo",)),
    ),
    Service(
        "TinyGS packets",
        shape=("serverTime", "satellite"),
        received=("serverTime",),
        sequence=(),
        source=("satellite",),
        snr=("stations.receptionParams.snr", "snr"),
    ),
    Service(
        "TinyGS station messages",
        shape=("unix_GS_time", "satellite|NORAD"),
        received=("usec_time", "unix_GS_time"),
        generated=(),
        sequence=(),
        source=("satellite", "NORAD"),
        gateway=("station", "mqtt_topic", "station_location"),
        snr=("snr",),
        having=("unix_GS_time", "satellite|NORAD"),
        copy_window_s=2.0,
    ),
    Service(
        "ThingSpeak feed",
        shape=("entry_id", "created_at"),
        received=(*RECEIVED, "created_at"),
        sequence=("entry_id",),
        source=(),
        labels="channel",
        shows_losses=False,
        caveat="entry_id counts what arrived; name a field that holds a counter with --sequence.",
    ),
    Service(
        "InfluxDB long format",
        shape=("_field", "_value", "_time", "_measurement|table"),
        received=(*RECEIVED, "_time"),
        long=("_field", "_value"),
        names_fields=True,
    ),
    Service("InfluxDB table", shape=("result", "table", "_time"), received=(*RECEIVED, "_time")),
    Service(
        "Grafana long format",
        shape=("Series|Metric", "Time", "Value"),
        series="Series|Metric",
        long=("Series|Metric", "Value"),
    ),
    Service(
        "a long table of names and values",
        shape=("field|variable|parameter|measurement|metric", "value"),
        long=("field|variable|parameter|measurement|metric", "value"),
    ),
    Service(
        "ns-3 LTE SINR trace",
        shape=("% time", "cellId", "IMSI", "sinr|sinrLinear"),
        received=("% time",),
        source=("IMSI",),
        snr=("sinr", "sinrLinear"),
        is_linear=True,
        caveat="Each row is a report of the SINR, which is taken as one update.",
    ),
    Service(
        "ns-3 RxPacketTrace",
        shape=("tbSize", "time", "rnti", "SINR(dB)", "corrupt"),
        received=("time",),
        source=("rnti",),
        snr=("SINR(dB)",),
        lost_if="corrupt",
        caveat="Each transport block, in either direction, is taken as one update.",
    ),
    Service(
        "ping output",
        shape=("icmp_seq", "host", "sent_s", "answered_s"),
        received=("answered_s",),
        generated=("sent_s",),
        sequence=("icmp_seq",),
        source=("host",),
        caveat="A ping is received when its reply is, so latency is the round trip.",
    ),
    Service("MQTT lines", shape=("mqtt_topic",), received=("mqtt_time",), series="mqtt_topic"),
)

INNER_ARRAYS = ("rx_metadata", "rxInfo", "hotspots", "stations")
"""Lists of the gateways that heard one frame."""
