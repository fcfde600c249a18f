"""What every result can do."""

import dataclasses
import os
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from freshlink.files import check_destination
from freshlink.views.common.export import PAGE_SUFFIXES, columns_of, write_data
from freshlink.views.common.text import printable, wrapped
from freshlink.views.common.view import Axes, Figure, View

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]
_WIDTH = 100


class Result(ABC):
    """A frozen value, joined to its view. It prints as its answer and its table."""

    @property
    @abstractmethod
    def view(self) -> View: ...

    @classmethod
    def of(cls, value: Any) -> Self:
        fields = dataclasses.fields(value)
        return cls(**{field.name: getattr(value, field.name) for field in fields})

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""
        return self.view.document()

    def to_frame(self) -> "pd.DataFrame":
        """Return a tidy pandas data frame, with the columns of the command's CSV file."""
        import pandas as pd

        rows = self.view.rows()
        return pd.DataFrame(rows, columns=columns_of(rows))

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Return the matplotlib figure. Given `ax`, draw only the main panel, into it."""
        return self.view.figure(ax)

    def save(self, path: FilePath) -> None:
        """Write the data to a .csv or .json file."""
        write_data(Path(path), self.view.saved_document(), self.view.rows())

    def report(self, path: FilePath) -> None:
        """Write one .html page that opens offline, with the answer, the table and the figures."""
        from freshlink.views.common.html import write_page

        check_destination(Path(path), PAGE_SUFFIXES)
        write_page(Path(path), self.view.page())

    def __repr__(self) -> str:
        table = self.view.brief_table()
        answer, legend = (
            wrapped(printable(x), _WIDTH) for x in (self.view.summary(), table.legend)
        )
        return "\n\n".join(filter(None, (answer, table.as_text(), legend)))

    def _repr_html_(self) -> str:
        from freshlink.views.common.html import table_html

        table = self.view.brief_table()
        answer, legend = (
            f"<p>{escape(x)}</p>" * bool(x) for x in (self.view.summary(), table.legend)
        )
        return answer + table_html(table) + legend
