"""Six-loop mho elements, polarised by a memory of the positive-sequence voltage."""

import math

import numpy as np
from scipy.signal import lfilter

from protection.blocks import Complexes, Flags
from protection.phasor import POSITIVE_SEQUENCE, Measurement, impedance_ohm
from protection.settings import RelaySettings

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
USABLE_PU = 0.05


def _loops(phases: Complexes, residual: Complexes | float = 0.0) -> Complexes:
    return np.hstack([phases + residual, phases - phases[:, [1, 2, 0]]])


class MhoElements:
    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._reaches_ohm = np.array([zone.reach_ohm for zone in settings.zones])
        self._kept = math.exp(-1 / (settings.memory_s * settings.rate_hz)) if settings.memory_s else 0.0
        self._memory: Complexes | None = None

    def process(self, measured: Measurement) -> tuple[Complexes, Flags]:
        """Each loop's impedance by (sample, loop), and whether it picks up by (sample, zone, loop)."""
        if self._memory is None:
            self._memory = self._kept * measured.positive_v[:1]
        # Fed with nothing, the memory fades but keeps its angle. What is left of a collapsed voltage would turn it.
        usable = (np.abs(measured.positive_v) > USABLE_PU * self._settings.nominal_v) | (self._kept == 0)
        fed_v = measured.positive_v * usable
        remembered_v, self._memory = lfilter([1 - self._kept], [1, -self._kept], fed_v, zi=self._memory)
        polarising_v = _loops(remembered_v[:, None] * POSITIVE_SEQUENCE)
        loop_v = _loops(measured.phasors_v)
        loop_a = _loops(measured.phasors_a, self._settings.k0 * measured.phasors_a.sum(axis=1, keepdims=True))

        operating_v = self._reaches_ohm[:, None] * loop_a[:, None] - loop_v[:, None]
        inside = (operating_v * polarising_v.conj()[:, None]).real > 0
        loop_ohm = impedance_ohm(loop_v, loop_a, self._settings.min_current_a)
        return loop_ohm, inside & np.isfinite(loop_ohm)[:, None]
