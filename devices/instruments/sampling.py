"""From the simulation's step to a relay's samples: decimation and the ADC."""

import math

import numpy as np

from emt.kernel import Floats


class Decimator:
    """Samples at whole multiples of 1/`rate_hz`, interpolating where those fall between two steps."""

    def __init__(self, rate_hz: float, step_s: float, first_step: int, channels: int) -> None:
        self._rate_hz, self._steps_per_sample = rate_hz, 1 / (rate_hz * step_s)
        self._last_step, self._last = first_step - 1, np.zeros((1, channels))
        self._next_sample = math.ceil(first_step / self._steps_per_sample - 1e-6)

    def process(self, steps: Floats) -> tuple[Floats, Floats]:
        """The times and values of the samples that this block completes."""
        known = np.concatenate([self._last, steps])
        end = math.floor((self._last_step + len(steps) + 1e-6) / self._steps_per_sample) + 1
        numbers = np.arange(self._next_sample, end)
        position = numbers * self._steps_per_sample
        after = np.ceil(position - 1e-6)
        index = after.astype(int) - self._last_step
        values = known[index] + (after - position)[:, None] * (known[index - 1] - known[index])
        self._last_step, self._last, self._next_sample = self._last_step + len(steps), known[-1:], end
        return numbers / self._rate_hz, values


def quantise(samples: Floats, full_scale: Floats, bits: int) -> Floats:
    """A two's-complement ADC that spans ±`full_scale`."""
    half_range = 2 ** (bits - 1)
    return np.clip(np.rint(samples / full_scale * half_range), -half_range, half_range - 1) * full_scale / half_range
