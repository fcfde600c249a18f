"""Many devices that contend for the same channels."""
