"""All that closed forms say of a link."""

import math
from typing import Any

import numpy as np

from freshlink.analysis import theorems
from freshlink.analysis.closed_forms import closed_forms, overall_closed_forms, round_errors
from freshlink.errors import warn
from freshlink.link.propagation import budget_terms, geometry_of
from freshlink.link.resolution import unbatched
from freshlink.link.scenario_warnings import uses_budget
from freshlink.link.system import System
from freshlink.results.comparison import ExactComparison, Part, SchemeResult, SinrLaw
from freshlink.results.metered import all_metrics, exact_metrics


def analyze_system(system: System) -> ExactComparison:
    scenario = system.scenario
    if not system.channel.is_memoryless or scenario.adaptation.table:
        warn("closed forms need independent slots, one rate and fixed settings; use `run` here")
    elif max(system.channel.block_errors) == 1:
        warn("nothing decodes on this link, so the age has no finite mean")
    budget = geometry_of(scenario)
    return ExactComparison(
        system,
        [_scheme_result(unbatched(system, name), name) for name in system.schemes],
        budget=budget_terms(budget) if budget and uses_budget(scenario) else None,
        theorems=_theorem_values(system),
        sinr=_sinr_law(system),
    )


def _scheme_result(system: System, name: str) -> SchemeResult:
    scheme = system.scenario.scheme(name)
    served = system.stations if len(system.stations) > 1 else ()
    stations = [
        Part(station.name, all_metrics(exact_metrics(closed_forms(system, scheme, index))))
        for index, station in enumerate(served)
    ]
    overall = all_metrics(exact_metrics(overall_closed_forms(system, scheme)))
    return SchemeResult(name, overall, stations)


def _theorem_values(system: System) -> dict[str, Any]:
    is_alone = len(system.stations) == 1 and not system.fleet
    applies = system.scenario.has_soft_values and system.channel.is_memoryless and is_alone
    errors = round_errors(system) if applies else None
    if errors is None or errors[0][0] == 1:
        return {"theorem_1": None, "theorem_2": None, "theorem_3": None}
    cycle = theorems.theorem_1(*errors)
    protocol, backtrack_error = system.scenario.protocol, errors[1][0]
    # The paper's model ties ε to P_BT and N to the backlog; take it at full depth, with i = 1.
    backlog, second, third = protocol.max_rounds - 1, None, None
    if backlog > 1 and 1e-6 < backtrack_error < 1:
        received = backlog / backtrack_error
        beta = theorems.decay_for_target(protocol.oldest_weight, 1, received, backtrack_error)
        third = {"backlog": backlog, "oldest_weight": protocol.oldest_weight, "beta": beta}
        beta = beta if protocol.beta == "auto" else float(protocol.beta)
        if 0 < beta * (backlog - 1) < 700:
            weight = math.exp(-beta * (backlog - 1))
            slopes = theorems.sensitivities(weight, beta, 1, received)
            second = {"backlog": backlog, "beta": beta, "weight": weight, **slopes._asdict()}
    first = cycle._asdict() | {"average_age": cycle.average_age}
    return {"theorem_1": first, "theorem_2": second, "theorem_3": third}


def _sinr_law(system: System) -> SinrLaw | None:
    timeline = system.stations[0].timeline
    if system.scenario.has_fixed_loss or system.channel.beams or not timeline.is_steady:
        return None
    conditions = timeline.conditions()
    mean_gain = conditions.fading.mean_gain if conditions.fading else 1.0
    middle_db = round(10 * math.log10(conditions.snr * mean_gain / (1 + sum(conditions.inrs))))
    sinr_db = middle_db + np.arange(-30.0, 15.5, 0.5)
    sinr = 10 ** (sinr_db / 10)
    density = conditions.density(sinr)
    per_db = None if density is None else density * sinr * math.log(10) / 10
    return SinrLaw(sinr_db, per_db, conditions.distribution(sinr))
