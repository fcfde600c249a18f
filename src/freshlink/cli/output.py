"""What a command puts out: its progress, its files, and then text or JSON."""

import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from freshlink.errors import InputError
from freshlink.files import check_destination
from freshlink.views.common import export
from freshlink.views.common.view import Chapter, View


@dataclass(frozen=True)
class Output:
    """Make this before the work starts, so that a bad file name costs nothing."""

    as_json: bool = False
    data: Path | None = None
    plot: Path | None = None
    report: Path | None = None
    inputs: Sequence[Path] = ()
    """Files that the command reads and must not overwrite."""

    def __post_init__(self) -> None:
        for path, suffixes in (
            (self.data, export.DATA_SUFFIXES),
            (self.plot, export.FIGURE_SUFFIXES),
            (self.report, export.PAGE_SUFFIXES),
        ):
            if path is not None:
                check_new_file(path, suffixes, self.inputs)

    def deliver(self, view: View) -> None:
        """Write the files first, since whatever reads our output may close it early."""
        try:
            self._write_files(view)
        finally:
            if self.as_json:
                print(export.to_json(view.document()))
            else:
                from freshlink.views.common.terminal import print_view

                print_view(view)

    def _write_files(self, view: View) -> None:
        if self.data:
            export.write_data(self.data, view.saved_document(), view.rows())
        if self.plot:
            from freshlink.views.common.figures import save_figure

            save_figure(view.figure(), self.plot)
        if self.report:
            from freshlink.views.common.html import write_page

            page, command = view.page(), shlex.join(["freshlink", *sys.argv[1:]])
            chapters = [*page.chapters, Chapter("The command", code=command)]
            write_page(self.report, page._replace(chapters=chapters))


def check_new_file(path: Path, suffixes: Sequence[str], taken: Sequence[Path]) -> None:
    """Refuse a file that cannot be written, or that the command uses for something else."""
    check_destination(path, suffixes)
    if any(path.resolve() == other.resolve() for other in taken):
        raise InputError(f"{path}: is an input of this command; choose another name")


@contextmanager
def working(label: str) -> Iterator[Callable[[float], None]]:
    """Show progress, and explain the wait if the kernels have yet to be compiled."""
    from numba.core import event

    from freshlink.views.common.terminal import Stopwatch, progress_bar

    class Notice(event.Listener):  # type: ignore[misc]
        is_due = sys.stderr.isatty()

        def on_start(self, _event: object) -> None:
            if self.is_due:
                self.is_due = False
                print("Compiling the simulator. This happens only once.", file=sys.stderr)

        def on_end(self, _event: object) -> None:
            stopwatch.restart()  # compiling says nothing of how long the run is

    stopwatch = Stopwatch()
    with event.install_listener("numba:compile", Notice()), progress_bar(label, stopwatch) as tell:
        yield tell
