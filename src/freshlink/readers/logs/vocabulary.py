"""The plain names of the columns of logs and traces, the most telling first."""


def _times(*stems: str) -> tuple[str, ...]:
    # A bare "received" may be a yes or no beside the time itself.
    forms = ("{} at", "{} time", "{} timestamp", "{} ts", "time {}", "t {}", "{} date", "{}")
    return tuple(form.format(stem) for stem in stems for form in forms)


GENERATED = (
    *_times(
        *("generated", "generation", "gen", "sampled", "measured"),
        *("queued", "enqueued", "created", "sent", "send", "transmitted", "transmit", "tx"),
    ),
    "sample time",
    "measurement time",
)
RECEIVED = _times(
    *("received", "reception", "receive", "recv", "rx", "arrived", "arrival"),
    *("delivered", "delivery"),
)
ANY_TIME = ("date time", "time", "timestamp", "ts", "t", "date", "elapsed", "epoch", "millis")
SEQUENCE = (
    *("sequence", "sequence number", "sequence no", "sequence id", "seq", "seq no", "seq num"),
    *("seq nr", "seq id", "seq number", "fcnt", "fcnt up", "frame counter", "frame count"),
    *("counter", "packet counter", "message counter", "packet number", "momsn"),
)
SOURCE = (
    *("source", "source id", "src", "device", "device id", "dev eui", "device eui", "dev id"),
    *("device name", "node", "node id", "node name", "sensor", "sensor id", "sender", "sender id"),
    *("terminal", "terminal id", "tracker", "imei", "dev addr"),
)
LOST = ("lost", "dropped", "is lost", "is dropped", "drop")
DELIVERED = ("delivered", "received", "arrived", "is delivered", "is received")
GATEWAY = ("gateway", "gateway id", "gateway name", "gateway eui", "gw", "gw id", "receiver")
SNR = (
    "snr",
    "sinr",
    "lora snr",
    "lsnr",
    "rx snr",
    "es n0",
    "es no",
    "cnr",
    "signal to noise ratio",
)
