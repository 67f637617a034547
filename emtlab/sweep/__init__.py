"""Suites of scenarios, and the scores of detectors on them."""
