"""Analogue filters, run at the simulation's step."""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import signal

from emt.kernel import Complexes, Floats, Rows, compiled, inline
from emt.lanes import LANES, WIDTH, Lanes, load, load_at, store, store_at
from emt.timing import Timing

NEXT_TO_NOTHING = 1e-100  # keeps a dead line's filters from fading into subnormal numbers, which are slow

AnalogFilter: TypeAlias = tuple[tuple[complex, ...], tuple[complex, ...], float]  # zeros and poles in rad/s, and gain


@lru_cache  # a design takes longer than filtering a short run
def butterworth(order: int, cutoff_hz: float) -> AnalogFilter:
    zeros, poles, gain = signal.butter(order, 2 * math.pi * cutoff_hz, analog=True, output="zpk")
    return tuple(zeros), tuple(poles), gain


@lru_cache
def _sections(analog: AnalogFilter, rate_hz: float) -> Floats:
    return signal.zpk2sos(*signal.bilinear_zpk(*analog, rate_hz))


SECTION = np.dtype([(name, *LANES) for name in ("b0", "b1", "b2", "a1", "a2", "first", "second")], align=True)


@inline
def filtered(sections: Rows, value: Lanes) -> Lanes:
    """One step of SciPy's sosfilt, with a lane for each channel."""
    value = value + NEXT_TO_NOTHING
    for s in sections:
        output = load(s.b0) * value + load(s.first)
        store(s.first, load(s.b1) * value + load(s.second) - load(s.a1) * output)
        store(s.second, load(s.b2) * value - load(s.a2) * output)
        value = output
    return value


@compiled
def _filter(sections: Rows, values: Floats) -> None:
    """In place, by (step, lane)."""
    for n in range(len(values)):
        store_at(values, WIDTH * n, filtered(sections, load_at(values, WIDTH * n)))


class Cascade:
    """Filters in series on each of up to three channels, in the steady state of `phasors` at the first sample."""

    def __init__(self, filters: list[AnalogFilter], timing: Timing, phasors: Complexes) -> None:
        rate_hz = timing.omega_rad_s / abs(timing.s) / timing.step_s  # warped, to be exact at nominal frequency
        designs = np.vstack([_sections(analog, rate_hz) for analog in filters])
        self._channels = len(phasors)
        assert self._channels <= 3
        self.sections = np.zeros(len(designs), SECTION)
        for name, column in zip(("b0", "b1", "b2", "a1", "a2"), (0, 1, 2, 4, 5), strict=True):
            self.sections[name] = designs[:, column, None]
        delays = timing.z ** -np.arange(3)
        for section, design in zip(self.sections, designs, strict=True):
            top = design[:3]
            bottom = design[3:]
            output = phasors * (top @ delays) / (bottom @ delays)
            section["first"][: self._channels] = (output - top[0] * phasors).real
            section["second"][: self._channels] = ((top[2] * phasors - bottom[2] * output) / timing.z).real
            phasors = output

    def process(self, samples: Floats) -> Floats:
        """By (step, channel), when it is used alone."""
        values = np.zeros((len(samples), WIDTH))
        values[:, : self._channels] = samples
        _filter(self.sections, values)
        return values[:, : self._channels]
