"""A figure as data, from which the explorer draws it again with hover and zoom.

So each figure is written once, with matplotlib. A point is given by its place in its panel, from
0 to 1 along each axis, whatever the axis's scale.
"""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Affine2D

from freshlink.arrays import Floats
from freshlink.views.common.figures import text_of
from freshlink.views.common.text import printable

_PIXELS_PER_POINT, _PIXELS_PER_INCH = 4 / 3, 80
_DASHES = {"--": "5 3", ":": "1.5 2.5", "-.": "6 2 1.5 2"}
_FURTHEST = 1e4  # panels away; a logarithm of zero lies further still
_TIPS: WeakKeyDictionary[Artist, list[str]] = WeakKeyDictionary()


def explain(artist: Artist, tips: Iterable[str]) -> None:
    """Say what the pointer shows at each point of a line; one text serves all of a shape.

    Without this, a line that has a label shows that label and its coordinates.
    """
    _TIPS[artist] = list(tips)


def chart_of(figure: Figure) -> dict[str, Any] | None:
    """Return None if the figure holds more than lines, markers and plain shapes."""
    if any(each.collections or each.images or each.texts for each in figure.axes):
        return None
    entries = zip(*getattr(figure, "entries", ((), ())), strict=True)
    return {
        "text": printable(text_of(figure)),
        "panels": list(map(_panel, figure.axes)),
        "legend": [_style(handle) | {"label": _plain(name)} for handle, name in entries],
    }


def _panel(panel: Axes) -> dict[str, Any]:
    is_map, place = panel.get_aspect() == 1, panel.get_subplotspec()
    assert place is not None
    ratios = np.array(place.get_gridspec().get_height_ratios())
    inches = panel.figure.figure.get_figheight() * ratios[place.rowspan.start] / ratios.sum()
    axes = {which: _axis(panel, which, is_map) for which in "xy"}  # this settles the limits
    artists: list[Line2D | Patch] = [*panel.patches, *panel.lines]
    return axes | {
        "title": _plain(panel.get_title("left") or panel.get_title()),
        "height": round(inches * _PIXELS_PER_INCH),
        "is_map": is_map,
        "shares_x": len(panel.get_shared_x_axes().get_siblings(panel)) > 1,
        "marks": [_mark(panel, each) for each in sorted(artists, key=Artist.get_zorder)],
    }


def _axis(panel: Axes, which: str, is_map: bool) -> dict[str, Any]:
    axis = getattr(panel, f"{which}axis")
    scale, forward = axis.get_scale(), axis.get_transform()
    low, high = forward.transform(np.array(getattr(panel, f"get_{which}lim")(), float))
    values = forward.inverted().transform(np.linspace(low, high, 2 if scale == "linear" else 201))
    described = {"label": _plain(axis.get_label_text()), "scale": scale, "values": values.tolist()}
    if isinstance(axis.get_major_locator(), FixedLocator) and not is_map:
        ticks = np.array(axis.get_majorticklocs(), float)
        places = ((forward.transform(ticks) - low) / (high - low)).tolist()
        names = map(_plain, axis.get_major_formatter().format_ticks(ticks))
        described["ticks"] = list(zip(places, names, strict=True))
    return described


def _mark(panel: Axes, artist: Line2D | Patch) -> dict[str, Any]:
    path = artist.get_path()
    pixels = artist.get_transform().transform(path.vertices)
    places = panel.transAxes.inverted().transform(pixels).clip(-_FURTHEST, _FURTHEST)
    if path.codes is not None:
        starts = np.flatnonzero(np.equal(path.codes, Path.MOVETO))
        places = np.insert(places, starts[1:], np.nan, axis=0)
    label = str(artist.get_label())
    return _style(artist) | {
        "points": [None if np.isnan(u + v) else (u, v) for u, v in places.round(6).tolist()],
        "label": "" if label.startswith("_") or isinstance(artist, Patch) else _plain(label),
        "tips": _TIPS.get(artist),
    }


def _style(artist: Line2D | Patch) -> dict[str, Any]:
    """Return the SVG attributes of its `line`, its `marker` or its `shape`."""
    width = artist.get_linewidth() * _PIXELS_PER_POINT
    if isinstance(artist, Patch):
        fill, edge = (to_hex(each, True) for each in (artist.get_fc(), artist.get_ec()))  # type: ignore[attr-defined]
        return {"shape": {"fill": fill, "stroke": edge, "stroke-width": width}}
    style: dict[str, Any] = {}
    if (dashes := artist.get_linestyle()) != "None":
        style["line"] = {"fill": "none", "stroke": to_hex(artist.get_color())}
        style["line"] |= {"stroke-width": width, "stroke-dasharray": _DASHES.get(str(dashes), "")}
    if artist.get_marker() != "None":
        style["marker"] = {
            "d": _outline(MarkerStyle(artist.get_marker()), artist.get_markersize()),
            "fill": to_hex(artist.get_markerfacecolor(), True),
            "stroke": to_hex(artist.get_markeredgecolor()),
            "stroke-width": artist.get_markeredgewidth() * _PIXELS_PER_POINT,
        }
    return style


def _outline(marker: MarkerStyle, size_points: float) -> str:
    enlarged = marker.get_transform() + Affine2D().scale(
        30, -30
    )  # so that curves get enough corners
    parts: list[Floats] = marker.get_path().to_polygons(enlarged, closed_only=False)  # type: ignore[assignment]
    scale = size_points * _PIXELS_PER_POINT / 30
    return "".join("M" + " ".join(f"{x:.2f}" for x in (scale * each).flat) for each in parts)


def _plain(text: str) -> str:
    """Undo what `label` does for matplotlib."""
    return text.replace(r"\$", "$").strip()
