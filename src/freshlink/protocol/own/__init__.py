"""Schemes that users write as plain functions."""
