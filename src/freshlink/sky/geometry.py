"""The geometry in seconds. Each stage is cached by just what decides it, and none by the slot."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from freshlink.errors import InputError, warn
from freshlink.files import FileVersion, version_of
from freshlink.readers.elements.walker import Walker
from freshlink.sky.gateways import (
    LOOK_AHEAD_HOURS,
    Windows,
    check_gateways,
    find_windows,
    within_windows,
)
from freshlink.sky.passes import Constellation, Survey, constellation_of, some_names, survey
from freshlink.sky.spec import Place, SkySpec
from freshlink.sky.steps import Steps
from freshlink.sky.visibility import follow_highest, require_a_pass

STEP_S = 1.0
LONGEST_STEP_S = 5.0


@dataclass(frozen=True, eq=False)
class Geometry:
    start: datetime
    steps: Steps
    windows: Windows | None
    """Under store-and-forward."""


def geometry_of(spec: SkySpec) -> Geometry:
    """Return the same object for the same sky, and repeat its warnings each time."""
    source = spec.satellites
    version = version_of(source, "orbit.elements_file") if isinstance(source, Path) else source
    chosen, doubts = _constellation(version, spec.satellite, spec.hours, spec.start)
    for doubt in doubts:
        warn(doubt)
    gateways = () if spec.backhaul == "instant" else spec.gateways
    if spec.backhaul != "instant":
        check_gateways(chosen, gateways)
    found, doubts = _survey(chosen, spec.site)
    for doubt in doubts:
        warn(doubt)
    require_a_pass(found)
    is_bent = spec.backhaul == "bent-pipe"
    geometry = _geometry(found, gateways, is_bent)
    if gateways:
        hours = chosen.hours + (0 if is_bent else LOOK_AHEAD_HOURS)
        _report_stranded(chosen, _windows(found, gateways), hours)
    return geometry


def clear_caches() -> None:
    for stage in (_constellation, _survey, _windows, _in_view, _geometry):
        stage.cache_clear()


@lru_cache(maxsize=8)
def _constellation(
    version: FileVersion | Walker, satellite: str | None, hours: float, start: datetime | None
) -> tuple[Constellation, list[str]]:
    source = version.path if isinstance(version, FileVersion) else version
    doubts: list[str] = []
    chosen = constellation_of(source, satellite, hours, start, "orbit.satellite", doubts.append)
    return chosen, doubts


@lru_cache(maxsize=8)
def _survey(chosen: Constellation, site: Place) -> tuple[Survey, list[str]]:
    doubts: list[str] = []
    return survey(chosen, site, doubts.append), doubts


_windows = lru_cache(maxsize=8)(find_windows)


@lru_cache(maxsize=8)
def _in_view(found: Survey) -> Steps:
    return follow_highest(found, found.arcs, _step_s(found.constellation))


@lru_cache(maxsize=16)
def _geometry(found: Survey, gateways: tuple[Place, ...], is_bent: bool) -> Geometry:
    chosen = found.constellation
    if not is_bent:
        windows = _windows(found, gateways) if gateways else None
        return Geometry(chosen.start, _in_view(found), windows)
    usable = within_windows(found.arcs, _windows(found, gateways))
    if not len(usable.satellite):
        raise InputError(
            f"orbit.gateways: nothing arrives, since in these {chosen.hours:g} hours no satellite "
            "sees the site and a gateway at once, as a bent pipe must; add a gateway nearer to "
            'the site, or set orbit.backhaul = "store-and-forward"'
        )
    return Geometry(chosen.start, follow_highest(found, usable, _step_s(chosen)), None)


def _step_s(chosen: Constellation) -> float:
    """Give a Walker constellation a second for each day of the span, to keep long spans cheap."""
    if isinstance(chosen.source, Path):
        return STEP_S
    return min(max(chosen.hours / 24, STEP_S), LONGEST_STEP_S)


def _report_stranded(chosen: Constellation, windows: Windows, hours: float) -> None:
    stranded = [
        chosen.satellites[index]
        for index, edges_s in windows.items()
        if not len(edges_s) or edges_s[0] >= hours * 3600
    ]
    if stranded:
        warn(
            f"orbit.gateways: in {hours:g} hours, none is ever seen by {some_names(stranded)}, of "
            f"the {len(windows):,} that pass over the site; nothing arrives that way"
        )
