"""Readers of network and machine files."""
