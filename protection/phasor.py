"""The full-cycle DFT, and what it hands to every element and detector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from protection.blocks import Complexes, Floats, MovingSum

POSITIVE_SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3))


@dataclass(frozen=True)
class Measurement:
    """A block of samples, a row each and a column a phase, with the phasors of the cycle that each one ends.

    Phasors are RMS, in a frame that turns at nominal frequency.
    """

    t_s: Floats
    samples_v: Floats
    samples_a: Floats
    phasors_v: Complexes
    phasors_a: Complexes

    @cached_property
    def positive_v(self) -> Complexes:
        return (self.phasors_v * POSITIVE_SEQUENCE.conj()).sum(axis=1) / 3

    @cached_property
    def positive_a(self) -> Complexes:
        return (self.phasors_a * POSITIVE_SEQUENCE.conj()).sum(axis=1) / 3


class FullCycleDft:
    """Says nothing until it has seen a whole cycle."""

    def __init__(self, frequency_hz: float, samples_per_cycle: int) -> None:
        self._omega_rad_s, self._scale = 2 * np.pi * frequency_hz, np.sqrt(2) / samples_per_cycle
        self._sum = MovingSum(samples_per_cycle, np.zeros(6, complex))
        self._missing = samples_per_cycle - 1

    def process(self, t_s: Floats, samples_v: Floats, samples_a: Floats) -> Measurement:
        kernel = self._scale * np.exp(-1j * self._omega_rad_s * t_s)
        phasors = self._sum.process(np.hstack([samples_v, samples_a]) * kernel[:, None])
        full = slice(self._missing, None)
        self._missing = max(self._missing - len(t_s), 0)
        return Measurement(t_s[full], samples_v[full], samples_a[full], phasors[full, :3], phasors[full, 3:])


def impedance_ohm(voltage_v: Complexes, current_a: Complexes, min_current_a: float) -> Complexes:
    """NaN where the current is too small to tell."""
    unknown = np.full(voltage_v.shape, complex(np.nan, np.nan))
    return np.divide(voltage_v, current_a, out=unknown, where=np.abs(current_a) > min_current_a)
