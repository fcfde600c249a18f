"""What every view offers: text, a table, a figure and a page, wherever they are shown."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from freshlink.views.common.text import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure

    from freshlink.scenario.model import Scenario
else:  # matplotlib is slow to import, and most commands draw nothing
    Axes = Figure = Any


class Card(NamedTuple):
    """A coloured statement. Its badge says in words what the colour does."""

    title: str
    badge: str
    tone: str
    """One of the page's classes: good, partly, bad, unsure or plain."""
    lines: Sequence[tuple[str, str]]
    """Each has a label, which may be empty, and a text."""


class Chapter(NamedTuple):
    """A heading, then whichever of paragraphs, cards, figures, facts, table and code are given."""

    heading: str
    paragraphs: Sequence[str] = ()
    table: TextTable | None = None
    figure: Figure | None = None
    code: str = ""
    cards: Sequence[Card] = ()
    figures: Sequence[Figure] = ()
    """More figures, side by side where there is room."""
    caption: str = ""
    """How to read the figures. It follows them."""
    facts: Sequence[tuple[str, str]] = ()
    """Each has a name and a text."""

    @property
    def all_figures(self) -> list[Figure]:
        return [*([self.figure] if self.figure else []), *self.figures]


class Page(NamedTuple):
    title: str
    summary: str
    """The answer in a sentence."""
    chapters: Sequence[Chapter]


class View(ABC):
    title = ""
    figure_heading = "The figure"

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Return flat rows, for CSV files and data frames."""

    @abstractmethod
    def table(self) -> TextTable:
        """Return the table that people read."""

    @abstractmethod
    def summary(self) -> str:
        """Return the answer in a sentence."""

    @abstractmethod
    def figure(self, ax: Axes | None = None) -> Figure:
        """Draw the figure, or into `ax` its first panel."""

    def saved_document(self) -> dict[str, Any]:
        return self.document()

    def brief_table(self) -> TextTable:
        """Return the table for the terminal and for Python, which may mark and merge rows."""
        return self.table()

    def above(self) -> list[str]:
        """Return the lines that the terminal shows above the table."""
        return []

    def below(self) -> list[str]:
        return []

    def details(self) -> list[str]:
        """Return the lines that the terminal shows last, such as the facts of the link."""
        return []

    def page(self) -> Page:
        notes = [line for line in self.below() if line and line != self.summary()]
        chapters = [Chapter(self.figure_heading, figure=self.figure())]
        return Page(
            self.title, self.summary(), [*chapters, Chapter("The data", notes, self.table())]
        )


def scenario_page(scenario: "Scenario", summary: str, chapters: Sequence[Chapter]) -> Page:
    """Return a report that ends with the scenario, from which a reader can make it again."""
    last = Chapter("The scenario", code=scenario.to_toml())
    return Page(scenario.name, summary, [*chapters, last])
