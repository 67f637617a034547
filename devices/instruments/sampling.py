"""From the simulation's step to a relay's samples: decimation and the ADC."""

import math

import numpy as np

from emt.kernel import Floats, inline

NEAR = 1e-6  # of a step: a sample this near to one falls on it


@inline
def step_of(sample: int, steps_per_sample: float) -> int:
    """The step that completes it."""
    return math.ceil(sample * steps_per_sample - NEAR)


@inline
def quantised(value: float, full_scale: float, half_range: float) -> float:
    """A two's-complement ADC that spans ±`full_scale` in ±`half_range` counts."""
    counts = min(max(np.rint(value / full_scale * half_range), -half_range), half_range - 1)
    return counts * full_scale / half_range


class SampleClock:
    """Samples fall at whole multiples of 1/`rate_hz`, and so mostly between two steps."""

    def __init__(self, rate_hz: float, step_s: float, first_step: int) -> None:
        self._rate_hz = rate_hz
        self.steps_per_sample = 1 / (rate_hz * step_s)
        self.next_step = first_step
        self.next_sample = math.ceil(first_step / self.steps_per_sample - NEAR)

    def advance(self, steps: int) -> Floats:
        """Returns the times of the samples that these steps complete."""
        first = self.next_sample
        self.next_step += steps
        self.next_sample = max(math.floor((self.next_step - 1 + NEAR) / self.steps_per_sample) + 1, first)
        return np.arange(first, self.next_sample, dtype=float) / self._rate_hz
