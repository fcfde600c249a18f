"""The sky of a run: a map of the site and the gateways, and a timeline of what happens there."""

import math
import warnings
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.arrays import Floats
from freshlink.errors import FreshlinkWarning, InputError
from freshlink.link.orbit import sky_spec
from freshlink.link.resolution import resolve
from freshlink.link.system import System
from freshlink.results.comparison import SpanHistory
from freshlink.sky.geometry import geometry_of
from freshlink.sky.passes import Constellation
from freshlink.sky.steps import Place
from freshlink.sky.tracks import Visit, ground_points, reach_outline, visits_of
from freshlink.views.common.charts import explain
from freshlink.views.common.figures import COLOURS, Canvas
from freshlink.views.common.text import duration, time_unit
from freshlink.views.common.world_map import MAP_CREDIT, draw_world
from freshlink.views.link.facts import snr_name

MAP_CAPTION = (
    "A satellite is in view of a place while it is inside that place's circle. A lower elevation "
    f"mask makes the circle larger. {MAP_CREDIT}"
)
TIMELINE_HEIGHTS = [1.5, 0.8, 1.8]
_PASS, _SITE, _GATEWAY, _STORED = *COLOURS[:3], "#7C8FA3"
_TRACKS_DRAWN, _LONGEST_TRACK_S, _TRACK_MARGIN_S = 3, 12 * 3600, 900
_MOST_SATELLITES, _MOST_LEVELS = 500, 3000
_VISITS_IN_VIEW, _UPDATES_IN_VIEW = 12, 8
_DOWNLOADS, _PASSES, _SENDS = range(3)


def map_figure(system: System) -> Figure:
    """Draw the places with their reach, the satellites, and the tracks of the first passes."""
    canvas, spec = Canvas(panel_inches=(7.5, 4.6)), sky_spec(system.scenario)
    (panel,), (chosen, visits) = canvas.panels, _sky_of(system)
    draw_world(panel, land_colour="#EFECE4")
    indices = np.arange(0, len(chosen.satellites), 1 + len(chosen.satellites) // _MOST_SATELLITES)
    *start, heights_km = ground_points(chosen, indices, np.zeros(1))
    (dots,) = panel.plot(*start, ".", color="0.4", markersize=4, label="satellites at the start")
    explain(dots, (f"{chosen.satellites[index].name} at the start" for index in indices.tolist()))
    drawn_s = 0.0
    for visit in visits[:_TRACKS_DRAWN]:
        if drawn_s < _LONGEST_TRACK_S / 4:  # more orbits would hide the map
            drawn_s += _draw_track(panel, system, chosen, visit)
    altitude_km = float(np.nanmedian(heights_km))
    for name, places, colour, marker in (
        ("gateway", spec.gateways, _GATEWAY, "^"),
        ("site", [spec.site], _SITE, "o"),
    ):
        for place in places:
            panel.plot(*_cut_at_the_edge(reach_outline(place, altitude_km)), color=colour, lw=1)
            spot = (place.longitude_deg + 180) % 360 - 180, place.latitude_deg
            (mark,) = panel.plot(*spot, marker, color=colour, mec="white", ms=9, label=name)
            explain(mark, [f"The {name} at {_place_text(place)}"])
    canvas.legend(*legend_of([panel]))
    gateways = "".join(f" A gateway is at {_place_text(each)}." for each in spec.gateways[:5])
    canvas.describe(f"A map of the world. The site is at {_place_text(spec.site)}.{gateways}")
    return canvas.figure


def legend_of(panels: Sequence[Axes]) -> tuple[list[Any], list[str]]:
    """Return the panels' entries, with each name once."""
    pairs = (
        pair for each in panels for pair in zip(*each.get_legend_handles_labels(), strict=True)
    )
    entries = {name: handle for handle, name in pairs}
    return list(entries.values()), list(entries)


def _sky_of(system: System) -> tuple[Constellation, list[Visit]]:
    assert system.sky.contacts is not None
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):  # the run gave them
        chosen = geometry_of(sky_spec(system.scenario)).constellation
    return chosen, visits_of(system.sky.contacts, system.slot_s)


