"""Directional earth fault: finds faults whose resistance hides them from the zones."""

import numpy as np

from protection.blocks import Flags, RunLength
from protection.content import Analyser
from protection.direction import shows_less
from protection.phasor import Measurement, sequences
from protection.poles import OpenPole
from protection.settings import EarthFault, RelaySettings

STANDING = 0.15  # of the positive-sequence current: an untransposed line's residual is less
SCANT = 0.2  # of the zero sequence: an inverter's negative sequence may be less, and then says nothing
CLEAN = 0.4  # a residual with more distortion is a saturated CT's or an inrush
LEAST_CYCLES = 1.5  # outlasts the scatter of a breaker's poles


class DirectionalEarthFault:
    """The negative sequence gives the direction, since a parallel line's coupling does not disturb it."""

    def __init__(self, element: EarthFault, settings: RelaySettings) -> None:
        self._pickup_a = element.pickup_a
        self._settings = settings
        self._residual = Analyser(settings.frequency_hz, settings.samples_per_cycle, 1)
        self._open_pole = OpenPole(settings, settings.min_current_a)
        self._running = RunLength()
        self._least = settings.samples(LEAST_CYCLES)
        self.delay = max(round(element.delay_s * settings.rate_hz), self._least)
        self.count = 0  # the samples that its timer has run, by the last one

    def process(self, measured: Measurement) -> tuple[Flags, Flags]:
        """Whether it has picked up, and whether it has timed out."""
        settings = self._settings
        zero_v, _, negative_v = sequences(measured.phasors_v)
        zero_a, positive_a, negative_a = sequences(measured.phasors_a)
        ahead = np.where(
            np.abs(negative_a) > SCANT * np.abs(zero_a),
            shows_less(negative_v, negative_a, settings.line_ohm / 2),
            shows_less(zero_v, zero_a, settings.line_zero_ohm / 2),
        )
        residual = self._residual.process(measured.t_s, measured.samples_a.sum(axis=1))
        enough = residual.fundamental_a > np.maximum(self._pickup_a, STANDING * np.abs(positive_a))
        clean = residual.distortion_a < CLEAN * residual.fundamental_a
        counts = self._running.process(ahead & enough & clean & ~self._open_pole.process(measured))
        self.count = int(counts[-1])
        return counts >= self._least, counts >= self.delay
