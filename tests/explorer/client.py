"""A real `freshlink explore` on loopback, and a plain client for it."""

import contextlib
import http.client
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

PATIENCE_S = 300  # the first answer may have to compile, on a busy machine
ENDLESS = {"run.slots": "1e12", "protocol.schemes": "once", "traffic.arrival_probability": "1"}


@dataclass
class Explorer:
    process: subprocess.Popen
    address: str
    folder: Path
    """Where it was started, and where it keeps its temporary files."""

    @property
    def port(self):
        return urlsplit(self.address).port

    @contextlib.contextmanager
    def open(self, path="", body=None, headers=None):
        """Yield the response, and hang up afterwards. A path without a slash follows the token."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            path = path if path.startswith("/") else urlsplit(self.address).path + path
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            with connection.getresponse() as response:
                yield response

    def fetch(self, path="", body=None, headers=None):
        with self.open(path, body, headers) as response:
            return response.status, response.read().decode()

    def upload(self, name, data):
        status, text = self.fetch(f"files?name={quote(name, safe='')}", data)
        assert status == 200, text
        return json.loads(text)["name"]

    @contextlib.contextmanager
    def events(self, job, **request):
        with self.open(f"jobs/{job}", json.dumps(request)) as response:
            assert response.status == 200, response.read()
            yield map(json.loads, response)

    def run(self, job, **request):
        """Return the last event of each kind, and under "views" the last view of each place."""
        with self.events(job, **request) as stream:
            events = list(stream)
        views = {place: html for each in events for place, html in each.get("views", {}).items()}
        return {event["event"]: event for event in events} | ({"views": views} if views else {})


def draft(preset, settings=None):
    return {"origin": "preset", "name": preset, "settings": settings or {}}


def until(events, name):
    for event in events:
        assert event["event"] != "error" or name == "error", event
        if event["event"] == name:
            return event
    raise AssertionError(f"no {name} came")


@contextlib.contextmanager
def exploring(folder, *arguments):
    command = [sys.executable, "-m", "freshlink", "explore", "--no-browser", *map(str, arguments)]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=folder, env=environment
    ) as process:
        try:
            line = process.stdout.readline()
            address = json.loads(line)["address"] if "--json" in arguments else line.strip()
            assert address.startswith("http://127.0.0.1:")
            yield Explorer(process, address, Path(folder))
        finally:
            process.terminate()
            process.wait(60)
