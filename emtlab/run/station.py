"""A relay in closed loop: primary waveforms in through its instruments, and a trip out to its breaker."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.instruments.chain import MeasuringChain
from emt.device import Order
from emt.kernel import Floats
from emt.solver.steady import SteadyState
from emt.timing import Timing
from emtlab.model.relays.instruments import Instrumented
from protection.blocks import Flags
from protection.journal import QUANTITIES, Signals
from protection.reclosing import ALL_POLES
from protection.relay import Aid, DistanceRelay, Sensed

WARM_UP_CYCLES = 6  # of steady state before t = 0, to fill every window
ZERO_SEQUENCE_DROP = np.repeat([1 / 3, -1 / 3], 3)


def warm_up_steps(timing: Timing) -> NDArray[np.int_]:
    return np.arange(-round(WARM_UP_CYCLES / (timing.frequency_hz * timing.step_s)), 0)


class Station:
    """One that is `paired` stops at `sensed` in each block, until its pilot scheme calls `act`."""

    def __init__(self, placed: Instrumented, steady: SteadyState, channels: list[str], paired: bool) -> None:
        self.placed = placed
        self._paired = paired
        self.sensed: Sensed | None = None
        self._timing = steady.timing
        self._columns = [list(map(channels.index, tap.channels)) for tap in placed.taps]
        self._across = list(map(channels.index, placed.across))
        self._contacts = list(map(channels.index, placed.contacts))
        self._phasors = [
            np.r_[steady.voltages_v(tap.bus), steady.currents_a(tap.breaker)[:3] if tap.breaker else np.zeros(3)]
            for tap in placed.taps
        ]
        self.restart()

    def restart(self) -> None:
        """Goes back to t = 0."""
        placed = self.placed
        timing = self._timing
        self.relay = placed.relay()
        self._ordered = 0  # of the relay's commands
        self._blocks: list[Signals] = []
        self.fed: list[Floats] = []  # a row a sample, from the warm-up on: time, its own six, and any far six
        before = warm_up_steps(timing)
        self._chains = [
            MeasuringChain(placed.chain(tap), timing, each, int(before[0]))
            for tap, each in zip(placed.taps, self._phasors, strict=True)
        ]
        self._step = int(before[0])  # the next block's first
        breaker = placed.taps[0].breaker
        poles = np.full((len(before), len(self._contacts)), bool(breaker and breaker.closed))
        self._measure([np.outer(timing.z**before, each).real for each in self._phasors], poles)

    @property
    def safe_steps(self) -> float:
        """A trip decided within a block of this length takes effect after it."""
        if not self.placed.table.trips or self.relay.locked_out:
            return math.inf
        return math.floor(self.placed.table.breaker_time_s / self._timing.step_s) - 1

    def process(self, record: Floats) -> None:
        """Takes the next block of the run's record, which has a row for each channel, in kV and kA."""
        primaries = [1e3 * record[columns].T for columns in self._columns]
        if self._across:
            primaries[0][:, :3] -= 1e3 * (ZERO_SEQUENCE_DROP @ record[self._across])[:, None]
        # A tap without a breaker has no currents.
        padded = [each if each.shape[1] == 6 else np.pad(each, [(0, 0), (0, 3)]) for each in primaries]
        self._measure(padded, record[self._contacts].T > 0)

    def act(self, aid: Aid) -> None:
        assert isinstance(self.relay, DistanceRelay) and self.sensed
        self._blocks.append(self.relay.act(self.sensed, aid))
        self.sensed = None

    def orders(self) -> list[Order]:
        """Those that its relay has newly given."""
        breaker = self.placed.taps[0].breaker
        commands = self.relay.commands[self._ordered :]
        self._ordered += len(commands)
        if not self.placed.table.trips or not breaker:
            return []
        orders = []
        for command in commands:
            at_s = max(command.t_s, 0.0) + self.placed.table.breaker_time_s
            poles = None if command.poles == ALL_POLES else command.poles
            orders.append(breaker.closing(at_s, poles) if command.closes else breaker.opening(at_s, poles))
        return orders

    def _measure(self, primaries: list[Floats], poles: Flags) -> None:
        """`poles` are the breaker's contacts at each step, if the relay has them."""
        measured = [chain.process(primary) for chain, primary in zip(self._chains, primaries, strict=True)]
        t_s, samples = measured[0]
        far = [far_samples for _, far_samples in measured[1:]]
        self.fed.append(np.column_stack([t_s, samples, *far]))
        first_step = self._step
        self._step += len(poles)
        if not len(t_s):
            return
        inputs: list[Any] = [t_s, samples, far[0] if far else None]
        if self._contacts:
            steps = np.ceil(t_s / self._timing.step_s - 1e-6).astype(int) - first_step
            inputs.append(poles[np.clip(steps, 0, len(poles) - 1)])
        if self._paired and isinstance(self.relay, DistanceRelay):
            self.sensed = self.relay.sense(*inputs)
        elif signals := self.relay.process(*inputs):
            self._blocks.append(signals)

    def signals(self) -> Signals:
        """What the relay saw and decided at each of its samples, from t = 0."""
        # Each block gives up its part as it is joined, so that a long run's are not held twice.
        joined = {name: np.concatenate([block.pop(name) for block in self._blocks]) for name in list(self._blocks[0])}
        self._blocks = [dict(joined)]
        first = np.searchsorted(joined["t_s"], 0)
        if len(self._chains) > 1:
            far = 1e-3 * np.vstack([block[:, 7:] for block in self.fed])[-len(joined["t_s"]) :]
            joined |= {f"far.{name}": column for name, column in zip(QUANTITIES, far.T, strict=True)}
        return {name: values[first:] for name, values in joined.items()}
