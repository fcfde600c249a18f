"""Sweeps on the real grids, with results that a test invents."""

import itertools
from types import SimpleNamespace

from freshlink.metrics.estimates import Estimate
from freshlink.paper.evidence import coordinates
from freshlink.paper.experiments import experiments

_METRICS = ("c_aoei", "aoi", "efficiency", "updates_per_block", "delivery_ratio", "duty_cycle")


def point(settings, scheme, invent, ci95=1e-5):
    """`invent` takes the point's coordinates, and returns metrics and perhaps a `block_error`."""
    made = SimpleNamespace(settings=settings, scheme=scheme, result=SimpleNamespace(scheme=scheme))
    values = dict.fromkeys(_METRICS, 1.0) | invent(SimpleNamespace(**coordinates(made)))
    # Unless the test says otherwise, no update shrinks.
    values.setdefault("goodput", values["updates_per_block"] * values["duty_cycle"])
    made.system = SimpleNamespace(
        delays=SimpleNamespace(transit_slots=0),
        channel=SimpleNamespace(block_errors=[values.pop("block_error", 0.3)], backtrack_error=0.2),
    )
    made.result.metrics = {name: Estimate(value, ci95) for name, value in values.items()}
    return made


def sweeps(inventors, ci95=1e-5):
    return {
        each.name: SimpleNamespace(
            points=[
                point(dict(zip(each.grid, values, strict=True)), scheme, inventors[each.name], ci95)
                for values in itertools.product(*each.grid.values())
                for scheme in each.settings["protocol.schemes"]
            ]
        )
        for each in experiments()
        if each.name in inventors
    }
