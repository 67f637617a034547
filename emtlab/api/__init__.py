"""The public objects that have verbs, and a function for each command."""
