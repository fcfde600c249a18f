"""Views of measured logs: their ages and their fading."""
