"""The world in plain longitude and latitude, from Natural Earth's coastlines."""

from functools import cache
from importlib import resources

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from freshlink.arrays import Floats

MAP_CREDIT = "The coastlines are from Natural Earth."


@cache
def coastlines() -> tuple[Floats, ...]:
    """Return closed outlines, each with a row of longitude and latitude in degrees per point."""
    text = (resources.files("freshlink.views.common") / "data/coastlines.txt").read_text("ascii")
    lines = (line for line in text.splitlines() if not line.startswith("#"))
    return tuple(np.array(line.split(), float).reshape(-1, 2) for line in lines)


def draw_world(panel: Axes, *, land_colour: str = "none") -> None:
    """Draw the coastlines above any image or mesh, and fit the axes to the whole world."""
    outlines = Path.make_compound_path(*(Path(each, closed=True) for each in coastlines()))
    panel.add_artist(PathPatch(outlines, fc=land_colour, ec="0.35", lw=0.5, zorder=1.5))
    panel.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    panel.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    panel.set(xlabel="longitude (°)", ylabel="latitude (°)")
