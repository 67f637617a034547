"""Reads what happened out of a finished run."""
