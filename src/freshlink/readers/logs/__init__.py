"""Packet logs and SNR traces."""
