"""A phasor measurement unit, on the P-class reference algorithm of IEEE C37.118.1."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from protection.blocks import Complexes, Floats, joined
from protection.phasor import positive_sequence


class Frame(NamedTuple):
    number: int
    t_s: float  # the middle of its window
    ready_s: float  # the last sample that it needed
    phasors: Complexes  # RMS positive sequence, one for each three columns
    frequency_hz: float  # of the first
    rocof_hz_s: float


class Pmu:
    """Reports at the samples nearest the multiples of 1/`rate_hz`."""

    def __init__(self, frequency_hz: float, samples_per_cycle: int, rate_hz: float) -> None:
        self._nominal_hz = frequency_hz
        self._sample_hz = frequency_hz * samples_per_cycle
        self._rate_hz = rate_hz
        weights = 1 - np.abs(np.arange(1 - samples_per_cycle, samples_per_cycle)) / samples_per_cycle
        self._weights = math.sqrt(2) * weights / weights.sum()
        self._reach = samples_per_cycle
        self._t_s = np.zeros(0)
        self._turned = np.zeros((0, 0), complex)

    def process(self, t_s: Floats, samples: Floats) -> list[Frame]:
        back = np.exp(-1j * math.tau * self._nominal_hz * t_s)
        threes = np.split(samples, samples.shape[1] // 3, axis=1)
        turned = np.array([positive_sequence(three) * back for three in threes]).T
        t_s = np.concatenate([self._t_s, t_s])
        turned = joined(self._turned.reshape(-1, turned.shape[1]), turned)
        self._t_s = t_s[-2 * self._reach :]
        self._turned = turned[-2 * self._reach :]

        middles = np.arange(self._reach, len(t_s) - self._reach)
        numbers = np.rint(t_s[middles] * self._rate_hz)
        due = np.rint(numbers / self._rate_hz * self._sample_hz) == np.rint(t_s[middles] * self._sample_hz)
        return self._frames(numbers[due], middles[due], t_s, turned) if due.any() else []

    def _frames(self, numbers: Floats, middles: NDArray[np.int_], t_s: Floats, turned: Complexes) -> list[Frame]:
        """Each is estimated at its middle, and a sample to either side for the frequency."""
        around = turned[middles[:, None] + np.arange(-self._reach, self._reach + 1)]
        estimates = sliding_window_view(around, len(self._weights), axis=1) @ self._weights
        first = estimates[:, :, 0]
        steps_hz = np.angle(first[:, 1:] * first[:, :-1].conj()) / math.tau * self._sample_hz
        offsets_hz = np.clip(steps_hz.mean(axis=1), -self._nominal_hz / 4, self._nominal_hz / 4)
        droops = np.sin(math.pi * (self._nominal_hz + 1.625 * offsets_hz) / (2 * self._nominal_hz))
        return list(
            map(
                Frame,
                numbers.astype(int).tolist(),
                t_s[middles].tolist(),
                t_s[middles + self._reach].tolist(),
                estimates[:, 1] / droops[:, None],
                (self._nominal_hz + offsets_hz).tolist(),
                ((steps_hz[:, 1] - steps_hz[:, 0]) * self._sample_hz).tolist(),
            )
        )
