"""TOML from users, measured before it is parsed."""

import re
import tomllib
from typing import Any

from freshlink.errors import InputError

MAX_KEY_PARTS = 10
MAX_NESTING = 10
MAX_DOTS_IN_KEYS = 100_000

# A string's closing quotes are optional, so that no match fails and is tried again.
_TOKEN = re.compile(
    r'"""(?:[^"\\]+|\\[\s\S]|"(?!""))*"{0,5}'
    r"|'''(?:[^']+|'(?!''))*'{0,5}"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
    r"|[][{}.,=\n]"
)


class TomlLimitError(InputError):
    """Text that is too deep for any scenario."""

    def __init__(self, complaint: str, line: int) -> None:
        super().__init__(complaint)
        self.line = line


def parse_toml(text: str) -> dict[str, Any]:
    """Parse like `tomllib`, whose time and memory grow with the square of a key's parts."""
    opened: list[str] = []
    in_key, parts, dots = True, 1, 0
    for token in _TOKEN.finditer(text):
        mark = token[0]
        if mark == "." and in_key:
            parts, dots = parts + 1, dots + 1
        elif mark == "=":
            in_key = False
        elif mark in ("[", "{"):
            opened.append(mark)
        elif mark in ("]", "}"):
            del opened[-1:]
            in_key = False
        if mark == "{" or (mark == "," and opened[-1:] == ["{"]) or (mark == "\n" and not opened):
            in_key, parts = True, 1
        if complaint := _excess(parts, len(opened), dots):
            raise TomlLimitError(complaint, text.count("\n", 0, token.start()) + 1)
    return tomllib.loads(text)


def _excess(key_parts: int, nesting: int, dots_in_keys: int) -> str:
    if key_parts > MAX_KEY_PARTS:
        return f"a key has more than {MAX_KEY_PARTS} dotted parts"
    if nesting > MAX_NESTING:
        return f"lists and tables are nested more than {MAX_NESTING} deep, or are left open"
    if dots_in_keys > MAX_DOTS_IN_KEYS:
        return f"the keys have more than {MAX_DOTS_IN_KEYS:,} dots in all"
    return ""
