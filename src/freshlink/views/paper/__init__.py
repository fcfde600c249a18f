"""Views of the paper's claims and figures."""
