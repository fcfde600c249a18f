import csv
from decimal import Decimal
from pathlib import Path

import numpy as np

from freshlink.device.radios import RADIOS


def rows_of(name):
    text = (Path(__file__).parent / "data" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def exact_seconds(row):
    return float(Decimal(row["toa_ms_exact"]) / 1000)


def error_at(waveform, snr_db):
    return waveform.decoder.error(10 ** (np.asarray(snr_db) / 10), waveform.rate)


lora, lr_fhss, nb_iot = (RADIOS[name] for name in ("lora", "lr-fhss", "nb-iot"))
