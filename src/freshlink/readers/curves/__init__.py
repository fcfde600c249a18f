"""Curves of block error against SNR."""
