"""`python -m tests.explorer.installed`: the freshlink on the path serves its page, and answers.

CI runs this on the built wheel, outside the checkout.
"""

import tempfile
from pathlib import Path

from tests.explorer.client import draft, exploring

STATIC = Path(__file__).parents[2] / "src" / "freshlink" / "explorer" / "static"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, exploring(folder) as explorer:
        assert "main.js" in explorer.fetch()[1]
        assert explorer.fetch("shared.css")[0] == 200
        for path in STATIC.iterdir():
            assert explorer.fetch(path.name) == (200, path.read_text("utf-8")), path.name
        events = explorer.run("answer", draft=draft("lora-leo", {"orbit.hours": "24"}))
        assert events["answer"]["is_final"]
        assert "Natural Earth" in events["views"]["map"]
    print("The explorer is served whole.")
