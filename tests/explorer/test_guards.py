"""Who may ask, and which files a request can reach."""

import asyncio
import json
import shutil

import psutil
import pytest

from freshlink.explorer import uploads
from freshlink.explorer.requests import MAX_REQUEST_BYTES
from freshlink.scenario.catalog import FILE_KEYS, KEYS
from tests.explorer.client import draft
from tests.helpers import EXAMPLES

# For each key, a sound file that the explorer was not handed, and what else makes a run read it.
NEEDS = {
    ("fading", "trace_file"): ("snr_trace.csv", 'model = "trace"'),
    ("code", "table_file"): ("bler_table.csv", 'model = "table"'),
    ("orbit", "elements_file"): ("constellation.tle", "latitude_deg = 48, longitude_deg = 11"),
}


def test_it_listens_on_loopback_alone(explorer):
    sockets = psutil.Process(explorer.process.pid).net_connections()
    assert [each.laddr for each in sockets if each.status == "LISTEN"] == [
        ("127.0.0.1", explorer.port)
    ]


@pytest.mark.parametrize("path", ["/", "/main.js", "/wrong/", "/%C3%A9/", "/jobs/answer", "/files"])
def test_nothing_is_served_without_the_token(explorer, path):
    assert [explorer.fetch(path, body)[0] for body in (None, "{}")] == [403, 403]


