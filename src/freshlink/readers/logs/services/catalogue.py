"""The exports that are recognised. The first whose shape fits is taken."""

from dataclasses import replace

from freshlink.readers.logs.services.service import Service
from freshlink.readers.logs.vocabulary import RECEIVED

# What a program that saves a service's messages may call the time that it adds.
_LOGGED = (*RECEIVED, "mqtt_time", "timestamp", "time")

_THINGS_STACK = Service(
    "The Things Stack v3 uplinks",
    shape=("end_device_ids", "uplink_message"),
    received=("received_at", "uplink_message.received_at"),
    sequence=("uplink_message.f_cnt",),
    source=("end_device_ids.device_id", "end_device_ids.dev_eui"),
    snr=("uplink_message.rx_metadata.snr",),
    having=("uplink_message",),
    omits_zero=True,
    without_snr=(
        "uplink_message.settings.data_rate.fsk",
        "uplink_message.settings.data_rate.lrfhss",
    ),
    is_in_order=True,
)

SERVICES = (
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
        without_snr=("txInfo.modulation.fsk", "txInfo.modulation.lrFhss"),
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
        lacking=("acknowledged", "error"),  # their fCnt counts downlinks
        omits_zero=True,
        without_snr=("txInfo.fskModulationInfo",),
        is_in_order=True,
    ),
    Service(
        "Helium uplinks",
        shape=("hotspots", "reported_at", "fcnt"),
        received=("reported_at",),
        sequence=("fcnt",),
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
        sequence=("momsn",),
        source=("imei",),
        date_order="ymd",
        time_zone="UTC",
        caveat="MOMSN counts sessions, so a check for incoming mail looks like a lost update.",
    ),
    Service(
        "RockBLOCK messages",
        shape=("Date Time (UTC)", "Device", "Direction", "Length (Bytes)|Payload|Credits"),
        received=("Date Time (UTC)",),
        source=("Device",),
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
        only=("crc_error", ("false", "0", "")),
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
