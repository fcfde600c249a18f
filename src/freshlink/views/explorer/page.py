"""The explorer's page, the fragments that its script puts into it, and its downloads."""

import re

from freshlink.scenario.model import Scenario
from freshlink.scenario.sources import PRESETS, Preset, read
from freshlink.version import __version__
from freshlink.views.common.export import to_csv, to_json
from freshlink.views.common.html import figure_html, page_html, templates
from freshlink.views.common.text import TextTable
from freshlink.views.common.view import Figure, Page, View

LOG_OPTIONS = {
    "generated": ("Generation times", "a column, or none"),
    "received": ("Reception times", "a column"),
    "sequence": ("Sequence numbers", "a column, or none"),
    "source": ("Device names", "a column, or none"),
    "date_order": ("Order of dates", "dmy, mdy or ymd"),
    "time_zone": ("Time zone", "Europe/Paris"),
}
"""The arguments of `measure`, each with its label and a hint."""
_MOST_COLUMNS = 6
Files = dict[str, dict[str, str]]
"""By kind, each with its `name` and its `text`."""


def explorer_page(upload_limit_bytes: int) -> str:
    devices = [name for name in PRESETS if "radio" in read(Preset(name))[0]]
    links = [name for name in PRESETS if name not in devices]
    return (
        templates()
        .get_template("explorer.html")
        .render(
            presets={"Devices": devices, "Abstract links, and the paper's": links},
            log_options=LOG_OPTIONS,
            limit_bytes=upload_limit_bytes,
            limit=f"{upload_limit_bytes / 2**20:g} MiB",
            version=__version__,
        )
    )


def result_html(page: Page, command: str = "", chapter_count: int = 2) -> str:
    """Return the first chapters of a report, whose rest can be downloaded."""
    first = page.chapters[:chapter_count]
    chapters = [each._replace(table=each.table and narrower(each.table)) for each in first]
    return fragment("result", chapters, command, chart_html)


def chart_html(figure: Figure) -> str:
    """Return a figure with hover and zoom if the page can draw it, and else as a picture."""
    from freshlink.views.common.charts import chart_of  # the server itself draws nothing

    chart = chart_of(figure)
    return fragment("chart", chart) if chart else figure_html(figure)


def narrower(table: TextTable) -> TextTable:
    """Leave out the least wanted columns, which the downloads have, until it fits the page."""
    spare: set[int] = set()
    for group in table.spare_columns:
        if len(table.header) - len(spare) > _MOST_COLUMNS:
            spare.update(group)
    header, *rows = (
        [cell for column, cell in enumerate(row) if column not in spare]
        for row in (table.header, *table.rows)
    )
    return TextTable(header, rows, table.label_columns)


def fragment(name: str, *arguments: object) -> str:
    """Call a macro of the explorer's, which escapes all that it is given."""
    return str(getattr(templates().get_template("explorer_parts.html").module, name)(*arguments))


def scenario_file(scenario: Scenario, suffix: str = "") -> Files:
    return {
        "scenario": {"name": f"{_stem(scenario.name)}{suffix}.toml", "text": scenario.to_toml()}
    }


def result_files(view: View, name: str, page: Page | None = None) -> Files:
    """Return the downloads. Without `page` the report, which is slow to make, has only a name."""
    stem = _stem(name)
    report = {"text": page_html(page)} if page else {}
    return {
        "csv": {"name": f"{stem}.csv", "text": to_csv(view.rows())},
        "json": {"name": f"{stem}.json", "text": to_json(view.saved_document()) + "\n"},
        "report": {"name": f"{stem}.html", **report},
    }


def _stem(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:80] or "scenario"
