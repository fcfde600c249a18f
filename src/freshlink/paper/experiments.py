"""The bundled experiments: a scenario and a sweep for each figure, and a run for each part."""

import shlex
import statistics
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

from freshlink.metrics.estimates import Estimate
from freshlink.paper.evidence import Value, value_of
from freshlink.results.claims import Contribution
from freshlink.results.grid import Point
from freshlink.scenario.model import Scenario
from freshlink.scenario.overrides import parse_grid

_VARIANT_SHARE = 0.1  # of a figure's slots: each slot of a variant precodes four beams


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    vary: Sequence[str]
    settings: Mapping[str, Any]
    metrics: Sequence[str] = ("c_aoei",)
    has_figure: bool = True
    caption: str = ""
    share: float = 1.0
    """Its length, as a share of the run's slots."""

    @property
    def grid(self) -> dict[str, list[Any]]:
        return parse_grid(self.vary)

    @property
    def command(self) -> str:
        flags = [("--vary", each) for each in self.vary] + [("--metric", m) for m in self.metrics]
        words = ["freshlink", "sweep", f"{self.name}.toml", *(w for flag in flags for w in flag)]
        return shlex.join([*words, "--without-transit", "--plot", f"{self.name}.png"])

    def scenario(self, slots: int) -> Scenario:
        """Return the scenario at the sweep's first point."""
        first = {key: values[0] for key, values in self.grid.items()}
        length = {"name": self.title, "run.slots": round(self.share * slots)}
        return Scenario.load("paper", {**self.settings, **first, **length})

    def scenario_file(self, slots: int) -> str:
        return (
            f"# Edit this, and make the figure again with:\n# {self.command}\n"
            + self.scenario(slots).to_toml()
        )


def experiments() -> list[Experiment]:
    text = (files("freshlink.paper") / "experiments.toml").read_text(encoding="utf-8")
    return [Experiment(name, **fields) for name, fields in tomllib.loads(text).items()]


class Variant(NamedTuple):
    """`paper-network` with one part of the paper's system switched off."""

    name: str
    part: str
    instead: str
    settings: Mapping[str, Any]

    @property
    def command(self) -> str:
        return f"freshlink run {self.name}.toml"

    def scenario(self, slots: int) -> Scenario:
        length = {"name": self.name, "run.slots": round(_VARIANT_SHARE * slots)}
        return Scenario.load(
            "paper-network", {"protocol.schemes": ["coded-lharq"], **self.settings, **length}
        )

    def scenario_file(self, slots: int) -> str:
        header = f"# Edit this, and run it again with:\n# {self.command}\n"
        return header + self.scenario(slots).to_toml()


# What stands in for a part is freshlink's default, or what the preset `paper` has.
VARIANTS = (
    Variant("parts_all", "none", "everything on", {}),
    Variant("parts_no_rates", "rate adaptation", "R = 0.5", {"code.rate": 0.5}),
    Variant("parts_no_lharq", "L-HARQ", "coded", {"protocol.schemes": ["coded"]}),
    Variant(
        "parts_no_coding",
        "packet coding",
        "lharq",
        {"protocol.schemes": ["lharq"], "protocol.beta": None},
    ),
    Variant("parts_no_adaptive_beta", "adaptive β", "β = 1", {"protocol.beta": 1}),
    Variant("parts_no_beams", "beams", "stations take turns", {"network.mode": "shared"}),
    Variant(
        "parts_no_power_control",
        "power control",
        "each at -5 dBm",
        {"network.power_control_sinr_db": None, "network.power_dbm": -5},
    ),
    Variant("parts_no_relay", "the relay", "a direct link", {"relays": None}),
    Variant("parts_no_sub_packets", "sub-packets", "L = 1", {"code.sub_packets": 1}),
)


def contributions(points: Sequence[Point]) -> list[Contribution]:
    """Return what each part contributes. `points` has the result of each of `VARIANTS`."""
    found = list(map(_metrics, points))
    whole = found[0]
    return [
        Contribution(
            variant.part,
            variant.instead,
            variant.command,
            {name: Estimate(*value) for name, value in own.items()},
            {
                name: Estimate(*value.percent_above(whole[name]))
                for name, value in own.items()
                if own is not whole
            },
        )
        for variant, own in zip(VARIANTS, found, strict=True)
    ]


def _metrics(point: Point) -> dict[str, Value]:
    # Overall goodput is a sum over stations that share a channel, but a mean over beams.
    goodputs = [Value.of(station.metrics["goodput"]) for station in point.result.stations]
    return {
        "c_aoei": value_of(point, "c_aoei"),
        "latency": Value.of(point.metrics["latency"]),  # with transit, where a relay shows
        "updates_per_block": value_of(point, "updates_per_block"),
        "delivery_ratio": value_of(point, "delivery_ratio"),
        "goodput": Value(*map(statistics.fmean, zip(*goodputs, strict=True))),
    }
