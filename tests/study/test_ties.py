"""Which of two tuned schemes that do all but the same is recommended."""

from types import SimpleNamespace

import pytest

from freshlink.protocol.schemes import SCHEMES
from freshlink.results.goal import Goal
from freshlink.results.metered import exact_metrics
from freshlink.study.ranking import simplest_first


def trial(scheme, **changes):
    metrics = exact_metrics({"aoi_s": 100, "duty_cycle": 0.1, "delivery_ratio": 0.9} | changes)
    job = SimpleNamespace(definition=SCHEMES[scheme])
    return SimpleNamespace(job=job, metrics=metrics, evidence=metrics)


@pytest.mark.parametrize(
    ("changes", "winner"),
    [
        ({"aoi_s": 100.01}, "repeat"),
        ({"aoi_s": 100.1}, "least-age"),
        ({"aoi_s": 100.01, "delivery_ratio": 0.8}, "least-age"),
        ({"aoi_s": 100.01, "duty_cycle": 0.10001}, "least-age"),  # over the limit
    ],
)
def test_the_simpler_wins_only_if_it_does_the_same_within_the_limits(changes, winner):
    ranked = [trial("least-age"), trial("repeat", **changes)]
    ordered = simplest_first(ranked, Goal.parse("aoi", None, ["duty_cycle<=0.1"]))
    assert (ordered[0].job.definition.name, len(ordered)) == (winner, 2)
