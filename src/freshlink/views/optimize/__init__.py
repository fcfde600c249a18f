"""Views of the optimiser's answer."""
