"""The claims of the paper's Figs. 7 to 9 and 11: SNR, channel knowledge, rounds and stations."""

from collections.abc import Mapping

from freshlink.paper.evidence import Value, at, curves, select
from freshlink.paper.rules import FALLS, RISES, SLACK, Judgement, agrees, judge, reading, trend
from freshlink.results.grid import Grid


def snr_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    threshold, csi, rounds = sweeps["threshold"], sweeps["csi"], sweeps["rounds"]
    lharq, harq = (select(threshold, scheme=name) for name in ("lharq", "harq-ir"))

    def gain_curves(key: str) -> dict[str, list[Value]]:
        theirs = curves(harq, key)
        return {
            name: [other.minus(value) for other, value in zip(theirs[name], values, strict=True)]
            for name, values in curves(lharq, key).items()
        }

    def along_rounds(snr_db: float) -> dict[str, list[Value]]:
        return curves(select(rounds, snr_db=snr_db), "max_rounds")

    deepest = at(rounds, snr_db=24, max_rounds=8).percent_above(at(rounds, snr_db=24, max_rounds=1))
    return {
        "snr": trend(FALLS, curves(lharq, "snr_db"), "slots"),
        "decoding_threshold": trend(RISES, curves(lharq, "threshold_db"), "slots"),
        "gain_by_threshold": trend(RISES, gain_curves("threshold_db"), "slots", is_gain=True),
        "gain_by_snr": trend(FALLS, gain_curves("snr_db"), "slots", is_gain=True),
        "csi": trend(FALLS, curves(csi.points, "correlation"), "slots"),
        "csi_by_snr": _fading_effect(csi),
        "rounds_low_snr": trend(FALLS, along_rounds(-6), "slots"),
        "rounds_high_snr": trend(RISES, along_rounds(6), "slots"),
        "rounds_highest_snr": agrees(1, {"K = 8 against 1": deepest}),
    }


def _fading_effect(csi: Grid) -> Judgement:
    low, high = (
        at(csi, snr_db=level, correlation=0.5).minus(at(csi, snr_db=level, correlation=0.99))
        for level in (-8, 16)
    )
    margin = Value(SLACK * low.mean, SLACK * low.ci95).minus(high.size)
    return judge(
        {"": reading(margin, low=0)},
        f"worth {low} slots at -8 dB and {high} slots at 16 dB",
        *(f"{word} than a tenth of a benefit left at 16 dB" for word in ("less", "more")),
    )


def station_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    mixing, schemes = sweeps["stations_mixing"].points, sweeps["stations_schemes"].points
    return {
        "stations": trend(RISES, curves(schemes, "count"), "slots"),
        "mixing": trend(FALLS, curves(mixing, "mixing_rate"), "slots"),
        "plain_lharq": trend(FALLS, curves(schemes, "scheme"), "slots"),
    }
