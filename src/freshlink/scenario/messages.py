"""pydantic's errors, reworded to name the key and the fix."""

import re

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from freshlink.errors import suggestion
from freshlink.scenario.catalog import KEYS

_MAX_LINES = 8
_WORDING = {
    "model_type": "must be a table of keys",
    "tuple_type": "must be a list",
    "finite_number": "must be a finite number",
}


def describe(error: ValidationError) -> str:
    """Return a line for each bad key."""
    lines: dict[str, str] = {}
    for detail in error.errors():
        # A union adds the names of its members to the location; they are no part of the key.
        parts = [str(part) for part in detail["loc"] if not re.search(r"\w\[", str(part))]
        key = ".".join(parts)
        if detail["type"] == "too_short" and any(other.startswith(key) for other in lines):
            continue  # the list is short only because its items were refused
        if key in lines:
            lines[key] = lines[key].replace(", not ", ' or "auto", not ', 1)
        else:
            lines[key] = problem_of(detail, key)
    return "\n".join(f"{key}: {problem}" for key, problem in list(lines.items())[:_MAX_LINES])


def problem_of(detail: ErrorDetails, key: str) -> str:
    value, kind, known = detail["input"], detail["type"], list(KEYS)
    if kind == "extra_forbidden":
        name = re.sub(r"\.\d+", "", key).lower()
        misplaced = [other for other in known if other.endswith("." + name.split(".")[-1])]
        return "unknown key" + suggestion(misplaced[0] if misplaced else name, known)
    if kind == "missing":
        return "is required"
    if kind in ("too_long", "string_too_long"):
        return f"is longer than the limit of {detail['ctx']['max_length']}"
    if kind == "too_short":
        return "must not be empty"
    wording = _WORDING.get(kind) or re.sub(
        "^Input should|^Value error, must", "must", detail["msg"]
    )
    if ", not " in wording:  # the message has named the value already
        return wording
    choices = re.findall(r"'([^']+)'", wording) if kind == "literal_error" else []
    return f"{wording}, not {repr(value)[:60]}{suggestion(str(value), choices)}"
