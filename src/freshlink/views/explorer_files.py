"""What the explorer offers to download: the same files as the commands write."""

import re

from freshlink.scenario.model import Scenario
from freshlink.views.export import to_csv, to_json
from freshlink.views.html import page_html
from freshlink.views.view import Page, View

Files = dict[str, dict[str, str]]
"""By kind, each with its `name` and its `text`."""


def scenario_file(scenario: Scenario, suffix: str = "") -> Files:
    return {
        "scenario": {"name": f"{_stem(scenario.name)}{suffix}.toml", "text": scenario.to_toml()}
    }


def result_files(view: View, name: str, page: Page | None = None) -> Files:
    """Without a `page` the report has only a name: it takes seconds, so is made on demand."""
    stem = _stem(name)
    report = {"text": page_html(page)} if page else {}
    return {
        "csv": {"name": f"{stem}.csv", "text": to_csv(view.rows())},
        "json": {"name": f"{stem}.json", "text": to_json(view.saved_document()) + "\n"},
        "report": {"name": f"{stem}.html", **report},
    }


def _stem(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:80] or "scenario"
