"""What tests of simulated results share."""

import warnings
from pathlib import Path

import freshlink
from freshlink.readers.logs.trace import read_trace

DATA = Path(__file__).parent / "data"
EXAMPLES = Path(__file__).parents[1] / "examples"
REPRODUCTION = "freshlink reproduce --out paper --quick"
"""The manual's slowest example. Its own test runs it, so the manual's need not."""

# A half-width is at least 1.96 standard errors, so this many make at least 4.3 of them.
HALF_WIDTHS = 2.2


def scenario(*layers):
    """Return the default scenario under dictionaries of dotted keys."""
    return freshlink.Scenario().with_settings({k: v for layer in layers for k, v in layer.items()})


def erasure(block_error, load, delay=0, **protocol):
    return {
        "code.model": "erasure",
        "code.block_error": block_error,
        "traffic.arrival_probability": load,
        "link.feedback_delay_slots": delay,
    } | {f"protocol.{key}": value for key, value in protocol.items()}


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=freshlink.FreshlinkWarning):
        return function(*arguments, **keywords)


def simulated(*layers):
    """Return each scheme's entry in the JSON."""
    document = quietly(freshlink.simulate, scenario(*layers), workers=1).to_dict()
    return {entry["scheme"]: entry for entry in document["results"]}


def analyzed(*layers):
    return quietly(freshlink.analyze, scenario(*layers)).to_dict()


def read_snr_trace(path, column, **options):
    return read_trace(path, column, **options).snr_db


def assert_near(estimate, expected, other_half_width=0.0, what=""):
    """Check a mean against a value, or another estimate, within their sampling error."""
    if isinstance(expected, dict):
        expected, other_half_width = expected["mean"], expected["ci95"]
    tolerance = HALF_WIDTHS * (estimate["ci95"] ** 2 + other_half_width**2) ** 0.5 + 1e-9
    assert abs(estimate["mean"] - expected) <= tolerance, (what, estimate, expected)
