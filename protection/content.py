"""Splits a current into its fundamental, its offset and the rest, which tells saturation and inrush from a fault."""

from typing import NamedTuple

import numpy as np

from protection.blocks import Floats, MovingSum
from protection.phasor import Dft


class Content(NamedTuple):
    """What the last cycle of a current holds, as RMS values."""

    fundamental_a: Floats
    offset_a: Floats
    distortion_a: Floats  # the rest


class Analyser:
    def __init__(self, frequency_hz: float, samples_per_cycle: int, columns: int) -> None:
        self._cycle = samples_per_cycle
        self._dft = Dft(frequency_hz, self._cycle, columns)
        self._sum = MovingSum(self._cycle, np.zeros(columns))
        self._squares = MovingSum(self._cycle, np.zeros(columns))

    def process(self, t_s: Floats, samples_a: Floats) -> Content:
        columns_a = samples_a.reshape(len(t_s), -1)
        fundamental_a = np.abs(self._dft.process(t_s, columns_a))
        offset_a = np.abs(self._sum.process(columns_a)) / self._cycle
        mean_square = self._squares.process(columns_a**2) / self._cycle
        distortion_a = np.sqrt(np.maximum(mean_square - offset_a**2 - fundamental_a**2, 0))
        return Content(*(part_a.reshape(samples_a.shape) for part_a in (fundamental_a, offset_a, distortion_a)))
