"""One made-up day of uplinks, written as each service writes it."""

import json
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

START = datetime(2031, 4, 15, 6, tzinfo=UTC)


class Uplink(NamedTuple):
    counter: int
    snr_db: float
    """That of the best gateway."""

    @property
    def at(self):
        return START + timedelta(minutes=10 * self.counter)

    @property
    def iso(self):
        return self.at.isoformat().replace("+00:00", "Z")

    @property
    def unix_s(self):
        return int(self.at.timestamp())

    @property
    def heard_db(self):
        return [self.snr_db - 3, self.snr_db][self.counter % 2 :]


# Of 26 updates, 3, 11 and 12 are lost. The counter and some of the SNRs are 0.
UPLINKS = [Uplink(n, (n * 7 % 11 - 6) / 2) for n in range(26) if n not in (3, 11, 12)]
LATER = "2031-04-15T23:00:00Z"


def without_zeros(value):
    if isinstance(value, dict):
        return {key: without_zeros(inner) for key, inner in value.items() if inner != 0}
    return list(map(without_zeros, value)) if isinstance(value, list) else value


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def stack_messages():
    ids = {"device_id": "buoy", "application_ids": {"application_id": "sea"}, "dev_eui": "0A"}
    for up in UPLINKS:
        gateways = [
            {"gateway_ids": {"gateway_id": f"g{n}"}, "timestamp": 99 + n, "rssi": -99, "snr": snr}
            for n, snr in enumerate(up.heard_db)
        ]
        message = {"f_port": 1, "f_cnt": up.counter, "rx_metadata": gateways}
        message |= {"decoded_payload": {"counter": 5, "sensor": "t"}}
        message |= {"locations": {"user": {"latitude": 1.5, "source": "SOURCE_REGISTRY"}}}
        yield without_zeros(
            {"end_device_ids": ids, "received_at": up.iso, "uplink_message": message}
        )
    yield {"end_device_ids": ids, "received_at": LATER, "join_accept": {"received_at": LATER}}


def stack_events():
    names = ("as.up.data.forward", "ns.up.data.forward")
    events = [{"name": n, "time": LATER, "data": data} for data in stack_messages() for n in names]
    return json.dumps(events[::-1], indent=2)


def chirpstack_4():
    device = {"deviceInfo": {"deviceName": "Buoy 1", "devEui": "buoy"}}
    for up in UPLINKS:
        gateways = [{"gatewayId": "g", "rssi": -99, "snr": snr} for snr in up.heard_db]
        yield without_zeros({"time": up.iso, **device, "fCnt": up.counter, "rxInfo": gateways})
    yield {"time": LATER, **device, "margin": 7}
    yield {"time": LATER, **device, "fCntDown": 2, "txInfo": {"power": 14}}


def chirpstack_3(is_published):
    device = {"applicationID": "1", "deviceName": "Buoy 1", "devEUI": "buoy"}
    for up in UPLINKS:
        gateways = [{"gatewayID": "g", "time": None, "loRaSNR": snr} for snr in up.heard_db]
        gateways[-1]["time"] = None if is_published and up.counter % 3 else up.iso
        published = {"publishedAt": up.iso} if is_published else {}
        yield {**device, "rxInfo": gateways, "fCnt": up.counter, "fPort": 1, **published}
    yield {**device, "acknowledged": False, "fCnt": 90, "rxInfo": gateways}
    yield {**device, "devAddr": "01", "rxInfo": gateways}


def helium():
    for up in UPLINKS:
        hotspots = [{"name": "h", "reported_at": 1, "snr": snr} for snr in up.heard_db]
        row = {"dev_eui": "buoy", "name": "Buoy 1", "fcnt": up.counter, "hotspots": hotspots}
        yield {**row, "reported_at": up.unix_s * 1000, "type": "uplink"}
    yield {**row, "fcnt": 0, "reported_at": up.unix_s * 1000 + 9000, "type": "join"}


