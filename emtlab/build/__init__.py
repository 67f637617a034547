"""Turns a study and its load flow into a circuit."""
