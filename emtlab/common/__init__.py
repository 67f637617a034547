"""Errors, notes, progress, typed text and tables, and safe folders."""
