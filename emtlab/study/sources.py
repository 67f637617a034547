"""A study's source table."""

from emtlab.study.base import Label, NotNegative, Number, Positive, Table


class Source(Table):
    """Makes the generation at a bus an ideal source behind an impedance, and prescribes its angle.

    At a time t after `at_s`, the angle has gained 360° × slip_hz × t + swing_deg × sin(2π swing_hz t).

    Args:
        bus: It must have an ext_grid or a gen.
        short_circuit_mva, x_per_r: Its impedance. By default they come from the network.
        at_s, until_s: When its angle starts to move, and when it stops. By default it never stops.
        slip_hz: Its frequency above nominal.
        swing_deg, swing_hz: The amplitude and frequency of its swing.
    """

    bus: Label
    short_circuit_mva: Positive | None = None
    x_per_r: Positive | None = None
    at_s: NotNegative = 0.0
    until_s: Positive | None = None
    slip_hz: Number = 0.0
    swing_deg: Number = 0.0
    swing_hz: Positive = 1.0
