"""The Python API, as a newcomer tries it."""

import inspect
import pickle
import shutil
from datetime import UTC, datetime

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure

import freshlink
from freshlink import FreshlinkWarning, InputError, Scenario
from freshlink.results.metered import Metered
from freshlink.scenario.operation import METRICS
from tests.helpers import EXAMPLES

DATA = EXAMPLES / "data"
LINK = Scenario.load("leo600", {"protocol.schemes": "once,coded", "run.slots": 100_000})
PLACE = {"latitude_deg": 48, "longitude_deg": 11}
CALLS = {
    "simulate": lambda: freshlink.simulate(LINK),
    "analyze": lambda: freshlink.analyze(LINK),
    "sweep": lambda: freshlink.sweep(LINK, {"link.snr_db": np.arange(3)}),
    "optimize": lambda: freshlink.optimize(LINK, require="duty_cycle<=0.13", budget_slots=2e6),
    "measure": lambda: freshlink.measure(DATA / "log.csv"),
    "fit": lambda: freshlink.fit(DATA / "snr_trace.csv"),
    "passes": lambda: freshlink.passes(DATA / "constellation.tle", **PLACE),
    "bler": lambda: freshlink.bler(info_bits=64, coded_bits=128, snr_db=range(3), frames=50),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_result_plots_into_axes_reports_and_saves(name, tmp_path):
    result, figure = CALLS[name](), Figure()
    mine, other = figure.subplots(1, 2)
    assert result.plot(ax=mine) is figure
    assert mine.lines
    assert (figure.axes, len(other.lines), figure.legends) == ([mine, other], 0, [])
    result.report(str(tmp_path / "page.html"))
    assert "data:image/svg" in (tmp_path / "page.html").read_text("utf-8")
    result.save(tmp_path / "rows.csv")
    assert (
        len((tmp_path / "rows.csv").read_text("utf-8").splitlines()) == len(result.to_frame()) + 1
    )
    with pytest.raises(InputError, match=r"must end in \.html"):
        result.report(tmp_path / "page.txt")


def test_attributes_are_the_jsons_numbers():
    result = CALLS["simulate"]()
    assert [each.scheme for each in result] == ["once", "coded"]
    assert (len(result), "coded" in result, "lharq" in result) == (2, True, False)
    assert result["coded"] is result[1] is result.results[1]
    entry = result.to_dict()["results"][1]
    for name in set(METRICS) & set(entry):
        assert getattr(result["coded"], name)._asdict() == entry[name]
    assert all(hasattr(Metered, name) for name in METRICS)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    with pytest.raises(KeyError, match="did you mean 'coded'"):
        result["codd"]
    with pytest.raises(AttributeError):
        result["coded"].scheme = "once"


def test_the_best_has_its_scheme_settings_and_metrics():
    found = CALLS["optimize"]()
    entry = found.to_dict()["best"]
    assert (found.best.scheme, found.best.settings) == ("coded", entry["settings"])
    assert found.best.c_aoei.mean == entry["c_aoei"]["mean"] < found["once"].c_aoei.mean
    with pytest.warns(FreshlinkWarning, match="nearest"):
        assert freshlink.optimize(LINK, require=["aoi<=1"], budget_slots=2e6).best is None


def test_points_sources_and_passes_can_be_walked():
    swept = CALLS["sweep"]()
    assert [point.settings["link.snr_db"] for point in swept["coded"]] == [0, 1, 2]
    assert len(list(swept)) == 6
    measured = CALLS["measure"]()
    assert measured[measured[1].source].aoi_s == measured.to_dict()["results"][1]["aoi_s"]
    passes = freshlink.passes(DATA / "constellation.tle", **PLACE)
    printed = datetime.fromisoformat(passes.to_dict()["passes"][0]["rise"])
    assert passes[0].rise.tzinfo == UTC
    assert abs((passes[0].rise - printed).total_seconds()) <= 0.5


def test_a_fit_of_values_is_that_of_their_file_and_goes_into_a_scenario():
    values = np.loadtxt(DATA / "snr_trace.csv", delimiter=",", skiprows=1, usecols=-1)
    found = freshlink.fit(values)
    assert found.settings == CALLS["fit"]().settings
    assert freshlink.fit(10 ** (values / 10), unit="linear").snr_db == pytest.approx(found.snr_db)
    assert Scenario().with_settings(found.settings).fading.m == found.m


@pytest.mark.parametrize(
    ("name", "keywords", "arguments", "python", "flag"),
    [
        ("optimize", {"budget_slots": 1}, "--budget-slots 1", "budget_slots: ", "--budget-slots: "),
        ("optimize", {"minimize": "x"}, "--minimize x", "minimize: ", "--minimize: "),
        ("optimize", {"require": ["x"]}, "--require x", "require='x': ", "--require 'x': "),
        (
            "passes",
            {"elements_file": "f", "latitude_deg": 99, "longitude_deg": 0},
            "f --lat 99 --lon 0",
            "latitude_deg: ",
            "--lat: ",
        ),
    ],
)
def test_errors_name_arguments_in_python_and_flags_in_a_shell(
    cli, name, keywords, arguments, python, flag
):
    with pytest.raises(InputError) as caught:
        getattr(freshlink, name)(**keywords)
    assert str(caught.value).startswith(python)
    assert cli(name, *arguments.split()).err.startswith(f"error: {flag}")


@pytest.mark.parametrize("name", [*CALLS, "reproduce"])
def test_help_describes_every_parameter_and_has_an_example(name):
    function = getattr(freshlink, name)
    text = inspect.getdoc(function)
    assert [
        each for each in inspect.signature(function).parameters if f"    {each}: " not in text
    ] == []
    assert ">>>" in text or "Example" in text


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_the_notebook_runs_to_a_recommendation(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    notebook = nbformat.read(shutil.copy(EXAMPLES / "recommendation.ipynb", tmp_path), 4)
    shipped = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert shipped[-1].text.startswith("Run ")
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=400)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [each for each in outputs if each.get("name") == "stderr"]
    assert any("image/png" in each.get("data", {}) for each in outputs)
    assert outputs[-1].text.startswith("Run ")
    assert (tmp_path / "recommendation.html").exists()
