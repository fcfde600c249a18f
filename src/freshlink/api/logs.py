"""`freshlink.measure` and `freshlink.calibrate`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from freshlink.analysis.device_log import read_device_log
from freshlink.analysis.log_ages import measure_log
from freshlink.api.result import Result
from freshlink.readers.tables.text import File
from freshlink.results.calibration import Calibration
from freshlink.results.log_ages import LogAges
from freshlink.scenario.model import ScenarioSource, as_scenario
from freshlink.views.logs.ages import LogView
from freshlink.views.logs.calibration import CalibrationView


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
        `aoi_p99_s`, `c_aoei_s`, `latency_s`, `latency_p50_s` and `latency_p95_s` in seconds,
        `delivery_ratio` and counts. Ages are taken from the first reception to the last.

    >>> log = pd.DataFrame({"generated_s": [0, 10, 20], "received_s": [2, None, 24]})
    >>> (device,) = measure(log)
    >>> device.delivered, device.aoi_s, device.latency_s
    (2, 13.0, 3.0)
    """
    columns = {"generated": generated, "received": received, "sequence": sequence, "source": source}
    flags = columns | {"date_order": date_order, "time_zone": time_zone}
    return Measurement.of(measure_log(log, flags))


class Calibrated(Result, Calibration):
    """`.settings` are the fitted keys, `.ranges` their plausible ranges, `.scenario` has both."""

    @property
    def view(self) -> CalibrationView:
        return CalibrationView(self)


def calibrate(
    scenario: ScenarioSource,
    log: File | pd.DataFrame,
    *,
    tune: Mapping[str, Any] | Iterable[str] = (),
    attempts: str | int | None = None,
    device: str | None = None,
    generated: str | int | None = None,
    received: str | int | None = None,
    sequence: str | int | None = None,
    source: str | int | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Calibrated:
    """Fit some keys of a scenario, so that its simulation matches one device's log.

    Args:
        scenario: A `Scenario`, a TOML file or the name of a preset. Its span and its traffic are
            replaced by the log's.
        log: What `measure` takes. It must have generation times.
        tune: The keys to fit, each with a `(low, high)` tuple or a list, as for `optimize`.
        attempts: The column that counts each update's attempts, or "none". By default it is found
            by its name.
        device: The device to fit, if the log has several.
        generated, received, sequence, date_order, time_zone: As for `measure`.
        source: The column of device names, as for `measure`, or else the name of the device.
        workers: Threads to use; by default one a core.
        progress: A function that is told the fraction done.

    Returns:
        `.settings` and `.ranges` by dotted key; `.scenario`, ready to run or save; `.measured` and
        `.simulated`; `.is_poor`; and `.held_out`, the test on the log's second half.
    """
    from freshlink.study.calibration import calibrated  # `measure` need not load the simulator
    from freshlink.study.execution import Execution
    from freshlink.study.preparation import tuned_axes

    base = as_scenario(scenario)
    tuned = tuned_axes(base, tune)
    columns = {"generated": generated, "received": received, "sequence": sequence, "source": source}
    flags = columns | {"date_order": date_order, "time_zone": time_zone}
    device_log = read_device_log(log, flags, device, attempts)
    return Calibrated.of(calibrated(base, device_log, tuned, Execution(workers), progress))
