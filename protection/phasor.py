"""The full-cycle DFT, and what it hands to every element and detector."""

import copy
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from protection.blocks import Complexes, Delay, Flags, Floats
from protection.compiled import compiled, inline
from protection.stepwise import by_column, scaled, turn

POSITIVE_SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3))


Phasor = TypeVar("Phasor", complex, Complexes)


class Sequences(NamedTuple, Generic[Phasor]):
    zero: Phasor
    positive: Phasor
    negative: Phasor


def positive_sequence(phasors: Complexes | Floats) -> Complexes:
    a, b, c = phasors.T
    return (a + POSITIVE_SEQUENCE[2] * b + POSITIVE_SEQUENCE[1] * c) * (1 / 3)


@inline
def sequences_of(a: Phasor, b: Phasor, c: Phasor) -> Sequences[Phasor]:
    others = b + c
    along = a - 0.5 * others
    across = 0.5j * math.sqrt(3) * (b - c)
    return Sequences((a + others) * (1 / 3), (along + across) * (1 / 3), (along - across) * (1 / 3))


def sequences(phasors: Complexes) -> Sequences[Complexes]:
    return sequences_of(*phasors.T)


@dataclass
class Measurement:
    """What a detector is handed: a block of samples, with the phasors of the cycle that each one ends.

    Every array has a row a sample. Values are primary. Phasors are RMS, in a frame that turns at nominal frequency.

    Attributes:
        t_s: The samples' times.
        samples_v, samples_a: Volts to earth and amperes, after the instruments, with a column a phase.
        phasors_v, phasors_a: Their phasors, with a column a phase.
        positive_v, positive_a, negative_v, negative_a: The phasors' sequences.
        positive_ohm: The positive-sequence impedance.
        min_current_a: With no more RMS current than this, an impedance is NaN.
        far: The far end's three voltages and three currents at the same instants, for a two-ended detector.
        loop_ohm: The impedances of AG, BG, CG, AB, BC and CA, by (sample, loop).
        loops: Which have picked up, by (sample, zone, loop). A reverse zone comes last.
        zones: Whether any loop has, by (sample, zone).
        zone1_held: Whether zone 1 has picked up, but waits for its phasors to settle.
        picked_up: Whether any loop has, in any zone.
    """

    t_s: Floats
    samples_v: Floats
    samples_a: Floats
    phasors_v: Complexes
    phasors_a: Complexes
    min_current_a: float
    far: Floats | None = None
    # Empty until a distance relay fills them in.
    loops: Flags = field(default_factory=lambda: np.zeros((0, 0, 0), bool))
    loop_ohm: Complexes = field(default_factory=lambda: np.zeros((0, 0), complex))
    zone1_held: Flags = field(default_factory=lambda: np.zeros(0, bool))

    def copy(self) -> "Measurement":
        """With arrays of its own, row by row in memory, as a user's code may expect."""
        twin = copy.copy(self)
        vars(twin).update({key: value.copy() for key, value in vars(self).items() if isinstance(value, np.ndarray)})
        return twin

    @cached_property
    def zones(self) -> Flags:
        return np.any(self.loops, axis=2)

    @cached_property
    def picked_up(self) -> Flags:
        return np.any(self.zones, axis=1)

    @cached_property
    def positive_v(self) -> Complexes:
        return positive_sequence(self.phasors_v)

    @cached_property
    def positive_a(self) -> Complexes:
        return positive_sequence(self.phasors_a)

    @cached_property
    def negative_v(self) -> Complexes:
        return positive_sequence(self.phasors_v[:, [0, 2, 1]])

    @cached_property
    def negative_a(self) -> Complexes:
        return positive_sequence(self.phasors_a[:, [0, 2, 1]])

    @cached_property
    def positive_ohm(self) -> Complexes:
        return impedance_ohm(self.positive_v, self.positive_a, self.min_current_a)


