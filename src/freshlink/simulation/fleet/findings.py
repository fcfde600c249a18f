"""What a fleet's sums say of its channels and its places, and the warnings that follow."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import warn
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.metrics.estimates import AGE_METRICS, UNDEFINED, Metrics, ratio_of, with_seconds
from freshlink.results.comparison import Congestion, PlaceResult, SchemeResult
from freshlink.simulation.fleet import replication as columns

# Shares of the blocks that could have decoded. The last is our measure of a fleet that fits.
_COLLAPSED_SHARE, _OVERLOADED_SHARE, _ACCEPTABLE_SHARE = 0.8, 0.6, 0.1
_RETRYING_BLOCKS_PER_UPDATE = 1.5
_MOST_UNHEARD_SHARE, _NOTABLE_ACK_LOSS = 0.02, 0.25
_FULL_LOAD, _COMFORTABLE_LOAD, _MOST_GIVEN_UP = 0.97, 0.8, 0.1  # of scheduled channels


def air_metrics(system: System, sums: Floats) -> Metrics:
    """`sums` has the three rows of each replication."""
    assert system.fleet
    air, fleet = sums[:, columns.THE_AIR], system.fleet
    lengths = air[:, columns.CHANNEL_SLOTS]
    acks = air[:, columns.SENT] - air[:, columns.LOST] - air[:, columns.LOST_ACKS]
    return {
        "offered_load": ratio_of(air[:, columns.AIRTIME], lengths, lengths),
        "collision_share": ratio_of(air[:, columns.COLLIDED], air[:, columns.LOST], lengths),
        "ack_load": ratio_of(acks * fleet.ack_slots, lengths / fleet.channels, lengths),
    }


def congestion_of(system: System, sums: Floats) -> Congestion:
    devices, air = sums[:, columns.ALL_DEVICES].sum(axis=0), sums[:, columns.THE_AIR].sum(axis=0)
    decoded, sent = air[columns.SENT] - air[columns.LOST], max(air[columns.SENT], 1)
    collided_share = float(air[columns.COLLIDED] / max(decoded + air[columns.COLLIDED], 1))
    blocks_per_update = float(sent / max(devices[estimates.GENERATED], 1))
    is_retrying = blocks_per_update > _RETRYING_BLOCKS_PER_UPDATE
    stopped, spans = int(air[columns.STOPPED_SPANS]), int(air[columns.SPANS])
    unheard_share = float(air[columns.UNHEARD_TIME] / max(devices[ages.SPAN], 1))
    congestion = Congestion(
        span_slots=round(devices[estimates.SLOTS] / system.devices / spans),
        collided_share=collided_share,
        unheard_share=unheard_share,
        was_stopped=stopped > 0,
        collapsed=not system.channel.is_dead
        and bool(stopped or (is_retrying and collided_share > _COLLAPSED_SHARE)),
        depends_on_start=0 < stopped < spans or _MOST_UNHEARD_SHARE < unheard_share < 1,
        wait_slots=float(air[columns.WAITED_SLOTS] / sent),
        lost_ack_share=float(air[columns.LOST_ACKS] / max(decoded, 1)),
    )
    load = float(air[columns.AIRTIME] / max(air[columns.CHANNEL_SLOTS], 1))
    assert system.fleet
    if system.fleet.is_scheduled:
        is_full = load > _FULL_LOAD or air[columns.GIVEN_UP] > _MOST_GIVEN_UP * sent
        return _with_full_queue(system, congestion) if is_full else congestion
    is_jammed = collided_share > _OVERLOADED_SHARE and not system.channel.is_dead
    return _with_cause(system, congestion, load, blocks_per_update) if is_jammed else congestion


def _with_full_queue(system: System, congestion: Congestion) -> Congestion:
    fleet, contacts, area = system.fleet, system.sky.contacts, system.sky.area
    assert fleet
    in_use = contacts.visible_slots / contacts.span_slots if contacts else 1.0
    if area and contacts:
        in_use = system.area_passes.satellite_slots / contacts.span_slots
    success = 1 - system.channel.block_errors[0]
    blocks = system.highest_load / system.scenario.protocol.min_batch / max(success, 0.1)
    fitting = min(
        _COMFORTABLE_LOAD * fleet.channels * in_use / blocks, _COMFORTABLE_LOAD * fleet.devices
    )
    return congestion._replace(trouble="queue", devices_that_fit=_rounded(fitting))


def _with_cause(
    system: System, congestion: Congestion, load: float, blocks_per_update: float
) -> Congestion:
    """Compare the collisions with those of first tries that are spread evenly over the time."""
    from scipy import optimize  # slow to load, and only an overload needs it

    assert system.fleet
    fleet, retries = replace(system.fleet, rival_share=1.0), max(blocks_per_update, 1.0)

    def collided_share(channel_load: float) -> float:
        return 1 - fleet.rough_survival(channel_load * fleet.channels / fleet.devices)

    def load_at(share: float) -> float:
        return float(optimize.brentq(lambda each: collided_share(each) - share, 0, 1e3))

    felt = load_at(min(congestion.collided_share, 0.99))  # what the blocks met, all in all
    fitting = fleet.devices * load_at(_ACCEPTABLE_SHARE) * retries / max(felt, load)
    is_even = collided_share(load) > _OVERLOADED_SHARE * congestion.collided_share
    congestion = congestion._replace(trouble="retries" if retries > 1.1 and is_even else "timing")
    if collided_share(load / retries) > _OVERLOADED_SHARE / 2:
        congestion = congestion._replace(trouble="channels")
    return congestion._replace(devices_that_fit=_rounded(min(fitting, fleet.devices / 2)))


def _rounded(devices: float) -> int:
    return max(int(float(f"{devices:.2g}")), 1)


def unknown_ages(congestion: Congestion, slot_s: float) -> Metrics:
    """Return those that the run cannot tell, as undefined."""
    names = (
        AGE_METRICS if congestion.was_stopped else ["aoi_p99"] * (congestion.unheard_share > 0.01)
    )
    return with_seconds(dict.fromkeys(names, UNDEFINED), slot_s)


def place_results(system: System, sums: Floats) -> list[PlaceResult]:
    """`sums` has a row of `PLACE_SUMS` for each place, or none."""
    if not (system.sky.area and len(sums)):
        return []
    devices = np.bincount(np.arange(system.devices) % len(sums)).tolist()
    places_deg = system.sky.area.places_deg.round(3).T.tolist()
    return [
        PlaceResult(
            latitude_deg,
            longitude_deg,
            (area / span + system.fixed_delay_slots) * system.slot_s
            if delivered and span
            else None,
            min(delivered / generated, 1.0) if generated else None,
            count,
        )
        for (latitude_deg, longitude_deg), (area, span, delivered, generated), count in zip(
            places_deg, sums.tolist(), devices, strict=True
        )
    ]


def overload_text(system: System, congestion: Congestion, schemes: str) -> str | None:
    """Name the cause of an overload, and say how many devices would fit."""
    fleet, trouble = system.fleet, congestion.trouble
    if not (fleet and trouble):
        return None
    channels = system.scenario.fleet.channels if system.scenario.fleet else 1
    own = "its single channel" if channels == 1 else f"its {channels:,} channels"
    jitter = "raise fleet.jitter_s" if fleet.jitter_slots else "set fleet.jitter_s"
    collide = f"{congestion.collided_share:.0%} of the blocks collide"
    fit = f"About {congestion.devices_that_fit:,} devices would fit"
    if trouble == "queue":
        return (
            f"the fleet is overloaded under {schemes}: it has more blocks than {own} can carry, so "
            f"a block waits {congestion.wait_slots * system.slot_s:,.1f} s for its turn. That wait "
            f"may still be growing, so the figures may be too good. {fit}. "
            "Raise fleet.channels, or send fewer or shorter blocks"
        )
    fit += f", with 1 block in {1 / _ACCEPTABLE_SHARE:.0f} colliding"
    stopped = " The run was stopped, and has no ages." * congestion.was_stopped
    if trouble == "channels":
        is_in_step = system.sky.contacts and not (
            system.sky.is_blind or system.sky.area or fleet.jitter_slots
        )
        fit += ", if they did not all send at the start of a pass" * bool(is_in_step)
        return (
            f"the fleet is overloaded under {schemes}: {collide}, since it has too many for {own}."
            f"{stopped} {fit}. Raise fleet.channels, or send fewer or shorter blocks"
        )
    if trouble == "retries":
        return (
            f"retries drive the fleet into collapse under {schemes}: {collide}.{stopped} {fit}. "
            f"Cap the retries with protocol.max_copies and protocol.max_repairs, or {jitter}"
        )
    return (
        f"the devices send at the same moments under {schemes}, so {collide} although the channels "
        f"have room.{stopped} To spread them out, {jitter}"
    )


def warn_about_fleets(
    pairs: Sequence[tuple[System, SchemeResult]], where: Callable[[list[str]], str]
) -> None:
    """Warn once for each kind of trouble. `where` names the schemes that it concerns."""
    fleets = [(system, each, each.congestion) for system, each in pairs if each.congestion]
    fleets = [each for each in fleets if not each[0].channel.is_dead]
    for trouble in dict.fromkeys(run.trouble for *_, run in fleets if run.trouble):
        same = [each for each in fleets if each[2].trouble == trouble]
        system, _, congestion = same[0]
        warn(str(overload_text(system, congestion, where([each[1].scheme for each in same]))))
    doubts: dict[str, list[str]] = {}
    for system, result, congestion in fleets:
        if doubt := _doubt_about_the_start(system, congestion):
            doubts.setdefault(doubt, []).append(result.scheme)
    for doubt, schemes in doubts.items():
        warn(doubt.format(where(schemes)))
    _warn_about_acks(pairs, where)
    for system in [each for each, *_ in fleets if each.sky.area][:1]:
        if uncovered := np.mean(~system.area_passes.is_covered):
            warn(
                f"fleet.radius_km: no satellite serves {uncovered:.1%} of this area. Its devices "
                "deliver nothing, and are left out of the ages"
            )


def _doubt_about_the_start(system: System, congestion: Congestion) -> str | None:
    assert system.fleet
    if congestion.collapsed:
        return None
    if congestion.recovers is False:
        return (
            "the answer for {} depends on how the fleet starts: if all devices have an update at "
            'once (fleet.start = "busy"), their retries keep it congested; raise fleet.jitter_s, '
            "or cap them with protocol.max_copies and protocol.max_repairs"
        )
    if not congestion.depends_on_start:
        return None
    is_locked = system.stations[0].period_slots and system.fleet.channels == 1
    return "the ages for {} depend on how the fleet starts: " + (
        "devices with one period on one channel collide with the same others every time"
        if is_locked and not system.fleet.is_scheduled
        else "some devices had not been heard yet; raise run.warmup_slots"
    )


def _warn_about_acks(
    pairs: Sequence[tuple[System, SchemeResult]], where: Callable[[list[str]], str]
) -> None:
    busy: list[tuple[float, str]] = []
    starved: list[tuple[float, str]] = []
    for system, result in pairs:
        if not (system.fleet and system.devices > 1 and result.congestion):
            continue
        if not system.fleet.downlinks and (result.ack_load.mean or 0.0) > 1:
            busy.append((result.ack_load.mean or 0.0, result.scheme))
        elif result.congestion.lost_ack_share > _NOTABLE_ACK_LOSS:
            starved.append((result.congestion.lost_ack_share, result.scheme))
    if busy:
        warn(
            f"the ACKs of {where([scheme for _, scheme in busy])} need up to {max(busy)[0]:.3g} "
            "times the airtime that one transmitter has. Set fleet.downlinks to the number that a "
            "satellite has, or link.feedback_loss = 1 for no ACKs"
        )
    if starved:
        warn(
            f"fleet.downlinks: up to {max(starved)[0]:.0%} of the ACKs find no free transmitter "
            f"under {where([scheme for _, scheme in starved])}"
        )
