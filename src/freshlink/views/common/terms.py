"""The one table of terms. Reports and the explorer define those that they show."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    meaning: str
    pattern: str = ""
    """How it is written, if not always as its name."""


TERMS = {
    "aoi": Term(
        "AoI",
        "Age of information: how old the newest update at the receiver is, averaged over time. "
        "Lower is fresher.",
    ),
    "c_aoei": Term(
        "C-AoEI",
        "Cross-layer age of error information: how old the receiver's newest update is on "
        "average, except that updates recovered together count with the oldest of them. Lower is "
        "fresher.",
    ),
    "peak_aoi": Term("peak AoI", "The mean age just before a newer update arrives."),
    "aoi_p99": Term("99% AoI", "The age that is exceeded for 1% of the time."),
    "latency": Term("latency", "The mean time from making an update to receiving it."),
    "latency_p50": Term("median latency", "Half of the delivered updates arrive within this time."),
    "latency_p95": Term("95% latency", "95% of the delivered updates arrive within this time."),
    "delivery_ratio": Term(
        "delivery", "The share of updates that arrive at all.", r"deliver(y|s|ed)"
    ),
    "duty_cycle": Term(
        "duty cycle", "The share of the time in which the device sends.", "duty cycle|airtime"
    ),
    "updates_per_block": Term(
        "updates per block",
        "Updates delivered for each block sent. At 1, no block is lost or wasted.",
    ),
    "efficiency": Term(
        "efficiency",
        "Updates delivered for each block that was decoded. It ignores lost blocks, so it can be "
        "1 even when the delivery is low.",
    ),
    "goodput": Term("goodput", "Delivered bits per channel use, including idle time."),
    "power_mw": Term(
        "power", "The device's mean power, including listening and sleep.", r"power \(mW"
    ),
    "battery_years": Term(
        "battery life", "Years until the battery's usable charge is gone.", "battery"
    ),
    "cost_per_year": Term(
        "cost a year",
        "The fees and the price of all decoded blocks, in your currency.",
        "cost a year",
    ),
    "offered_load": Term(
        "offered load",
        "How many of the fleet's blocks are on one channel at a time, on average, while a "
        "satellite is in view.",
    ),
    "collision_share": Term(
        "losses by collision",
        "The share of lost blocks that were lost only because of a collision.",
    ),
    "ack_load": Term("ACK load", "The mean number of ACKs on the air at one satellite."),
    "aloha": Term("ALOHA", "Each device sends at any time, and blocks that overlap collide."),
    "capture": Term("capture", "A block survives a collision if it is strong enough."),
    "jitter": Term("jitter", "A random wait before a retry and at the start of a pass."),
    "update": Term("update", "One reading or message that the device sends.", "updates?"),
    "block": Term("block", "One packet on the air. An update may take several.", "blocks?"),
    "slot": Term("slot", "The time that one block is on the air.", "slots?"),
    "scheme": Term("scheme", "A rule for what to send, and what to send again.", "schemes?"),
    "block_error": Term("block error", "The share of blocks that fail.", "block error|BLER"),
    "harq": Term(
        "HARQ",
        "Hybrid automatic repeat request: the receiver keeps a failed block and combines it with "
        "its retries, which are copies (cc) or new parity (ir). In layered HARQ (lharq), a new "
        "update's block carries part of a failed one.",
        r"l?harq",
    ),
    "backtracking": Term(
        "backtracking", "Decoding a failed block again, with bits that a later block carried."
    ),
    "coded_packet": Term(
        "coded packet",
        "A mix of several updates, which can repair whichever of them was lost.",
        "coded packets?|mixes",
    ),
    "front": Term("front", "The best trade-offs: no other choice is better on both axes."),
    "closed_form": Term(
        "closed form", "An exact value from a formula, with no simulation.", "closed forms?"
    ),
    "pass": Term("pass", "A time in which a satellite is in view.", "passes"),
    "gateway": Term("gateway", "A ground station that downloads a satellite's data.", "gateways?"),
    "elevation": Term("elevation", "A satellite's angle above the horizon."),
    "snr": Term("SNR", "Signal-to-noise ratio."),
    "es_n0": Term("Es/N0", "The signal-to-noise ratio of one symbol, before fading."),
    "sinr": Term("SINR", "The ratio of the signal to interference and noise, after fading."),
    "fading": Term(
        "shadowed-Rician",
        "Fading with a direct path of mean power Ω (omega) and scattered power 2b. A lower m "
        "means more shadowing.",
    ),
    "ks_distance": Term(
        "KS distance", "The largest gap between the measured and fitted distributions; 0 is exact."
    ),
    "ldpc": Term("LDPC", "Low-density parity-check code, the error-correcting code of 5G."),
    "crc": Term("CRC", "Cyclic redundancy check: bits that reveal a wrongly decoded block."),
    "known_bits": Term("known bits", "Bits of a block that the decoder already knows."),
    "eirp": Term("EIRP", "Transmit power plus antenna gain, in dB."),
    "g_over_t": Term("G/T", "The receiving antenna's gain divided by its noise temperature."),
    "interval": Term("±", "The half-width of a 95% confidence interval."),
}
"""Those of metrics are under the metrics' names."""


def terms_in(text: str) -> list[Term]:
    """Return the terms that a text uses.

    >>> [term.name for term in terms_in("C-AoEI 3 ±1 ms on little airtime")]
    ['C-AoEI', 'duty cycle', '±']
    """
    return [
        term
        for term in TERMS.values()
        if re.search(rf"(?<![a-z_])({term.pattern or re.escape(term.name)})(?![a-z_])", text, re.I)
    ]
