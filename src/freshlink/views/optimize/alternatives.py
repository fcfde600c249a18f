"""What batches or readings on demand would save, beside the optimiser's winner."""

from freshlink.results.recommendation import Candidate, Recommendation
from freshlink.views.common.metric_columns import age_text, estimate_text
from freshlink.views.common.text import listed, percentage, setting_text
from freshlink.views.runs.explanations import rule_text

GIVES_UP = "A plan gives up readings at even intervals."
_NOTABLE = 0.01
_COMPARED = {  # the words for less, and for more
    "aoi_s": ("is {} fresher", "is {} staler"),
    "power_mw": ("uses {} less energy", "uses {} more energy"),
    "cost_per_year": ("costs {} less", "costs {} more"),
}


def alternative_sentences(found: Recommendation) -> list[str]:
    return [_sentence(each, found.nearest) for each in found.alternatives]


def _sentence(offer: Candidate, winner: Candidate) -> str:
    system, is_on_demand = offer.system, offer.system.scenario.traffic.on_demand
    changes = []
    for name, (less, more) in _COMPARED.items():
        own, usual = (getattr(each, name).mean for each in (offer, winner))
        if own and usual and abs(own / usual - 1) >= _NOTABLE:
            changes.append((less if own < usual else more).format(percentage(abs(own / usual - 1))))
    figures = f"AoI {age_text(offer.metrics, 'aoi', with_interval=True)}"
    if offer.battery_years.mean:
        figures += f", {estimate_text('battery_years', offer.battery_years)} years of battery"
    keys = ", ".join(f"{key} = {setting_text(value, key)}" for key, value in offer.settings.items())
    return (
        f"With {'readings on demand' if is_on_demand else 'batches'}, {offer.scheme} "
        f"{listed(changes or ['does as well'])}: {figures}. To choose it, set {keys}. In firmware: "
        f"{rule_text(system, system.scenario.scheme(offer.scheme))}."
        + f" {GIVES_UP}"
        * is_on_demand
    )
