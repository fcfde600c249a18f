"""A real device: its radio and its energy."""
