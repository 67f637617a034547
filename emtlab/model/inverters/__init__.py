"""Static generation becomes inverter plant.

`placed` is one plant, with the `defaults` of its table. `fleet` holds them all, and judges the grid's `strength` at
each. `events` says what they did.
"""
