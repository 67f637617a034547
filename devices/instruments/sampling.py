"""From the simulation's step to a relay's samples: decimation and the ADC."""

import math

import numpy as np

from emt.kernel import Floats, compiled

NEAR = 1e-6  # of a step: a sample this near to one falls on it


@compiled
def _interpolate(steps: Floats, last: Floats, first_step: int, first_sample: int, spacing: float, out: Floats) -> None:
    """`steps` is by (step, channel), and `out` by (channel, sample)."""
    for n in range(out.shape[1]):
        position = (first_sample + n) * spacing
        after = math.ceil(position - NEAR)
        row = after - first_step
        for channel in range(len(last)):
            before = steps[row - 1, channel] if row else last[channel]
            out[channel, n] = steps[row, channel] + (after - position) * (before - steps[row, channel])


class Decimator:
    """Samples at whole multiples of 1/`rate_hz`, interpolating where those fall between two steps."""

    def __init__(self, rate_hz: float, step_s: float, first_step: int, channels: int) -> None:
        self._rate_hz = rate_hz
        self._steps_per_sample = 1 / (rate_hz * step_s)
        self._next_step = first_step
        self._last = np.zeros(channels)
        self._next_sample = math.ceil(first_step / self._steps_per_sample - NEAR)

    def process(self, steps: Floats) -> tuple[Floats, Floats]:
        """The times and values of the samples that this block completes."""
        first = self._next_sample
        last_step = self._next_step + len(steps) - 1
        end = math.floor((last_step + NEAR) / self._steps_per_sample) + 1
        values = np.empty((len(self._last), end - first))
        _interpolate(steps, self._last, self._next_step, first, self._steps_per_sample, values)
        self._next_step = last_step + 1
        self._last = steps[-1].copy()
        self._next_sample = end
        return np.arange(first, end) / self._rate_hz, values.T


def quantise(samples: Floats, full_scale: Floats, bits: int) -> Floats:
    """A two's-complement ADC that spans ±`full_scale`."""
    half_range = 2 ** (bits - 1)
    return np.clip(np.rint(samples / full_scale * half_range), -half_range, half_range - 1) * full_scale / half_range
