"""Writes the table of docs/glossary.md from the reports' terms: `python -m tests.glossary`."""

import re
from pathlib import Path

from freshlink.views.common.terms import TERMS

PAGE = Path(__file__).parents[1] / "docs" / "glossary.md"
_GENERATED = re.compile(r"(<!-- Generated .*?-->\n).*(<!-- End of the generated)", re.S)


def updated_page():
    terms = sorted(TERMS.values(), key=lambda term: term.name.lower())
    rows = "".join(f"| {term.name} | {term.meaning} |\n" for term in terms)
    before, opening, closing, after = _GENERATED.split(PAGE.read_text(encoding="utf-8"))
    return f"{before}{opening}\n| Term | Meaning |\n|---|---|\n{rows}\n{closing}{after}"


if __name__ == "__main__":
    PAGE.write_text(updated_page(), encoding="utf-8")