def _draw_track(panel: Axes, system: System, chosen: Constellation, visit: Visit) -> float:
    """Return the length of the track in seconds."""
    end_s, name = visit.set_s + _TRACK_MARGIN_S, "its track"
    if system.sky.stores_and_forwards:
        end_s, name = max(visit.download_s, visit.set_s), "on its way to a gateway"
    for first_s, last_s, label, colour, width in (
        (visit.rise_s, min(end_s, visit.rise_s + _LONGEST_TRACK_S), name, _STORED, 0.9),
        (visit.rise_s, visit.set_s, "one of the first passes", _PASS, 2.5),
    ):
        seconds = np.linspace(first_s, last_s, min(10 + round((last_s - first_s) / 30), 1000))
        points = _cut_at_the_edge(ground_points(chosen, np.array([visit.satellite]), seconds)[:2])
        (track,) = panel.plot(*points, color=colour, lw=width, label=label)
        explain(track, [_visit_text(system, chosen, visit)])
    return end_s - visit.rise_s


def _cut_at_the_edge(points: Floats) -> Floats:
    """Break a line where it leaves the map on one side and comes back on the other."""
    return np.insert(points, np.flatnonzero(abs(np.diff(points[0])) > 180) + 1, np.nan, axis=1)


def _place_text(place: Place) -> str:
    spot = f"{place.latitude_deg:g}°, {place.longitude_deg:g}°"
    return f"{spot}, with an elevation mask of {place.min_elevation_deg:g}°"


def _visit_text(system: System, chosen: Constellation, visit: Visit) -> str:
    text = (
        f"{chosen.satellites[visit.satellite].name} from {_clock(chosen, visit.rise_s)}, for "
        f"{duration(visit.set_s - visit.rise_s, digits=3)}, up to {visit.peak_elevation_deg:.0f}°."
    )
    if not system.sky.stores_and_forwards:
        return text
    if visit.download_s <= visit.set_s:
        return f"{text}\nIt sees a gateway at the same time."
    if visit.download_s == math.inf:
        return f"{text}\nIt never reaches a gateway."
    wait = duration(visit.download_s - visit.set_s, digits=3)
    return f"{text}\nIt reaches a gateway {wait} later."


def _clock(chosen: Constellation, seconds: float) -> str:
    return f"{chosen.start + timedelta(seconds=seconds):%d %b %H:%M} UTC"


def draw_timeline(panels: Sequence[Axes], system: System, history: SpanHistory) -> str:
    """Draw the span, show as much of it as leaves the passes apart, and say how much that is."""
    system, where = _at_the_first_device(system)
    (events, level, age), contacts = panels, system.sky.contacts
    assert contacts is not None
    chosen, visits = _sky_of(system)
    span_s = contacts.span_slots * system.slot_s
    times_s, ages_s = history.times * system.slot_s, history.ages * system.slot_s
    drawn_s = times_s[-1]
    shown_s = span_s
    if len(visits) > 2 * _VISITS_IN_VIEW:
        updates_s = _UPDATES_IN_VIEW * system.slot_s / system.highest_load
        shown_s = 3600 * math.ceil(max(visits[_VISITS_IN_VIEW].rise_s, updates_s) / 3600)
        shown_s = min(shown_s, drawn_s)
    _draw_visits(events, system, chosen, [each for each in visits if each.rise_s <= drawn_s])
    _draw_sends(events, system, chosen, history.sends)
    _draw_level(level, system, drawn_s)
    unit, unit_s = time_unit(float(np.nanmax(ages_s, initial=0.0)) / 2)
    age.plot(times_s / 3600, ages_s / unit_s, color="0.15", linewidth=1.3, label="AoI")
    age.set(xlabel=f"hours from {contacts.start:%Y-%m-%d %H:%M} UTC", ylabel=f"AoI ({unit})")
    age.set(xlim=(0, shown_s / 3600), ylim=(0, None))
    for panel in (events, level):
        panel.sharex(age)
        panel.tick_params(labelbottom=False)
    shown, whole = duration(shown_s), duration(span_s)
    return where + (f"all {whole}" if shown == whole else f"the first {shown} of {whole}")