def helium_events():
    for up in UPLINKS:
        event = {"category": "uplink", "device_id": "buoy", "reported_at": str(up.unix_s * 1000)}
        for snr in up.heard_db:
            heard = {"frame_up": up.counter, "data": {"hotspot": {"snr": snr}}}
            yield {**event, **heard, "sub_category": "uplink_unconfirmed"}
        yield {**event, "frame_up": None, "sub_category": "uplink_integration_res"}


def tinygs_packets():
    for up in UPLINKS[::-1]:
        stations = [{"name": "s", "receptionParams": {"snr": snr}} for snr in up.heard_db]
        yield {"satellite": "buoy", "serverTime": up.unix_s * 1000, "stations": stations}


def tinygs_lines():
    for up in UPLINKS:
        row = {"satellite": "buoy", "unix_GS_time": up.unix_s, "crc_error": False}
        for station, snr in enumerate(up.heard_db):
            clock = {"usec_time": up.unix_s * 10**6 + station * 400_000}
            yield f"tinygs/7/roof{station}/tele/rx {json.dumps(row | clock | {'snr': snr})}\n"
    noise = {"usec_time": (up.unix_s + 90) * 10**6, "snr": -20, "crc_error": True}
    yield f"tinygs/7/roof0/tele/rx {json.dumps(row | noise)}\n"
    yield 'tinygs/7/roof0/tele/ping {"Vbat": 3.7}\n'


def thingspeak():
    channel = {"id": 9, "field1": "Sensor", "field2": "SNR", "created_at": "2030-01-01T00:00:00Z"}
    feeds = [
        {
            "created_at": up.iso,
            "entry_id": 40 + up.counter,
            "field1": f"{n}",
            "field2": f"{up.snr_db}",
        }
        for n, up in enumerate(UPLINKS)
    ]
    return json.dumps({"channel": channel, "feeds": feeds})


def influx():
    def block(tags, values, field, measurement, value):
        header = f",result,table,_start,_stop,_time,_value,_field,_measurement,{tags}"
        rows = [
            f",,0,{UPLINKS[0].iso},{LATER},{up.iso},{value(up)},{field},{measurement},{values}"
            for up in UPLINKS
        ]
        return table(
            f"#group,false,false\n#datatype,string,long\n#default,_result,\n{header}", rows
        )

    blocks = [
        block("dev_eui,f_port", "buoy,1", "value", "device_frmpayload_data_state", lambda up: "ok"),
        block("dr,dev_eui", "5,buoy", "f_cnt", "device_uplink", lambda up: up.counter),
        block("dr,dev_eui", "5,buoy", "snr", "device_uplink", lambda up: up.snr_db),
    ]
    return "\n".join(blocks).replace("\n", "\r\n")


def long_table(header, row):
    fields = [(up, *pair) for up in UPLINKS for pair in (("rssi", -99), ("snr", up.snr_db))]
    return table(header, [row.format(up=up, name=name, value=value) for up, name, value in fields])


def mqtt(line):
    payloads = [
        json.dumps({"seq": up.counter, "snr": up.snr_db, "ts": up.unix_s}) for up in UPLINKS
    ]
    return [line.format(up=up, json=text) for up, text in zip(UPLINKS, payloads, strict=True)]


def ns3(header, row):
    values = [(600.0 * up.counter, 10 ** (up.snr_db / 10), up.snr_db) for up in UPLINKS]
    return table(header, [row.format(*each) for each in values]).replace(",", "\t")


class Export(NamedTuple):
    format: str
    text: str
    source: str = "buoy"
    shows_losses: bool = True
    has_snr: bool = True


