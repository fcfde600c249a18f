"""The solver's lines, kept between commands as small JSON files in the user's cache directory.

Nothing depends on it: a file that cannot be read or written is solved for again.
"""

import contextlib
import hashlib
import json
import math
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from freshlink.errors import InputError
from freshlink.files import write_atomically
from freshlink.protocol.optimal import iteration, perfect_link, pricing
from freshlink.protocol.optimal.pricing import Line

_MOST_FILES = 1000


def load(key: Sequence[float]) -> list[Line | None] | None:
    with contextlib.suppress(OSError, RuntimeError, ValueError, TypeError, KeyError):
        stored = json.loads(_path(key).read_bytes())
        lines = [None if each is None else Line(*each) for each in stored["lines"]]
        is_sound = all(math.isfinite(value) for line in lines for value in line or ())
        if lines and is_sound and stored["key"] == list(key):
            return lines
    return None


def save(key: Sequence[float], lines: Sequence[Line | None]) -> None:
    with contextlib.suppress(OSError, RuntimeError, InputError):  # RuntimeError: there is no home
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps({"key": key, "lines": lines}))
        files = list(path.parent.glob("*.json"))
        if len(files) > _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                old.unlink(missing_ok=True)


def _path(key: Sequence[float]) -> Path:
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    name = hashlib.sha256(_solver_digest() + json.dumps(key).encode()).hexdigest()[:32]
    return root / "freshlink" / "bounds" / f"{name}.json"


@cache
def _solver_digest() -> bytes:
    """Any change to the solver is a new version of the cache."""
    sources = (Path(str(each.__file__)).read_bytes() for each in (iteration, perfect_link, pricing))
    return hashlib.sha256(b"".join(sources)).digest()
