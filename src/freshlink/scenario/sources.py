"""Scenario files and bundled presets."""

import os
import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from freshlink.errors import InputError, suggestion
from freshlink.readers.tables.text import read_text
from freshlink.readers.values import TomlLimitError, parse_toml
from freshlink.scenario.catalog import FILE_KEYS

PRESETS = (
    "leo600",
    "leo1200",
    "geo",
    "paper",
    "paper-network",
    "lora-leo",
    "lr-fhss-leo",
    "nbiot-leo",
    "nbiot-geo",
    "iridium",
    "lora-fleet",
)
MAX_SCENARIO_BYTES = 4 * 2**20


class Preset(str):
    """A preset's name that no file of the same name can stand in for."""


def bundled_text(name: str) -> str:
    """Return the text of a scenario that comes with the package."""
    return (files("freshlink.scenario") / "presets" / f"{name}.toml").read_text(encoding="utf-8")


def read(source: str | os.PathLike[str]) -> tuple[dict[str, Any], bool]:
    """Return a scenario's sections, and whether they come from a preset."""
    path = Path(source)
    preset = source.lower() if isinstance(source, str) else None
    is_file = not isinstance(source, Preset) and os.path.isfile(path)  # noqa: PTH113  (never raises)
    if preset in PRESETS and not is_file:
        return tomllib.loads(bundled_text(str(preset))), True
    if not os.path.lexists(path):
        hint = suggestion(str(source), PRESETS) or f"; the presets are {', '.join(PRESETS)}"
        raise InputError(f"{source}: no such file or preset{hint}")
    sections = _parse(read_text(path, MAX_SCENARIO_BYTES), path)
    sections.setdefault("name", path.stem)
    for section, key in (each.split(".") for each in FILE_KEYS):
        table = sections.get(section)
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = str(path.parent.absolute() / os.path.expanduser(table[key]))  # noqa: PTH111
    return sections, False


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return parse_toml(text)
    except TomlLimitError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        raise InputError(f"{path}: not valid TOML: {error}{line and ': '}{line}") from None
