"""Control blocks that kernels share."""

import numpy as np

from emt.kernel import Floats, Row, inline

PI = np.dtype([("kp", "f8"), ("ki_per_s", "f8"), ("limit", "f8"), ("integral", "f8")], align=True)


@inline
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def complex_at(state: Floats, slot: int) -> complex:
    """Reads a wire from a complex field."""
    return complex(state[slot], state[np.uintp(slot + 1)])


@inline
def put_complex(state: Floats, slot: int, value: complex) -> None:
    state[slot] = value.real
    state[np.uintp(slot + 1)] = value.imag


@inline
def lag(output: float, target: float, time_constant_s: float, step_s: float) -> float:
    """The next output of 1/(1 + sT). Backward Euler, so that any time constant down to zero is stable."""
    return output + (target - output) * step_s / (time_constant_s + step_s)


@inline
def lead_lag(lagged: float, value: float, lead_s: float, lag_s: float, step_s: float) -> tuple[float, float]:
    """The next state and the output of (1 + s lead)/(1 + s lag)."""
    rate = (value - lagged) / (lag_s + step_s)
    return lagged + step_s * rate, lagged + (step_s + lead_s) * rate


@inline
def regulate(pi: Row, error: float, step_s: float) -> float:
    """A PI controller within ±limit. Its integral keeps to the same limit, so it cannot wind up."""
    pi.integral = clamp(pi.integral + pi.ki_per_s * error * step_s, -pi.limit, pi.limit)
    return clamp(pi.integral + pi.kp * error, -pi.limit, pi.limit)


class LimitError(ValueError):
    """A device cannot hold its operating point within its limits."""
