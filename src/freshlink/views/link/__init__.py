"""Views of a link: its facts, its block error curves, its passes and a first scenario."""
