"""The voltage along the line, as the relay can work it out."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Complexes, Delay, Floats
from protection.loops import PER_PHASE_V, to_loops
from protection.phasor import Measurement, sequences
from protection.settings import RelaySettings

NOTHING_PU = 1e-9


@dataclass(frozen=True)
class Line:
    """Phasors by (sample, phase) or (sample, loop). At a fraction m of a sound line the voltage is bus − m × drop."""

    bus_pu: Complexes
    drop_pu: Complexes
    current_pu: Complexes  # by phase, on the current that drops the nominal voltage along the line

    @classmethod
    def of(cls, columns: Complexes) -> "Line":
        return cls(columns[:, :3], columns[:, 3:6], columns[:, 6:9])

    @cached_property
    def columns(self) -> Complexes:
        return side_by_side(self.bus_pu, self.drop_pu, self.current_pu)

    @cached_property
    def impedance(self) -> Complexes:
        """In lengths of the line: real, and from 0 to 1, for a solid fault on it."""
        return self.bus_pu * self.drop_pu.conj() * (1 / (np.abs(self.drop_pu) ** 2 + NOTHING_PU))

    def at(self, fraction: float | Floats) -> Complexes:
        return self.bus_pu - fraction * self.drop_pu

    def aside_pu(self) -> Floats:
        """The least voltage on the line drawn out both ways, with a sign for the side. It is nothing at 180°."""
        return self.impedance.imag * np.abs(self.drop_pu)

    def lowest_place(self, reach: float) -> Floats:
        """Where the voltage is least, up to that fraction."""
        return np.clip(self.impedance.real, 0, reach)

    def lowest_pu(self, reach: float) -> Floats:
        return np.abs(self.at(self.lowest_place(reach)))

    def unbalance_pu(self, fraction: float) -> Floats:
        return np.abs(sequences(self.at(fraction)).negative)

    def rows(self, chosen: NDArray[np.intp]) -> "Line":
        return Line(self.bus_pu[chosen], self.drop_pu[chosen], self.current_pu[chosen])

    def loops(self) -> "Line":
        return Line(in_loops(self.bus_pu), in_loops(self.drop_pu), self.current_pu)


def in_loops(phases: Complexes) -> Complexes:
    return to_loops(phases) * (1 / PER_PHASE_V)


def side_by_side(*blocks: NDArray[Any]) -> NDArray[Any]:
    """`np.column_stack`, in the order of memory that blocks have."""
    return np.vstack([block.T for block in blocks]).T


class LineModel:
    """Takes the drop as R i + L di/dt, which holds for a DC offset and at any frequency, where Z × I does not."""

    def __init__(self, relay: RelaySettings) -> None:
        self._relay = relay
        self._back = cmath.exp(-1j * math.tau / relay.samples_per_cycle)
        self._last_v = Delay()
        self._last_a = Delay()
        self._quarter_ago = Delay(relay.samples(0.25))

    def process(self, measured: Measurement) -> tuple[Line, Line]:
        """The line, and the same without the ripple that a slip leaks through the DFT. That takes a quarter cycle."""
        relay = self._relay
        back = self._back
        scale = 1 / relay.nominal_v
        bus_v = (measured.phasors_v + back * self._last_v.process(measured.phasors_v)) * (1 / (1 + back))
        last_a = back * self._last_a.process(measured.phasors_a)
        mean_a = (measured.phasors_a + last_a) * (1 / (1 + back))
        slope_a = (measured.phasors_a - last_a) * (1j / (1 - back))  # for each radian

        own_ohm = relay.line_ohm
        mutual_ohm = (relay.line_zero_ohm - own_ohm) / 3
        coupled_v = (mutual_ohm.real * mean_a + mutual_ohm.imag * slope_a).sum(axis=1, keepdims=True)
        drop_v = own_ohm.real * mean_a + own_ohm.imag * slope_a + coupled_v
        quick = Line(bus_v * scale, drop_v * scale, mean_a * (abs(own_ohm) * scale))
        return quick, Line.of(0.5 * (quick.columns + self._quarter_ago.process(quick.columns)))
