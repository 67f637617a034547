"""Analogue filters, run at the simulation's step."""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import signal

from emt.kernel import Complexes, Floats, compiled
from emt.timing import Timing

AnalogFilter: TypeAlias = tuple[tuple[complex, ...], tuple[complex, ...], float]  # zeros and poles in rad/s, and gain


@lru_cache  # a design takes longer than filtering a short run
def butterworth(order: int, cutoff_hz: float) -> AnalogFilter:
    zeros, poles, gain = signal.butter(order, 2 * math.pi * cutoff_hz, analog=True, output="zpk")
    return tuple(zeros), tuple(poles), gain


@lru_cache
def _sections(analog: AnalogFilter, rate_hz: float) -> Floats:
    return signal.zpk2sos(*signal.bilinear_zpk(*analog, rate_hz))


@compiled
def _filter(sections: Floats, states: Floats, samples: Floats) -> None:
    """SciPy's sosfilt, in place. In closed loop the blocks are so short that its set-up costs more than its work."""
    for n in range(len(samples)):
        for k in range(len(sections)):
            b0 = sections[k, 0]
            b1 = sections[k, 1]
            b2 = sections[k, 2]
            a1 = sections[k, 4]
            a2 = sections[k, 5]
            for channel in range(samples.shape[1]):
                given = samples[n, channel]
                output = samples[n, channel] = b0 * given + states[k, 0, channel]
                states[k, 0, channel] = b1 * given - a1 * output + states[k, 1, channel]
                states[k, 1, channel] = b2 * given - a2 * output


class Cascade:
    """Filters in series on each channel, in the steady state of `phasors` at the first sample."""

    def __init__(self, filters: list[AnalogFilter], timing: Timing, phasors: Complexes) -> None:
        rate_hz = timing.omega_rad_s / abs(timing.s) / timing.step_s  # warped, to be exact at nominal frequency
        self._sections = np.vstack([_sections(analog, rate_hz) for analog in filters])
        self._state = np.empty((len(self._sections), 2, len(phasors)))
        delays = timing.z ** -np.arange(3)
        for state, section in zip(self._state, self._sections, strict=True):
            top = section[:3]
            bottom = section[3:]
            output = phasors * (top @ delays) / (bottom @ delays)
            state[0] = (output - top[0] * phasors).real
            state[1] = ((top[2] * phasors - bottom[2] * output) / timing.z).real
            phasors = output

    def process(self, samples: Floats) -> Floats:
        _filter(self._sections, self._state, filtered := np.array(samples, float, order="C"))
        return filtered
