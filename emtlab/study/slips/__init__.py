"""Settings that have no effect, or are far from any plausible value.

A key at its default breaks no rule. A value that a run works out must pass too, since a result's study.toml gives it
as if it were the user's.
"""
