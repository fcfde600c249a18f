"""Views of schemes side by side, from `run` and `analyze`."""
