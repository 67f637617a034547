"""A relay's way from its table to its trip.

1. `defaults` gives a value to each key that the table leaves open.
2. `assembly` turns the filled table and its line into a `protection.relay.DistanceRelay`, which decides the trip.

A run, a replay and a sweep all take those two steps, and differ only in where the samples come from. In a circuit,
`placed` and `out_of_step` give a relay its place, and `instruments` its CTs and VTs.
"""
