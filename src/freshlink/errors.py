"""The one error and the one warning that users see."""

import difflib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

# Messages are written with the command line's flags. These have a Python argument to stand for.
_ARGUMENTS = {
    "lat": "latitude_deg",
    "lon": "longitude_deg",
    "min-elevation": "min_elevation_deg",
    "height": "height_m",
    "metric": "metrics",
} | {
    flag: flag.replace("-", "_")
    for flag in [
        "adapt",
        "budget-slots",
        "coded-bits",
        "column",
        "crc",
        "date-order",
        "frames",
        "generated",
        "hours",
        "info-bits",
        "known-bits",
        "log",
        "maximize",
        "minimize",
        "modulation",
        "out",
        "received",
        "require",
        "satellite",
        "scheduler",
        "seed",
        "sequence",
        "snr-db",
        "source",
        "start",
        "store",
        "time-zone",
        "tune",
        "unit",
        "vary",
        "workers",
    ]
}
_FLAG = re.compile(r"""(?<![\w'"-])--([a-z-]+)(?: (none|linear|db|[dmy]{3}|'[^']*')(?!\w))?(:?)""")


def _for_python(message: str) -> str:
    """Name arguments where a message names flags.

    >>> _for_python("--budget-slots: too few; give --date-order dmy, or choose with --source")
    "budget_slots: too few; give date_order='dmy', or choose with source="
    """

    def argument(match: re.Match[str]) -> str:
        flag, value, colon = match.groups()
        if flag not in _ARGUMENTS:
            return match[0]
        if value:
            return f"{_ARGUMENTS[flag]}={value if value[0] == chr(39) else repr(value)}{colon}"
        return _ARGUMENTS[flag] + (colon or "=")

    return _FLAG.sub(argument, message)


class _Message(Exception):  # noqa: N818
    def __init__(self, message: str = "") -> None:
        super().__init__(_for_python(str(message)))
        self.for_command_line = str(message)


class InputError(_Message, ValueError):
    """Bad input. The message names the key, argument, line or column."""


class FreshlinkWarning(_Message, UserWarning):
    """The result stands, but something about it needs the user's attention."""


def warn(message: str) -> None:
    """Issue a `FreshlinkWarning`, which the command line prints on standard error."""
    warnings.warn(FreshlinkWarning(message), stacklevel=3)


@contextmanager
def gathered_warnings(on_new: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Collect the text of each warning once, as the command line words it."""
    texts: list[str] = []

    def keep(message: Warning | str, *_details: object, **_more: object) -> None:
        text = getattr(message, "for_command_line", str(message))
        if text not in texts:
            texts.append(text)
            if on_new:
                on_new(text)

    with warnings.catch_warnings(action="always", category=FreshlinkWarning):
        warnings.showwarning = keep
        yield texts


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a clause that offers the nearest known word, or nothing if none is near.

    >>> suggestion("lharg", ["lharq", "once"])
    "; did you mean 'lharq'?"
    """
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
