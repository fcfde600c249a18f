"""`freshlink.measure`."""

import pandas as pd

from freshlink.analysis.log_ages import measure_log
from freshlink.api.result import Result
from freshlink.readers.tables.text import File
from freshlink.results.log_ages import LogAges
from freshlink.views.logs.ages import LogView


class Measurement(Result, LogAges):
    """Each source's figures, by name or position: `result["buoy-7"].aoi_s`."""

    @property
    def view(self) -> LogView:
        return LogView(self)


def measure(
    log: File | pd.DataFrame,
    *,
    generated: str | int | None = None,
    received: str | int | None = None,
    sequence: str | int | None = None,
    source: str | int | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
) -> Measurement:
    """Measure ages, latency and delivery for each source of a packet log.

    Args:
        log: A path, an open file or a data frame. Services' exports need no other argument.
        generated: The column of generation times, by name or by number from 1; "none" if the
            log has no such column.
        received: The column of reception times.
        sequence: The column of sequence numbers, or "none".
        source: The column of device names, or "none".
        date_order: "dmy", "mdy" or "ymd", for a date like 01/02/2024.
        time_zone: The zone of dates that have none, such as "Europe/Paris".

    Returns:
        The sources, each with `aoi_s`, `peak_aoi_s` (the mean of the peaks), `worst_aoi_s`,
        `c_aoei_s` and `latency_s` in seconds, `delivery_ratio` and counts. Ages are taken from the
        first reception to the last.

    >>> log = pd.DataFrame({"generated_s": [0, 10, 20], "received_s": [2, None, 24]})
    >>> (device,) = measure(log)
    >>> device.delivered, device.aoi_s, device.latency_s
    (2, 13.0, 3.0)
    """
    columns = {"generated": generated, "received": received, "sequence": sequence, "source": source}
    flags = columns | {"date_order": date_order, "time_zone": time_zone}
    return Measurement.of(measure_log(log, flags))
