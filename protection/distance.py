"""Six-loop distance elements, mho or quadrilateral, polarised by a memory of the positive-sequence voltage."""

import math

import numpy as np

from protection.blocks import Complexes, Flags
from protection.phasor import POSITIVE_SEQUENCE, Measurement, impedance_ohm
from protection.settings import RelaySettings

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
IS_EARTH_LOOP = np.arange(len(LOOPS)) < 3
USABLE_PU = 0.05
UNBALANCE = 0.1  # of the positive-sequence current: a smaller residual or negative sequence is not a fault's
LIKE_IMPEDANCE = 1.25  # phase loops this close to the lowest are taken as faulted too


def to_loops(phases: Complexes, residual: Complexes | float = 0.0) -> Complexes:
    return np.hstack([phases + residual, phases - phases[:, [1, 2, 0]]])


class DistanceElements:
    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._reaches_ohm = np.array([zone.reach_ohm for zone in settings.zones])[:, None]
        self._kept = math.exp(-1 / (settings.memory_s * settings.rate_hz)) if settings.memory_s else 0.0
        self._memory: Complexes | None = None

    def process(self, measured: Measurement) -> tuple[Complexes, Flags]:
        """Each loop's impedance by (sample, loop), and whether it picks up by (sample, zone, loop)."""
        settings = self._settings
        residual_a = measured.phasors_a.sum(axis=1, keepdims=True)
        loop_v = to_loops(measured.phasors_v)
        loop_a = to_loops(measured.phasors_a, settings.k0 * residual_a)
        loop_ohm = impedance_ohm(loop_v, loop_a, settings.min_current_a)
        polarising_v = self._polarising_v(measured)
        least_residual_a = np.maximum(UNBALANCE * np.abs(measured.positive_a)[:, None], settings.min_current_a)
        earthed = np.abs(residual_a) > least_residual_a
        operating_v = self._reaches_ohm * loop_a[:, None] - loop_v[:, None]

        allowed = np.isfinite(loop_ohm)
        if settings.resistive_reach_ohm is None:
            inside = (operating_v * polarising_v.conj()[:, None]).real > 0
        else:
            # The residual current has the fault current's angle, so load does not tilt an earth loop's top line.
            reference_a = np.where(earthed & IS_EARTH_LOOP, residual_a, loop_a)
            below_top = (operating_v * reference_a.conj()[:, None]).imag > 0
            above_bottom = loop_ohm.imag[:, None] > -self._reaches_ohm.imag
            inside = below_top & above_bottom
            between_sides = np.abs((loop_ohm / settings.axis).imag) < settings.resistive_reach_ohm * settings.axis.imag
            forward = (loop_a * settings.axis * polarising_v.conj()).real > 0
            allowed &= between_sides & forward
        if settings.phase_selection:
            allowed &= selected_loops(measured, loop_ohm, earthed)
        if settings.load_ohm is not None:
            allowed &= ~self._is_load(measured, settings.load_ohm)[:, None]
        return loop_ohm, inside & allowed[:, None]

    def _polarising_v(self, measured: Measurement) -> Complexes:
        from scipy.signal import lfilter  # slow to import, and every command imports the detectors

        if self._memory is None:
            self._memory = self._kept * measured.positive_v[:1]
        # Fed with nothing, the memory fades but keeps its angle. What is left of a collapsed voltage would turn it.
        usable = (np.abs(measured.positive_v) > USABLE_PU * self._settings.nominal_v) | (self._kept == 0)
        remembered_v, self._memory = lfilter(
            [1 - self._kept], [1, -self._kept], measured.positive_v * usable, zi=self._memory
        )
        return to_loops(remembered_v[:, None] * POSITIVE_SEQUENCE)

    def _is_load(self, measured: Measurement, load_ohm: float) -> Flags:
        """Balanced, and in the wedge of load on either side of the origin."""
        ohm = measured.positive_ohm
        balanced = np.abs(measured.negative_a) < UNBALANCE * np.abs(measured.positive_a)
        in_wedge = np.abs(ohm.imag) < np.abs(ohm) * math.sin(math.radians(self._settings.load_angle_deg))
        return balanced & in_wedge & (np.abs(ohm) > load_ohm)


def selected_loops(measured: Measurement, loop_ohm: Complexes, earthed: Flags) -> Flags:
    """The loops that may measure this fault.

    With earth current, the zero sequence's lead over the negative sequence names a phase: either it alone is faulted,
    or the other two are, and the lower impedance tells which. Without, only the lowest phase loops count.
    """
    size_ohm = np.fmin(np.abs(loop_ohm), np.inf)
    rows = np.arange(len(loop_ohm))
    lead_rad = np.angle(measured.phasors_a.sum(axis=1) * measured.negative_a.conj())
    phase = np.rint(lead_rad / (2 * np.pi / 3)).astype(int) % 3
    pair = 3 + (phase + 1) % 3  # the loop of the other two phases
    lower = np.where(size_ohm[rows, pair] < size_ohm[rows, phase], pair, phase)
    with_earth = lower[:, None] == np.arange(len(LOOPS))
    lowest_ohm = size_ohm[:, 3:].min(axis=1, keepdims=True)
    without = ~IS_EARTH_LOOP & (size_ohm <= LIKE_IMPEDANCE * lowest_ohm)
    return np.where(earthed, with_earth, without)
