"""Writes the tables of docs/scenario.md from the fields: `python -m tests.scenario.key_tables`."""

import inspect
import math
import re
from pathlib import Path
from typing import get_origin

from freshlink.keys import description, keys_of
from freshlink.scenario.catalog import tables_in
from freshlink.scenario.sections import Sections

PAGE = Path(__file__).parents[2] / "docs" / "scenario.md"
_GENERATED = re.compile(r"(<!-- Generated .*?-->\n).*(<!-- End of the generated)", re.S)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value):
    if value > 2**60 and math.log2(value).is_integer():
        return "2" + str(int(math.log2(value))).translate(_SUPERSCRIPTS)
    if value and not 1e-3 <= abs(value) < 1e6:
        digits, power = f"{value:e}".split("e")
        factor = re.sub(r"^(-?)1·", r"\1", f"{float(digits):g}·")
        return f"{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}".replace("-", "−")
    return f"{value:,g}".replace("-", "−")


def allowed(schema):
    """Put a field's JSON schema into words."""
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(allowed(each) for each in choices if each.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return f"{len(schema['prefixItems'])} numbers, {allowed(schema['prefixItems'][0])}"
    kind = schema.get("format") or schema.get("type")
    if kind == "array":
        most = f" up to {number(schema['maxItems'])}" if "maxItems" in schema else ""
        item = schema["items"]
        return f"a list of{most}" + (" tables" if "$ref" in item else f": {allowed(item)}")
    if kind in ("number", "integer"):
        return ("whole, " if kind == "integer" else "") + _range(schema)
    if kind == "object":
        return "numbers by name"
    return {"string": "text", "boolean": "`true`, `false`", "date-time": "a date and time"}[kind]


def _range(schema):
    words = {
        "minimum": "from",
        "exclusiveMinimum": "above",
        "maximum": "to",
        "exclusiveMaximum": "to below",
    }
    bounds = [f"{word} {number(schema[key])}" for key, word in words.items() if key in schema]
    return " ".join(bounds).removeprefix("from ") or "a number"


def _default(field):
    value = field.default
    if field.is_required():
        return "required"
    if value is None or value == ():
        return "none"
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{value}`" if isinstance(value, str) else number(value)


def _alternatives(model):
    ways = {name: each.replaces for name, each in keys_of(model).items() if each.replaces}
    sentences = [
        f"`{name}` takes the place of {', '.join(f'`{other}`' for other in others)}."
        for name, others in ways.items()
    ]
    return [" ".join(sentences)] * bool(sentences)


def tables(model, path="", heading="## The top of the file"):
    """Yield the paragraphs for a table, then for the tables in it."""
    schemas = model.model_json_schema()["properties"]
    rows, inner = [], []
    for name, field in model.model_fields.items():
        key, table = f"{path}.{name}".lstrip("."), next(tables_in(field.annotation), None)
        is_list = get_origin(field.annotation) is tuple
        if table:
            title = f"`[[{key}]]`" if is_list else f"`[{key}]`"
            inner += tables(table, key, f"{'###' if path else '##'} {title}")
            if not path:
                inner += [f"`{key}` is {allowed(schemas[name])}."] if is_list else []
                continue
        if not (described := description(model, name)):
            raise ValueError(f"{key} has no description: put a string under its field")
        meaning, _, default = described.partition(" Default: ")
        values = "a table" if table and not is_list else allowed(schemas[name])
        rows.append(f"| `{name}` | {default[:-1] or _default(field)} | {values} | {meaning} |")
    yield heading
    if model.__doc__:
        yield inspect.cleandoc(model.__doc__)
    yield "\n".join(["| Key | Default | Values | Meaning |", "|---|---|---|---|", *rows])
    yield from _alternatives(model)
    yield from inner


def updated_page():
    generated = "\n\n".join(tables(Sections))
    before, opening, closing, after = _GENERATED.split(PAGE.read_text(encoding="utf-8"))
    return f"{before}{opening}\n{generated}\n\n{closing}{after}"


if __name__ == "__main__":
    PAGE.write_text(updated_page(), encoding="utf-8")
