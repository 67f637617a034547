"""A relay's instruments at work: a run's primary waveforms in, and the relay's samples out."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from devices.instruments.chain import MeasuringChain
from emt.kernel import Floats
from emt.solver.steady import SteadyState
from emt.timing import Timing
from emtlab.model.relays.instruments import Instrumented, Tap

WARM_UP_CYCLES = 6  # of steady state before t = 0, to fill every window
ZERO_SEQUENCE_DROP = np.repeat([1 / 3, -1 / 3], 3)


def warm_up_steps(timing: Timing) -> NDArray[np.int_]:
    return np.arange(-round(WARM_UP_CYCLES / (timing.frequency_hz * timing.step_s)), 0)


class Feed:
    """Each of its blocks has a row a sample: the time, the relay's own six quantities, and any far six.

    `row_of` finds a channel in the record. Make it before the run starts to switch.
    """

    def __init__(self, placed: Instrumented, steady: SteadyState, row_of: Callable[[str], int]) -> None:
        timing = steady.timing
        before = warm_up_steps(timing)
        phasors = [_phasors(tap, steady) for tap in placed.taps]
        self._rows = [list(map(row_of, tap.channels)) for tap in placed.taps]
        self._across = list(map(row_of, placed.across))
        self._chains = [
            MeasuringChain(placed.chain(tap), timing, each, int(before[0]))
            for tap, each in zip(placed.taps, phasors, strict=True)
        ]
        turns = np.exp(1j * timing.omega_rad_s * timing.step_s * before)
        self.warm_up = self._measure([np.outer(each, turns).real for each in phasors], 1.0)

    def process(self, record: Floats) -> Floats:
        """Takes the next block of the run's record, which has a row for each channel, in kV and kA."""
        primaries = [_primary(record, rows) for rows in self._rows]
        if self._across:
            drop_kv = ZERO_SEQUENCE_DROP @ record[self._across]
            primaries[0][:3] = [voltage_kv - drop_kv for voltage_kv in primaries[0][:3]]
        return self._measure(primaries, 1e3)

    def _measure(self, primaries: Sequence[Iterable[Floats]], scale: float) -> Floats:
        measured = [chain.process(primary, scale) for chain, primary in zip(self._chains, primaries, strict=True)]
        t_s = measured[0][0]
        return np.concatenate([t_s[None], *(samples.T for _, samples in measured)]).T


def _primary(record: Floats, rows: list[int]) -> list[Floats]:
    """Three voltages and three currents. A tap without a breaker has no currents."""
    return [record[row] for row in rows] + [np.zeros(record.shape[1]) for _ in range(6 - len(rows))]


def _phasors(tap: Tap, steady: SteadyState) -> NDArray[np.complex128]:
    currents_a = steady.currents_a(tap.breaker)[:3] if tap.breaker else np.zeros(3)
    return np.r_[steady.voltages_v(tap.bus), currents_a]
