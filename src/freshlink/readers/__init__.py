"""Readers of the files that users bring: tables, logs, orbital elements and error curves."""
