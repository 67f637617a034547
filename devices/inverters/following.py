"""Grid-following control: a PLL, and a current controller whose limit puts reactive current first."""

import cmath
import math

import numpy as np

from devices.blocks import clamp, lag
from devices.inverters.sequences import THIRDS, amplitudes
from emt.kernel import Clock, Row, inline
from emt.phases import length, scaled

CURRENT_GAIN_PU = 0.75  # over the choke, a bandwidth of five times the nominal frequency
DEAD_BAND_PU = 0.1
NEGATIVE_LEAD = cmath.rect(1, math.radians(95))  # of I2 over V2, flowing out
SUPPORT_S = 0.005  # the lags of the voltage that sets the reactive current, and of that which holds the power
POWER_S = 0.05
FROZEN_BELOW_PU = (
    0.3  # what voltage is left there may be the plant's own, so the PLL goes back to its earlier frequency
)
FULL_SPEED_ABOVE_PU = 0.5  # of the PLL
EARLIER_S = 1.0  # the lag that remembers that frequency
MOST_SLIP_PU = 0.2

FOLLOWING = np.dtype(
    [
        ("pll_kp_per_s", "f8"),
        ("pll_ki_per_s2", "f8"),
        ("reactive_gain_pu", "f8"),
        ("negative_gain_pu", "c16"),  # from the negative space vector of the voltage to that of the current
        ("recovery_pu_per_s", "f8"),
        ("fast_pu", "f8"),  # the positive-sequence voltage, through each lag
        ("slow_pu", "f8"),
        ("earlier_slip_pu", "f8"),
        ("active_pu", "f8"),
    ],
    align=True,
)


@inline
def lock(p: Row, terminal: complex, clock: Clock) -> None:
    """The PLL. The plant's frequency is its integral alone, which a jump of phase hardly moves."""
    c = p.following
    error = ((terminal - p.voltage.negative) * p.axis.conjugate()).imag
    if c.fast_pu > FROZEN_BELOW_PU:
        error /= max(c.fast_pu, FULL_SPEED_ABOVE_PU)
        gained_pu = c.pll_ki_per_s2 * error * clock.ahead_s / clock.omega_rad_s
        p.slip_pu = clamp(p.slip_pu + gained_pu, -MOST_SLIP_PU, MOST_SLIP_PU)
        c.earlier_slip_pu = lag(c.earlier_slip_pu, p.slip_pu, EARLIER_S, clock.ahead_s)
    else:
        p.slip_pu = lag(p.slip_pu, c.earlier_slip_pu, SUPPORT_S, clock.ahead_s)
    p.angle_rad += clock.ahead_s * (clock.omega_rad_s * p.slip_pu + c.pll_kp_per_s * error)


@inline
def _active_within(active_pu: float, reactive: complex, negative: complex, limit_pu: float) -> float:
    """As much of this active current as every phase has room for. The others are phasors, on the PLL's axis."""
    for third in THIRDS:
        taken = reactive + negative * third
        room_pu = math.sqrt(max(limit_pu**2 - taken.imag**2, 0.0))
        active_pu = clamp(active_pu, min(-room_pu - taken.real, 0.0), max(room_pu - taken.real, 0.0))
    return active_pu


@inline
def _references(p: Row, step_s: float) -> tuple[complex, complex]:
    """The space vectors of the current to give, in positive and negative sequence."""
    c = p.following
    c.fast_pu = lag(c.fast_pu, p.voltage_pu, SUPPORT_S, step_s)
    c.slow_pu = lag(c.slow_pu, p.voltage_pu, POWER_S, step_s)
    lowest_pu = p.start_pu - DEAD_BAND_PU
    highest_pu = p.start_pu + DEAD_BAND_PU
    dip_pu = clamp(c.fast_pu, lowest_pu, highest_pu) - c.fast_pu
    reactive = complex(0, -p.q_set_pu / clamp(c.slow_pu, lowest_pu, highest_pu) - c.reactive_gain_pu * dip_pu)
    negative = c.negative_gain_pu * p.voltage.negative
    # After a dip the slow voltage is still low, and would ask for too much.
    active_pu = p.p_set_pu / max(c.slow_pu, c.fast_pu - DEAD_BAND_PU, DEAD_BAND_PU)
    most_pu = abs(c.active_pu) + c.recovery_pu_per_s * step_s
    active_pu = clamp(active_pu, -most_pu, most_pu)

    if length(reactive + active_pu) + length(negative) > p.limit_pu:
        share = min(p.limit_pu / amplitudes(reactive * p.axis, negative)[1], 1.0)
        reactive = scaled(share, reactive)
        negative = scaled(share, negative)
        active_pu = _active_within(active_pu, reactive, (negative * p.axis).conjugate(), p.limit_pu)
    c.active_pu = active_pu
    return (reactive + active_pu) * p.axis, negative


@inline
def following_current(p: Row, expected: complex, step_s: float) -> complex:
    """The current at the end of the step to come, if the terminals then have the `expected` voltage.

    The proportional gain acts on that same current. Acting on the last one, a step late, it would feed the network's
    fast resonances.
    """
    positive, negative = _references(p, step_s)
    loop_pu = complex(p.choke.r_ohm + CURRENT_GAIN_PU, p.choke_x_pu * (1 + p.slip_pu))
    command = p.voltage.positive + p.voltage.negative + loop_pu * positive + loop_pu.conjugate() * negative
    return scaled(p.choke.gain_s / (1 + p.choke.gain_s * CURRENT_GAIN_PU), command - expected - p.choke.history_v)