@compiled
def _slide(
    omega_rad_s: float,
    t_s: Floats,
    samples: Floats,
    window: Complexes,
    oldest: int,
    sums: Complexes,
    phasors: Complexes,
) -> None:
    """`window` is a ring of the last cycle's terms, by (sample, column)."""
    scale = math.sqrt(2) / len(window)
    for n in range(len(t_s)):
        back = scaled(scale, turn(-omega_rad_s * t_s[n]))
        for column in range(len(sums)):
            term = scaled(samples[column, n], back)
            sums[column] += term - window[oldest, column]
            window[oldest, column] = term
            phasors[column, n] = sums[column]
        oldest = 0 if oldest + 1 == len(window) else oldest + 1


class Dft:
    """The fundamental of each column over the last cycle, with zeros before the first sample."""

    def __init__(self, frequency_hz: float, samples_per_cycle: int, columns: int) -> None:
        self._omega_rad_s = math.tau * frequency_hz
        self._window = np.zeros((samples_per_cycle, columns), complex)
        self._oldest = 0
        self._sums = np.zeros(columns, complex)

    def process(self, t_s: Floats, samples: Floats) -> Complexes:
        phasors = np.empty((len(self._sums), len(t_s)), complex)
        if samples.shape != phasors.T.shape:
            raise ValueError(f"the DFT needs {len(self._sums)} columns, and a row for each time")
        given = by_column(t_s, float), by_column(samples, float)
        _slide(self._omega_rad_s, *given, self._window, self._oldest, self._sums, phasors)
        self._oldest = (self._oldest + len(t_s)) % len(self._window)
        return phasors.T


class Measurer:
    """Says nothing until it has seen a whole cycle.

    With `offset_x_per_r`, a mimic of that R-L circuit first takes its decaying DC offset out of the currents.
    """

    def __init__(
        self, frequency_hz: float, samples_per_cycle: int, min_current_a: float, offset_x_per_r: float | None = None
    ) -> None:
        self._dft = Dft(frequency_hz, samples_per_cycle, 6)
        self._min_current_a = min_current_a
        step_rad = math.tau / samples_per_cycle
        self._decay = math.exp(-step_rad / offset_x_per_r) if offset_x_per_r else 0.0
        self._mimic_gain = 1 - self._decay * complex(math.cos(step_rad), -math.sin(step_rad))
        self._last_a = Delay(before=np.zeros(3))
        # The mimic looks one sample further back.
        self._missing = samples_per_cycle if offset_x_per_r else samples_per_cycle - 1

    def process(self, t_s: Floats, samples: Floats, far: Floats | None = None) -> Measurement | None:
        """`samples` has three voltages, then three currents."""
        samples = np.asfortranarray(samples)
        phasors = self._through_mimic(t_s, samples) if self._decay else self._dft.process(t_s, samples)
        full = slice(self._missing, None)
        self._missing = max(self._missing - len(t_s), 0)
        if not len(t_s[full]):
            return None
        return Measurement(
            t_s=t_s[full],
            samples_v=samples[full, :3],
            samples_a=samples[full, 3:],
            phasors_v=phasors[full, :3],
            phasors_a=phasors[full, 3:],
            min_current_a=self._min_current_a,
            far=None if far is None else far[full],
        )

    def _through_mimic(self, t_s: Floats, samples: Floats) -> Complexes:
        without_offset_a = samples[:, 3:] - self._decay * self._last_a.process(samples[:, 3:])
        phasors = self._dft.process(t_s, np.hstack([samples[:, :3], without_offset_a]))
        phasors[:, 3:] *= 1 / self._mimic_gain
        return phasors


def impedance_ohm(voltage_v: Complexes, current_a: Complexes, min_current_a: float) -> Complexes:
    """NaN where the current is too small to tell."""
    unknown = np.full(voltage_v.shape, complex(np.nan, np.nan), order="F")
    return np.divide(voltage_v, current_a, out=unknown, where=np.abs(current_a) > min_current_a)
