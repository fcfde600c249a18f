"""Orbital elements and Walker patterns."""