def test_part_of_the_token_is_not_enough(explorer):
    token = explorer.address.split("/")[3]
    assert len(token) >= 32
    assert [explorer.fetch(f"/{each}/")[0] for each in (token[:-1], token + "x")] == [403, 403]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:{port}", "Origin": "http://localhost:{port}"}, 200),
        ({"Origin": "http://127.0.0.1:{port}"}, 200),
        ({"Host": "rebound.example:{port}"}, 403),
        ({"Host": "127.0.0.1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_must_be_its_own(explorer, headers, status):
    sent = {name: value.format(port=explorer.port) for name, value in headers.items()}
    assert explorer.fetch("", None, sent)[0] == status
    assert explorer.fetch("files?name=note.txt", "x", sent)[0] == status


@pytest.mark.parametrize("path", ["", "main.js", "shared.css", "missing", "/"])
def test_every_response_forbids_inline_and_foreign_code(explorer, path):
    with explorer.open(path) as response:
        policy = response.headers["Content-Security-Policy"]
        assert response.headers["X-Content-Type-Options"] == "nosniff"
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "unsafe" not in policy


@pytest.mark.parametrize("path", ["../server.py", "..%2Fserver.py", "%2E%2E/lane.py", "note.txt"])
def test_only_the_pages_own_files_are_served(explorer, path):
    explorer.upload("note.txt", "x")
    assert explorer.fetch(path)[0] == 404


def test_the_guard_knows_every_key_that_names_a_file():
    assert {key for key in KEYS if "file" in key} == set(FILE_KEYS)
    assert set(map(".".join, NEEDS)) == set(FILE_KEYS)


@pytest.mark.parametrize(("table", "key"), NEEDS)
def test_a_request_cannot_name_a_file_that_was_not_handed_over(explorer, table, key):
    example, rest = NEEDS[table, key]
    path = shutil.copy(EXAMPLES / "data" / example, explorer.folder / f"private-{example}")
    drafts = []
    for index, name in enumerate([str(path), path.name, f"../{path.name}"]):
        inline = f"{{ {key} = {json.dumps(name)}, {rest} }}"
        scenario = explorer.upload(f"{key}-{index}.toml", f"{table} = {inline}")
        whole = {f"{table}.{key}": name} if table != "orbit" else {"orbit": "true"}
        drafts += [
            {"origin": "upload", "name": scenario},
            {"origin": "link", "text": f"{table} = {inline}"},
            draft("leo600", whole | {f"{table}.{key}": name}) | {"added_keys": [f"{table}.{key}"]},
            *([draft("leo600", {table: inline})] if table != "orbit" else []),
        ]
    for each in drafts:
        for job in ("answer", "report"):
            events = explorer.run(job, draft=each)
            assert events.keys() - {"form"} == {"error", "done"}, each
            assert events["error"]["missing"] == path.name


def test_a_search_cannot_name_one_either(explorer):
    path = str(EXAMPLES / "data" / "constellation.tle")
    for request in (
        {"tune": {"orbit.elements_file": path}},
        {"tune": {"orbit": f"{{elements_file = {json.dumps(path)}}}"}},
        {"draft": {"settings": {"orbit.elements_file": path.replace("constellation", "other")}}},
    ):
        events = explorer.run("search", goal="aoi_s", **request)
        assert events.keys() == {"error", "done"}
        assert "the explorer" in events["error"]["message"]


def test_a_calibration_cannot_name_one_either(explorer):
    log = explorer.upload("field.csv", (EXAMPLES / "data" / "log.csv").read_bytes())
    tune = {"orbit.elements_file": str(EXAMPLES / "data" / "constellation.tle")}
    events = explorer.run("calibration", name=log, tune=tune)
    assert "that can be fitted" in events["error"]["message"]


def test_a_presets_name_is_never_a_path(explorer):
    (explorer.folder / "geo").write_text('name = "a private file"')
    for origin in ("preset", "upload"):
        for name in ("start.toml", "../start.toml", str(explorer.folder / "start.toml")):
            assert "form" not in explorer.run("answer", draft={"origin": origin, "name": name})
    scenario = explorer.run("answer", draft=draft("geo"))["answer"]["files"]["scenario"]
    assert 'name = "geo"' in scenario["text"]


def test_a_log_must_have_been_uploaded(explorer):
    events = explorer.run("reading", name=str(EXAMPLES / "data" / "bler_table.csv"))
    assert events["error"]["missing"] == "bler_table.csv"


def test_an_upload_is_never_run_as_a_policy(explorer):
    mark = explorer.folder / "ran"
    name = explorer.upload("own.py", f"open({str(mark)!r}, 'w')")
    for settings in ({"protocol.schemes": name}, {"policy": name}, {"policies": name}):
        link = {"origin": "link", "text": "".join(f'{key} = "{name}"' for key in settings)}
        for each in (draft("leo600", settings), link):
            assert explorer.run("answer", draft=each)["error"]["is_bad_input"]
    assert explorer.fetch("jobs/answer", json.dumps({"policy_files": [name]}))[0] == 400
    assert not mark.exists()


def test_an_upload_stays_in_its_folder(explorer):
    before = (explorer.folder / "start.toml").read_text()
    names = ["../start.toml", str(explorer.folder / "start.toml"), "..\\start.toml"]
    assert {explorer.upload(name, "x") for name in names} == {"start.toml"}
    assert [explorer.upload(name, "x") for name in ("..", "", "a\0b")] == ["__", "file", "a_b"]
    assert (explorer.folder / "start.toml").read_text() == before
    (folder,) = explorer.folder.glob("freshlink-*")
    (folder / "start.toml").unlink()
    assert folder.stat().st_mode & 0o077 == 0


def test_an_upload_has_the_limit_that_the_page_states(explorer):
    assert "up to 64 MiB" in explorer.fetch()[1]
    status, text = explorer.fetch("files?name=huge.csv", bytes(uploads.MAX_FILE_BYTES + 1))
    assert (status, "64 MiB" in text) == (413, True)
    assert sum(path.stat().st_size for path in explorer.folder.glob("freshlink-*/*")) < 2**20


def test_uploads_have_a_limit_in_all(tmp_path, monkeypatch):
    async def four_bytes():
        yield b"1234"

    monkeypatch.setattr(uploads, "MAX_TOTAL_BYTES", 10)
    for name in ("a", "b", "b"):  # one that is replaced counts once
        asyncio.run(uploads.Uploads(tmp_path).store(name, four_bytes()))
    with pytest.raises(uploads.TooLargeError, match="in all"):
        asyncio.run(uploads.Uploads(tmp_path).store("c", four_bytes()))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("{", 400),
        ('{"draft": {"settings": {"link.snr_db": {"a": 1}}}}', 400),
        ('{"draft": {"origin": "path"}}', 400),
        ("[" * 100_000, 400),
        (" " * (MAX_REQUEST_BYTES + 1), 413),
    ],
    ids=["broken", "nested", "unknown", "deep", "long"],
)
def test_a_malformed_request_is_refused(explorer, body, status):
    assert explorer.fetch("jobs/answer", body)[0] == status
