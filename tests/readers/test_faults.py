"""Made-up files in the shapes of real ones that were once misread, with their right results."""

import json
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data" / "faults"
CASES = json.loads((DATA / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["args"]))
def test_the_right_result(cli, case):
    command, name, *flags = case["args"]
    found, expected = cli(command, DATA / name, *flags, "--json").json, case["expect"]
    pairs = zip(found.get("results", [found]), expected.get("results", [expected]), strict=True)
    for row, right in pairs:
        assert {key: row[key] for key in right} == pytest.approx(right, abs=1e-3)
