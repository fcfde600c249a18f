"""No circle of imports between files, however it is hidden. `make lint` checks the layers."""

import graphlib
import re
import tomllib
from pathlib import Path

import grimp

from freshlink.protocol.schemes import SCHEMES

SOURCE = Path(__file__).parents[1] / "src" / "freshlink"


def test_imports_have_no_circle():
    # Imports within functions and under TYPE_CHECKING count too.
    graph = grimp.build_graph("freshlink", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "freshlink.views.common.html" in imports["freshlink.api.result"]  # one that is local
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(graph.modules)


def test_no_file_tests_for_a_schemes_name():
    names = "|".join(SCHEMES)
    comparison = re.compile(rf"""(==|!=| in \(?)\s*["']({names})["']|["']({names})["'] (==|in )""")
    files = [path for path in SOURCE.rglob("*.py") if "paper" not in path.parts]
    assert [path.name for path in files if comparison.search(path.read_text("utf-8"))] == []


def test_the_oldest_versions_are_those_that_pyproject_allows():
    root = SOURCE.parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    required = project["dependencies"] + project["optional-dependencies"]["parquet"]
    _comment, *pinned = (root / "constraints-oldest.txt").read_text("utf-8").splitlines()
    assert sorted(pinned) == sorted(each.replace(">=", "==") for each in required)
