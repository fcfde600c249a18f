"""What a fleet's sums say of its channels, and the warnings that follow."""

from collections.abc import Callable, Sequence

from freshlink.arrays import Floats
from freshlink.errors import warn
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.metrics.estimates import AGE_METRICS, UNDEFINED, Metrics, ratio_of, with_seconds
from freshlink.results.comparison import Congestion, SchemeResult
from freshlink.simulation.fleet import replication as columns

_CROWDED_SHARE = 0.8  # of the blocks that could have decoded
_RETRYING_BLOCKS_PER_UPDATE = 1.5
_MOST_UNHEARD_SHARE = 0.02


def air_metrics(sums: Floats) -> Metrics:
    """`sums` has the three rows of each replication."""
    air = sums[:, columns.THE_AIR]
    lengths = air[:, columns.CHANNEL_SLOTS]
    return {
        "offered_load": ratio_of(air[:, columns.AIRTIME], lengths, lengths),
        "collision_share": ratio_of(air[:, columns.COLLIDED], air[:, columns.LOST], lengths),
    }


def congestion_of(system: System, sums: Floats) -> Congestion:
    devices, air = sums[:, columns.ALL_DEVICES].sum(axis=0), sums[:, columns.THE_AIR].sum(axis=0)
    could_decode = air[columns.SENT] - air[columns.LOST] + air[columns.COLLIDED]
    collided_share = float(air[columns.COLLIDED] / max(could_decode, 1))
    is_retrying = air[columns.SENT] > _RETRYING_BLOCKS_PER_UPDATE * devices[estimates.GENERATED]
    stopped, spans = int(air[columns.STOPPED_SPANS]), int(air[columns.SPANS])
    unheard_share = float(air[columns.UNHEARD_TIME] / max(devices[ages.SPAN], 1))
    return Congestion(
        span_slots=round(devices[estimates.SLOTS] / system.devices / spans),
        collided_share=collided_share,
        unheard_share=unheard_share,
        was_stopped=stopped > 0,
        collapsed=not system.channel.is_dead
        and bool(stopped or (is_retrying and collided_share > _CROWDED_SHARE)),
        depends_on_start=0 < stopped < spans or _MOST_UNHEARD_SHARE < unheard_share < 1,
    )


def unknown_ages(congestion: Congestion, slot_s: float) -> Metrics:
    """Return those that the run cannot tell, as undefined."""
    names = (
        AGE_METRICS if congestion.was_stopped else ["aoi_p99"] * (congestion.unheard_share > 0.01)
    )
    return with_seconds(dict.fromkeys(names, UNDEFINED), slot_s)


def warn_about_fleets(
    pairs: Sequence[tuple[System, SchemeResult]], where: Callable[[list[str]], str]
) -> None:
    """Warn once for each kind of trouble. `where` names the schemes that it concerns."""
    troubles: dict[str, list[str]] = {}
    for system, result in pairs:
        if (
            result.congestion
            and not system.channel.is_dead
            and (trouble := _trouble(system, result.congestion))
        ):
            troubles.setdefault(trouble, []).append(result.scheme)
    for trouble, schemes in troubles.items():
        warn(trouble.format(where(schemes)))


def _trouble(system: System, congestion: Congestion) -> str | None:
    fleet = system.fleet
    assert fleet
    remedy = "raise fleet.jitter_s" if fleet.jitter_slots else "set fleet.jitter_s"
    caps = f"{remedy}, or cap them with protocol.max_copies and protocol.max_repairs"
    if congestion.collapsed:
        stopped = ", so the run was stopped and has no ages" * congestion.was_stopped
        return f"retries drive the fleet into collapse under {{}}{stopped}; {caps}"
    if congestion.recovers is False:
        return (
            "the answer for {} depends on how the fleet starts: if all devices have an update at "
            f'once (fleet.start = "busy"), their retries keep it congested; {caps}'
        )
    if congestion.depends_on_start:
        is_locked = system.stations[0].period_slots and fleet.channels == 1
        return "the ages for {} depend on how the fleet starts: " + (
            "devices with one period on one channel meet the same rivals every time"
            if is_locked
            else "some devices had not been heard yet; raise run.warmup_slots"
        )
    if congestion.collided_share > _CROWDED_SHARE:
        at_passes = system.sky.contacts and not system.sky.is_blind
        return f"more than {_CROWDED_SHARE:.0%} of blocks collide under {{}}" + (
            f"; devices send together when a pass begins, so {remedy}" if at_passes else ""
        )
    return None
