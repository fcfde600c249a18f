"""What the commands that take a scenario share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from freshlink.protocol.own.declaration import read_policies
from freshlink.scenario.model import Scenario, named_files
from freshlink.scenario.overrides import parse_assignments
from freshlink.views.common.terminal import Stopwatch, progress_bar

if TYPE_CHECKING:
    from numba.core.event import Event


def load(
    name: str,
    assignments: list[str] | None,
    more: dict[str, Any] | None = None,
    policy_files: list[Path] | None = None,
) -> Scenario:
    """Load a scenario. A sweep adds its first point, without which it may not be valid."""
    policies = [each for path in policy_files or () for each in read_policies(path)]
    return Scenario.load(name, parse_assignments(assignments) | (more or {}), policies=policies)


def files_read(name: str, scenario: Scenario) -> list[Path]:
    """Return the files that the command must not overwrite."""
    return [Path(path) for path in (name, *named_files(scenario).values()) if path]


@contextmanager
def working(label: str) -> Iterator[Callable[[float], None]]:
    """Show progress, and explain the wait if the kernels have yet to be compiled."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        is_due = sys.stderr.isatty()

        def on_start(self, _event: "Event") -> None:
            if self.is_due:
                self.is_due = False
                print("Compiling the kernels; this happens once.", file=sys.stderr)

        def on_end(self, _event: Any) -> None:
            stopwatch.restart()  # compiling says nothing of how long the run is

    stopwatch = Stopwatch()
    with event.install_listener("numba:compile", Notice()), progress_bar(label, stopwatch) as tell:
        yield tell
