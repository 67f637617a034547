"""A space vector as two that turn opposite ways, and what they mean for each phase."""

import cmath
import math

import numpy as np

from emt.kernel import Row, inline
from emt.phases import phases_of, scaled

# Both are in the stationary frame, so the negative one is the conjugate of its phasor.
SEQUENCES = np.dtype([("positive", "c16"), ("negative", "c16")], align=True)
THIRDS = (1 + 0j, cmath.rect(1, math.tau / 3), cmath.rect(1, -math.tau / 3))
TRACKING = 0.6  # the filters' bandwidth, as a share of the nominal frequency


@inline
def track(estimate: Row, vector: complex, step_rad: float) -> None:
    """Two complex band-pass filters, each of which is blind to the other's sequence."""
    correction = scaled(TRACKING * step_rad, vector - estimate.positive - estimate.negative)
    estimate.positive += correction
    estimate.negative += correction


@inline
def turn_on(estimate: Row, turn: complex) -> None:
    estimate.positive *= turn
    estimate.negative *= turn.conjugate()


@inline
def amplitudes(positive: complex, negative: complex) -> tuple[float, float]:
    """Of the lowest phase and the highest. With `negative` reversed, they are those between phases."""
    common = positive.real**2 + positive.imag**2 + negative.real**2 + negative.imag**2
    a, b, c = phases_of(scaled(2.0, positive * negative), common)
    return math.sqrt(max(min(a, b, c), 0.0)), math.sqrt(max(a, b, c))
