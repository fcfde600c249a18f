"""Logs of a device under beacons, from a program that shares only the geometry with the engine."""

import numpy as np
import pandas as pd


def beacon_log(system, rng):
    """Go from beacon to beacon. After one that is heard, try the oldest queued updates once."""
    used, sky, slot_s = system.scenario, system.sky.contacts, system.slot_s
    span_s, period_s = 3600 * used.orbit.hours, used.traffic.period_s
    generated = np.arange(0, span_s, period_s)
    received, attempts = np.full(len(generated), np.nan), np.zeros(len(generated), int)
    beacons_s = np.arange(0, span_s, used.access.beacon_s)
    steps = (
        (sky.step_end_slots * slot_s)
        .searchsorted(beacons_s, "right")
        .clip(max=len(sky.satellite) - 1)
    )
    in_view = (sky.step_first_slots[steps] * slot_s <= beacons_s) & (
        beacons_s < sky.step_end_slots[steps] * slot_s
    )
    is_heard = rng.random(len(beacons_s)) < used.access.beacon_success
    delays = used.link.ground_delay_s
    delays = np.transpose(delays if isinstance(delays, tuple) else [(0, delays)])
    queue, made, passes = [], 0, {}
    for now, satellite, heard in zip(
        beacons_s[in_view], sky.satellite[steps[in_view]], is_heard[in_view], strict=True
    ):
        last_seen, is_usable = passes.get(satellite, (-np.inf, None))
        if now - last_seen > 1800:
            is_usable = rng.random() < used.access.usable_passes
        passes[satellite] = now, is_usable
        if not (heard and is_usable):
            continue
        queue += range(made, made := generated.searchsorted(now, "right"))
        for place, update in enumerate(queue[: used.access.blocks_per_beacon]):
            attempts[update] += 1
            if rng.random() >= used.code.block_error:
                if np.isnan(received[update]):
                    received[update] = now + (place + 1) * slot_s + np.interp(rng.random(), *delays)
                if rng.random() >= used.link.feedback_loss:
                    queue.remove(update)
    start = pd.Timestamp(sky.start)
    dates = [(start + pd.to_timedelta(each, "s")).round("s") for each in (generated, received)]
    return pd.DataFrame({"generated": dates[0], "received": dates[1], "attempts": attempts})
