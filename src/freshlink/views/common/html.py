"""One self-contained HTML page, and its parts as fragments for notebooks and the explorer."""

import base64
from collections.abc import Iterator
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from freshlink.files import write_atomically
from freshlink.version import __version__
from freshlink.views.common.terms import TERMS, terms_in
from freshlink.views.common.text import TextTable, printable
from freshlink.views.common.view import Figure, Page


def write_page(path: Path, page: Page) -> None:
    """Write a page that opens offline."""
    write_atomically(path, page_html(page))


def page_html(page: Page) -> str:
    """Return a whole page, which defines the terms that it uses."""
    terms = terms_in("\n".join(_texts(page)))
    lead = [term for term in terms_in(page.summary) if term in (TERMS["aoi"], TERMS["c_aoei"])]
    values = {"terms": terms, "lead_terms": lead[:1], "version": __version__, "css": stylesheet()}
    return _render("page.html", **page._asdict(), **values)


def table_html(table: TextTable) -> str:
    """Return a table as an HTML fragment."""
    return _render("table.html", table=table)


def figure_html(figure: Figure, *, for_phones_too: bool = True) -> str:
    """Return a figure as a fragment, with its text alternative.

    A second drawing, for narrow screens, doubles the time that this takes.
    """
    from freshlink.views.common.figures import render, render_narrow, text_of

    wide, narrow = render(figure, "svg"), render_narrow(figure) if for_phones_too else None
    return _render(
        "figure.html",
        wide=_data_url(wide),
        narrow=narrow and _data_url(narrow),
        is_wide=for_phones_too and not narrow,
        text=printable(text_of(figure)),
    )


@cache
def stylesheet() -> str:
    """Return the CSS of the page and of the fragments."""
    return (resources.files("freshlink.views") / "templates" / "report.css").read_text("utf-8")


def _texts(page: Page) -> Iterator[str]:
    """Yield the text in which to look for terms. Code is left out, since its words are keys."""
    yield page.title + "\n" + page.summary
    for chapter in page.chapters:
        yield from (chapter.heading, chapter.caption, *chapter.paragraphs)
        yield from (" ".join(line) for line in chapter.facts)
        yield from (str(figure.get_label()) for figure in chapter.all_figures)
        for card in chapter.cards:
            yield from (card.title, *map(" ".join, card.lines))
        if chapter.table:
            yield from map(" ".join, (chapter.table.header, *chapter.table.rows))


def _data_url(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _render(template: str, **values: Any) -> str:
    return templates().get_template(template).render(**values)


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("freshlink.views"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure_html"] = figure_html
    return environment
