"""The paper's execution-time table, measured on this machine through the public `Sender`."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from freshlink.channel.beams import estimate_channels, pilot_matrix
from freshlink.paper.rules import Judgement, untestable
from freshlink.results.claims import Timing
from freshlink.scenario.model import Scenario
from freshlink.transport import wire
from freshlink.transport.formats import Standard
from freshlink.transport.sender import Sender

PAYLOAD_BYTES = 32
TOTAL_BUDGET_MS = 0.30


def measure_timings(backlog: int = 100, calls: int = 10_000) -> list[Timing]:
    """Time each step with `backlog` unacknowledged packets, and then all of them in one slot."""
    estimate, (prepare, adapt, select) = _estimation(), _coding_slot(backlog)
    decide = _sender(backlog, {"protocol.send_threshold": 1}).tick

    def whole_slot() -> None:
        estimate()
        adapt()
        select()

    def feedback_after_a_tick() -> None:
        select()
        prepare()

    steps: list[tuple[str, float, Callable[[], object], Callable[[], object]]] = [
        ("CSI estimation (MMSE, 4 by 4)", 0.10, estimate, lambda: None),
        ("Transmission decision", 0.08, decide, lambda: None),
        ("Decision, selection and framing", 0.05, select, lambda: None),
        ("Feedback and adaptation (1024 entries)", 0.07, adapt, feedback_after_a_tick),
        ("All of them in one slot", TOTAL_BUDGET_MS, whole_slot, prepare),
    ]
    return [
        Timing(name, budget, *_time(step, before, calls)) for name, budget, step, before in steps
    ]


def timing_claim(timings: list[Timing]) -> Judgement:
    """Report our times. Faster or slower, they say nothing about the paper's hardware."""
    total = timings[-1]
    return untestable(
        f"the paper's time is partly an FPGA's. In Python on this machine the median is "
        f"{total.median_ms:.3f} ms, 99.9% are within {total.p999_ms:.3f} ms, and the longest is "
        f"{total.max_ms:.3f} ms",
        f"a worst case above or below {total.budget_ms:.2f} ms on the paper's hardware",
    )


def _time(step: Callable[[], object], before: Callable[[], object], calls: int) -> list[float]:
    durations_ns = np.empty(calls)
    for index in range(-100, calls):  # the first hundred warm the caches, and are overwritten
        before()
        start = time.perf_counter_ns()
        step()
        durations_ns[index % calls] = time.perf_counter_ns() - start
    return [float(each) for each in np.percentile(durations_ns, [50, 99.9, 100]) / 1e6]


def _estimation() -> Callable[[], object]:
    pilots = pilot_matrix(4, 100.0)
    received = np.random.default_rng(1).standard_normal((4, 8)).view(np.complex128)
    return lambda: estimate_channels(received, pilots)


def _sender(backlog: int, settings: dict[str, Any]) -> Sender:
    link = {"protocol.window": backlog, "link.feedback_delay_slots": 33, "protocol.beta": 0}
    sender = Sender("coded", Scenario().with_settings(link | settings), session=1)
    for index in range(backlog):
        sender.tick(index.to_bytes(2) * (PAYLOAD_BYTES // 2))
    return sender


def _coding_slot(
    backlog: int,
) -> tuple[Callable[[], None], Callable[[], None], Callable[[], object]]:
    """Return steps of a sender whose packets all stay unacknowledged, and all go in each packet."""
    table = [{"block_error": error} for error in np.linspace(0.001, 0.999, 1024)]
    sender = _sender(backlog, {"protocol.send_threshold": 0, "adaptation.table": table})
    feedback = b""

    def prepare() -> None:
        nonlocal feedback
        seen = sender.counts["frames"]
        feedback = Standard().write_feedback(wire.Feedback(wire.FEEDBACK, 1, 1, seen, seen // 2))

    return prepare, lambda: sender.hear(feedback), sender.tick