def _at_the_first_device(system: System) -> tuple[System, str]:
    """The history of a spread fleet follows one device, whose passes are not the site's."""
    if not system.sky.area:
        return system, ""
    latitude_deg, longitude_deg = system.sky.area.places_deg[:, 0].tolist()
    place = {"orbit.latitude_deg": latitude_deg, "orbit.longitude_deg": longitude_deg}
    where = f"the device at {latitude_deg:.1f}°, {longitude_deg:.1f}°, "
    try:
        with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):
            return resolve(system.scenario.with_settings(place | {"fleet.radius_km": 0})), where
    except InputError:  # no satellite passes there
        return system, f"{where}with the passes at the centre, "


def _draw_visits(
    panel: Axes, system: System, chosen: Constellation, visits: Sequence[Visit]
) -> None:
    texts = [_visit_text(system, chosen, visit) for visit in visits]
    _, rise_h, set_h, _, download_h = np.array(visits).T / 3600
    gap = np.full(len(visits), np.nan)
    lanes = {_PASSES: "passes", _SENDS: "received" if system.fleet else "sends"}
    if system.sky.stores_and_forwards:
        lanes[_DOWNLOADS] = "downloads"
        download_h = np.where(download_h < math.inf, np.maximum(download_h, set_h), np.nan)
        hours, rows = np.ravel([set_h, download_h, gap], "F"), [_PASSES, _DOWNLOADS, 0] * len(gap)
        (ways,) = panel.plot(hours, rows, color=_STORED, lw=0.9, label="stored on the satellite")
        explain(ways, [])
        style: dict[str, Any] = {"color": _GATEWAY, "ms": 6, "label": "download at a gateway"}
        explain(panel.plot(download_h, [_DOWNLOADS] * len(gap), "^", **style)[0], texts)
    hours = np.ravel([rise_h, set_h, gap], "F")
    style = {"color": _PASS, "lw": 9, "solid_capstyle": "butt", "marker": "|", "ms": 9}
    (bars,) = panel.plot(hours, [_PASSES] * len(hours), label="satellite in view", **style)
    explain(bars, np.repeat(texts, 3).tolist())
    panel.set_yticks(list(lanes), list(lanes.values()))
    panel.set_ylim(min(lanes) - 0.4, _SENDS + 0.4)


def _draw_sends(panel: Axes, system: System, chosen: Constellation, sends: Floats) -> None:
    for rows, marker, colour, name in (
        (sends[sends[:, 2] == 0], "x", _SITE, "sent and lost"),
        (sends[sends[:, 2] > 0], "o", _PASS, "sent and received"),
    ):
        if len(rows):
            seconds, lane = rows[:, 0] * system.slot_s, [_SENDS] * len(rows)
            (marks,) = panel.plot(seconds / 3600, lane, marker, color=colour, ms=4.5, label=name)
            tips = (
                f"About {_clock(chosen, time_s)}\nBlocks received: {decoded:.0f}"
                + f" of {sent:.0f}" * (not system.fleet)
                for time_s, (_, sent, decoded) in zip(seconds, rows, strict=True)
            )
            explain(marks, tips)


def _draw_level(panel: Axes, system: System, end_s: float) -> None:
    """Draw the SNR along each pass, or the elevation if the link does not depend on the SNR."""
    contacts, timeline = system.sky.contacts, system.stations[0].timeline
    assert contacts is not None
    name, levels = "elevation (°)", contacts.elevation_deg
    if not system.scenario.has_fixed_loss:
        name = f"{snr_name(system).split()[0]} (dB)"
        levels = 10 * np.log10(timeline.snr * timeline.snr_factors)
    seconds = contacts.step_end_slots * system.slot_s
    count = seconds.searchsorted(end_s, "right")
    steps = np.arange(0, count, 1 + count // _MOST_LEVELS)
    breaks = np.flatnonzero(np.diff(contacts.first_steps.searchsorted(steps, "right"))) + 1
    points = np.insert([seconds[steps] / 3600, levels[steps]], breaks, np.nan, axis=1)
    panel.plot(*points, color="0.45", linewidth=1)
    panel.set_ylabel(name.replace(" (", "\n("))
