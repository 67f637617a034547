"""Synchronous machines and their controls."""