STACK = "The Things Stack v3"
EXPORTS = {
    "stack": Export(f"{STACK} uplinks", json_lines(stack_messages())),
    "stack storage": Export(
        f"{STACK} storage", json_lines({"result": m} for m in stack_messages())
    ),
    "stack events": Export(f"{STACK} events", stack_events()),
    "stack enveloped": Export(
        f"{STACK} uplinks", json_lines({"topic": "up", "payload": m} for m in stack_messages())
    ),
    "stack mqtt": Export(
        f"{STACK} uplinks in MQTT lines",
        "".join(f"v3/sea@ttn/devices/buoy/up {json.dumps(m)}\n" for m in stack_messages()),
    ),
    "v2 storage": Export(
        "The Things Network v2 storage",
        json.dumps(
            [{"device_id": "buoy", "raw": "AA==", "source": 1, "time": u.iso} for u in UPLINKS]
        ),
        shows_losses=False,
        has_snr=False,
    ),
    "chirpstack 4": Export("ChirpStack 4 events", json_lines(chirpstack_4())),
    "chirpstack 3": Export("ChirpStack 3 events", json_lines(chirpstack_3(True))),
    "chirpstack 3 gateways' times": Export("ChirpStack 3 events", json_lines(chirpstack_3(False))),
    "helium": Export("Helium uplinks", json_lines(helium())),
    "helium events": Export("Helium Console events", json.dumps(list(helium_events()))),
    "rockblock": Export(
        "RockBLOCK deliveries",
        table(
            "imei,serial,momsn,transmit_time,iridium_cep,data",
            [
                f"0300,1,{(65530 + u.counter) % 65536},{u.at:%y-%m-%d %H:%M:%S},8,00"
                for u in UPLINKS
            ],
        ),
        source="0300",
        has_snr=False,
    ),
    "rockblock messages": Export(
        "RockBLOCK messages",
        table(
            "Date Time (UTC),Device,Direction,Payload,Length (Bytes),Credits",
            [f"{u.at:%d/%b/%Y %H:%M:%S},buoy,MO,00,1,1" for u in UPLINKS]
            + ["15/Apr/2031 06:31:00,buoy,MT,00,1,1"],
        ),
        shows_losses=False,
        has_snr=False,
    ),
    "tinygs": Export(
        "TinyGS packets", json.dumps({"packets": list(tinygs_packets())}), "buoy", False
    ),
    "tinygs mqtt": Export(
        "TinyGS station messages in MQTT lines", "".join(tinygs_lines()), "buoy", False
    ),
    "thingspeak": Export("ThingSpeak feed", thingspeak(), "all", False),
    "thingspeak csv": Export(
        "ThingSpeak feed",
        table(
            "created_at,entry_id,field1",
            [f"{up.at:%Y-%m-%d %H:%M:%S} UTC,{n},3" for n, up in enumerate(UPLINKS)],
        ),
        "all",
        shows_losses=False,
        has_snr=False,
    ),
    "influx": Export("InfluxDB long format", influx()),
    "influx pivoted": Export(
        "InfluxDB table",
        table(
            ",result,table,_start,_time,device,snr",
            [f",_result,0,{UPLINKS[0].iso},{up.iso},buoy,{up.snr_db}" for up in UPLINKS],
        ),
        shows_losses=False,
    ),
    "grafana": Export(
        "Grafana long format",
        long_table("sep=;\nSeries;Time;Value", "radio.{name};{up.iso};{value}"),
        "all",
        False,
    ),
    "grafana rows": Export(
        "Grafana long format",
        long_table('"Time","Metric","Value"', "{up.unix_s}000,{name},{value} dB"),
        "all",
        False,
    ),
    "long": Export(
        "a long table of names and values",
        long_table("timestamp,node,variable,value", "{up.iso},buoy,{name},{value}"),
        shows_losses=False,
    ),
    "ns-3 downlink": Export(
        "ns-3 LTE SINR trace",
        ns3("% time,cellId,IMSI,RNTI,rsrp,sinr,ComponentCarrierId", "{},1,7,1,3e-13,{},0"),
        "7",
        False,
    ),
    "ns-3 uplink": Export(
        "ns-3 LTE SINR trace", ns3("% time,cellId,IMSI,RNTI,sinrLinear", "{},1,7,1,{}"), "7", False
    ),
    "ns-3 blocks": Export(
        "ns-3 RxPacketTrace",
        ns3("DL/UL,time,cellId,rnti,tbSize,SINR(dB),corrupt", "DL,{0},1,7,24,{2},0"),
        "7",
        False,
    ),
    "mqtt": Export("MQTT lines", table("sea/status online", mqtt("sea/buoy {json}")), "sea/buoy"),
    "mqtt timed": Export("MQTT lines", "\n".join(mqtt("{up.at:%Y-%m-%dT%H:%M:%S%z} buoy {json}"))),
}
