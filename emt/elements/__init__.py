"""Passive elements, sources and switches."""
