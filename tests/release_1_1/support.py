"""Reads what release 1.1 recorded. The comparisons are those of release 1.0."""

import csv
from functools import partial
from pathlib import Path

from tests.release_1_0 import support
from tests.release_1_0.support import (
    COMPARISONS,
    assert_same,
    assert_shape,
    portable_scenario,
    without,
)

DATA = Path(__file__).parent / "data"
recorded = partial(support.recorded, data=DATA)
unpacked = partial(support.unpacked, data=DATA)

# Release 1.1 charged too little for listening and could take the wrong transmit current, so
# only the shape of its energy figures is pinned. A radio's description is wording.
UNPINNED = ("energy", "power_mw", "battery_years", "description")


def pinned(document):
    """Return a JSON document without the values that later releases may change."""
    if isinstance(document, dict):
        return {key: pinned(value) for key, value in without(document, *UNPINNED).items()}
    return [pinned(each) for each in document] if isinstance(document, list) else document


def assert_scenario(today, old):
    """Check every key of a scenario's dictionary. Today's may have more."""
    assert_shape(today, without(old, "provenance"), "scenario")
    assert today["provenance"].keys() >= old["provenance"].keys()
    assert_same(portable_scenario(today), portable_scenario(without(old, "provenance")))


def assert_document(today, old, comparison):
    """Check a command's JSON: its keys and types, then its values as far as they are pinned."""
    assert_shape(today, without(old, "scenario"))
    if "scenario" in old:
        assert_scenario(today["scenario"], old["scenario"])
    COMPARISONS[comparison](today, pinned(without(old, "scenario")))


def assert_columns(path, old):
    """Check that a CSV file has the old columns in their places. New ones go last."""
    with Path(path).open(newline="", encoding="utf-8") as table:
        header, *rows = csv.reader(table)
    assert header[: len(old)] == old
    assert rows


def assert_reproduction(document, directory):
    """Check the keys, the claims' names and the tables of `reproduce`. Verdicts may change."""
    old = recorded("surface")["reproduce"]
    assert_shape(document, old["json"])
    assert {claim["id"] for claim in document["claims"]} >= set(old["claim_ids"])
    for name, columns in old["columns"].items():
        assert_columns(directory / f"{name}.csv", columns)
