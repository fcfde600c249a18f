"""The age by place, for a fleet that is spread over the ground."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter
from scipy.spatial import KDTree

from freshlink.link.system import System
from freshlink.results.comparison import SchemeResult
from freshlink.sky.area import directions
from freshlink.units import EARTH_RADIUS_KM
from freshlink.views.common.figures import Canvas, label
from freshlink.views.common.text import time_unit
from freshlink.views.common.view import Chapter
from freshlink.views.common.world_map import MAP_CREDIT, draw_world

_CELLS = 360, 200
_CAPTION = (
    "Each spot has the colour of the nearest place that was simulated. In grey areas no update "
    f"arrived. {MAP_CREDIT}"
)


def coverage_chapters(system: System, result: SchemeResult) -> list[Chapter]:
    if not result.places:
        return []
    return [Chapter("The age by place", figure=coverage_figure(system, result), caption=_CAPTION)]


def coverage_figure(system: System, result: SchemeResult, ax: Axes | None = None) -> Figure:
    area, canvas = system.sky.area, Canvas(ax, panel_inches=(8.0, 4.4))
    assert area
    (panel,), site = canvas.panels, area.spec.site
    latitudes, longitudes, ages_s = np.array([each[:3] for each in result.places], float).T
    known_s = ages_s[np.isfinite(ages_s)] if np.isfinite(ages_s).any() else np.ones(1)
    unit, unit_s = time_unit(float(np.median(known_s)))
    margin_deg = np.degrees(area.spacing_km / EARTH_RADIUS_KM) + 1
    west, east = (
        max(longitudes.min() - 2 * margin_deg, -180),
        min(longitudes.max() + 2 * margin_deg, 180),
    )
    south, north = max(latitudes.min() - margin_deg, -90), min(latitudes.max() + margin_deg, 90)
    across, up = np.meshgrid(
        np.linspace(west, east, _CELLS[0]), np.linspace(south, north, _CELLS[1])
    )
    spots = np.moveaxis(directions(up, across), 0, -1)
    nearest = KDTree(directions(latitudes, longitudes).T).query(spots)[1]
    from_centre = (spots * directions(site.latitude_deg, site.longitude_deg)).sum(axis=-1)
    is_outside = from_centre < np.cos(area.radius_km / EARTH_RADIUS_KM) - 1e-12
    low, high = np.quantile(known_s, [0.01, 0.99]) / unit_s
    is_wide, extent = high > 8 * low, (west, east, south, north)
    silent = np.ma.masked_where(is_outside | np.isfinite(ages_s[nearest]), 0 * across + 0.3)
    panel.imshow(silent, "Greys", vmin=0, vmax=1, extent=extent, origin="lower")
    ages = np.ma.masked_where(is_outside, ages_s[nearest] / unit_s)
    scale = (LogNorm if is_wide else Normalize)(low, high)
    image = panel.imshow(ages, "YlOrRd", scale, extent=extent, origin="lower")
    draw_world(panel)
    if east - west < 180:
        panel.set(
            xticks=np.linspace(west, east, 5).round(), yticks=np.linspace(south, north, 5).round()
        )
    panel.set(xlim=(west, east), ylim=(south, north))
    bar = canvas.figure.colorbar(image, ax=panel, label=f"mean AoI ({unit})", shrink=0.8)
    if is_wide:
        bar.ax.yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=ScalarFormatter()
        )
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    panel.set_title(f"The age by place, with {label(result.scheme)}", loc="left", fontsize="medium")
    canvas.describe(f"A map of the mean AoI, which runs from about {low:.3g} to {high:.3g} {unit}.")
    return canvas.figure
