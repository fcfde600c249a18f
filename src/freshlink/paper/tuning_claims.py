"""The claims of the paper's Fig. 10, on the send threshold and β."""

from freshlink.paper import rules
from freshlink.paper.duels import EFFICIENCIES
from freshlink.paper.evidence import UNITS, Value, coordinates, curves, place_name, select, value_of
from freshlink.paper.rules import FALLS, RISES, SLACK, Judgement, agrees, by_both_measures, reading
from freshlink.results.grid import Grid, Point

_MOST_PRICE_SLOTS = (1 + SLACK) * 3 / 7
_EFFICIENCIES = ("efficiency", "bits_per_decoded_block")


def tuning_claims(tuning: Grid, repeat: Point) -> dict[str, Judgement]:
    """`repeat` is the traditional strategy on the same link."""
    # At a threshold of 1 nothing is coded, so β could not matter and U/S could only be 1.
    coding = [point for point in tuning.points if coordinates(point)["send_threshold"] < 1]

    def along(key: str, metric: str, direction: int) -> Judgement:
        points = tuning.points if (key, metric) == ("send_threshold", "c_aoei") else coding
        return rules.trend(direction, curves(points, key, metric), UNITS[metric])

    def efficiency_along(key: str, direction: int) -> Judgement:
        return by_both_measures(*(along(key, metric, direction) for metric in _EFFICIENCIES))

    def silent_lead(metric: str) -> Judgement:
        lead = value_of(silent, metric).percent_above(
            max(value_of(each, metric) for each in coding)
        )
        return rules.at_least(-1, {"over the best other setting": lead}, "%", "a lead")

    (silent,) = select(tuning, send_threshold=1, beta=1)
    success = Value(1 - silent.system.channel.block_errors[0])
    delivery = value_of(silent, "delivery_ratio").percent_above(success)
    greedy = {
        _name(point): value_of(point, "c_aoei").percent_above(value_of(repeat, "c_aoei"))
        for point in coding
        if coordinates(point)["beta"] == 100
    }
    return {
        "efficiency_by_threshold": efficiency_along("send_threshold", RISES),
        "age_by_threshold": along("send_threshold", "c_aoei", RISES),
        "efficiency_by_beta": efficiency_along("beta", FALLS),
        "age_by_beta": along("beta", "c_aoei", FALLS),
        "delivery_by_beta": along("beta", "delivery_ratio", FALLS),
        "silent_efficiency": by_both_measures(*map(silent_lead, EFFICIENCIES)),
        "silent_delivery": agrees(100 * SLACK, {"delivery above that chance": delivery}),
        "greedy": agrees(5, greedy),
        "price": by_both_measures(
            *(_price_claim([*coding, silent], repeat, metric) for metric in _EFFICIENCIES)
        ),
    }


def _price_claim(points: list[Point], repeat: Point, efficiency: str) -> Judgement:
    """The paper names no setting, so each one is a point that counts for or against."""

    def excess(point: Point, metric: str) -> Value:
        return value_of(point, metric).minus(value_of(repeat, metric))

    prices = {_name(point): excess(point, "c_aoei") for point in points}
    readings = {
        _name(point): rules.all_of(
            [reading(excess(point, metric), low=0) for metric in (efficiency, "delivery_ratio")]
            + [reading(prices[_name(point)], high=_MOST_PRICE_SLOTS)]
        )
        for point in points
    }
    goal = f"both for at most {_MOST_PRICE_SLOTS:.2f} slots"
    pro, con = f"a setting that improves {goal}", f"a setting that does not improve {goal}"
    measured = f"a C-AoEI above repeat's by {rules.span(prices, 'slots')}"
    return rules.judge(readings, measured, pro, con, "settings")


def _name(point: Point) -> str:
    return place_name({key: coordinates(point)[key] for key in ("send_threshold", "beta")})
