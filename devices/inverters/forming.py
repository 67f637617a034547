"""Grid-forming control: an EMF whose frequency and size droop, behind an impedance that grows to limit the current."""

import numpy as np

from devices.blocks import lag
from devices.inverters.sequences import amplitudes
from emt.kernel import Clock, Row, inline
from emt.phases import length, scaled

POWER_S = 0.002  # the lags of the measured powers
REACTIVE_S = 0.05

FORMING = np.dtype(
    [
        ("droop_pu", "f8"),
        ("voltage_droop_pu", "f8"),
        ("emf_set_pu", "f8"),
        ("measured_q_pu", "f8"),
        ("share", "f8"),  # the choke's impedance over the one that the plant shows: 1 within the limit
    ],
    align=True,
)


@inline
def droop(p: Row, clock: Clock) -> None:
    """The set power shrinks with the current, or the angle would run away in a fault or an overload."""
    c = p.forming
    wanted_pu = c.droop_pu * (c.share * p.p_set_pu - p.p_pu)
    p.slip_pu = lag(p.slip_pu, wanted_pu, POWER_S, clock.ahead_s)
    p.angle_rad += clock.ahead_s * clock.omega_rad_s * p.slip_pu
    c.measured_q_pu = lag(c.measured_q_pu, p.q_pu, REACTIVE_S, clock.ahead_s)


@inline
def forming_current(p: Row, expected: complex) -> complex:
    """The current at the end of the step to come, if the terminals then have the `expected` voltage."""
    c = p.forming
    emf = scaled(c.emf_set_pu + c.voltage_droop_pu * (p.q_set_pu - c.measured_q_pu), p.axis)
    most_drop_pu = p.limit_pu * length(complex(p.choke.r_ohm, p.choke_x_pu * (1 + p.slip_pu)))
    drop_pu = amplitudes(emf - p.voltage.positive, -p.voltage.negative)[1]
    c.share = most_drop_pu / max(drop_pu, most_drop_pu)
    return scaled(p.choke.gain_s, scaled(c.share, emf - expected) - p.choke.history_v)
