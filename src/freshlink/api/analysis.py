"""`freshlink.analyze`."""

from collections.abc import Mapping
from typing import Any

from freshlink.analysis.link_analysis import analyze_system
from freshlink.api.result import Result
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.results.comparison import ExactComparison, SchemeResult
from freshlink.scenario.model import ScenarioSource, as_scenario
from freshlink.views.runs.exact import ExactView


class Analysis(Result, ExactComparison):
    """Each scheme's closed forms, by name or position: `result["once"].aoi_s.mean`."""

    @property
    def view(self) -> ExactView:
        return ExactView(self)

    @property
    def best(self) -> SchemeResult | None:
        """The best trade-off among the schemes that have closed forms; None if none has them."""
        return self.view.choice()


def analyze(
    scenario: ScenarioSource = "leo600", settings: Mapping[str, Any] | None = None
) -> Analysis:
    """Give a scenario's metrics from closed forms, at once and without simulating.

    Args:
        scenario: A `Scenario`, a TOML file or the name of a preset.
        settings: Keys to change in it, such as `{"traffic.period_s": "10 min"}`.

    Returns:
        The same as `simulate`, with intervals of 0. A metric that has no closed form on this link
        has a mean of None. `.budget` itemises the link budget in dB, if the scenario has one.

    >>> result = analyze("leo600", {"traffic.period_s": "10 min"})
    >>> round(result["once"].aoi_s.mean, 1), round(result.budget.snr_db, 1)
    (353.8, 6.6)
    """
    system = resolve(as_scenario(scenario, settings))
    warn_about(system.scenario)
    return Analysis.of(analyze_system(system))
