"""Turns a study and its solved grid into a circuit with relays."""
