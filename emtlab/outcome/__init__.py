"""Reads what happened out of a finished run, and puts it into words."""
