"""Relays and detectors. They see only samples and their own settings."""
