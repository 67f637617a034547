"""A relay in closed loop: primary waveforms in through its instruments, and a trip out to its breaker."""

import copy
import math
from typing import Any

import numpy as np

from emt.device import Order
from emt.kernel import Floats
from emt.solver.steady import SteadyState
from emtlab.model.relays.instruments import Instrumented
from emtlab.run.feed import Feed, warm_up_steps
from emtlab.run.foresight import until_trip_s
from protection.journal import QUANTITIES, Signals
from protection.reclosing import ALL_POLES
from protection.relay import Aid, DistanceRelay, Sensed


class Station:
    """One that is `paired` stops at `sensed` in each block, until its pilot scheme calls `act`."""

    def __init__(self, placed: Instrumented, steady: SteadyState, channels: list[str], paired: bool) -> None:
        self.placed = placed
        self._paired = paired
        self.sensed: Sensed | None = None
        self._timing = steady.timing
        self._contacts = list(map(channels.index, placed.contacts))
        self._first_feed = Feed(placed, steady, channels.index)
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
        self._feed = copy.deepcopy(self._first_feed)
        self._step = int(before[0])  # the next block's first
        breaker = placed.taps[0].breaker
        poles = np.full(len(before), float(bool(breaker and breaker.closed)))
        self._measure(self._feed.warm_up, len(before), [poles for _ in self._contacts])

    @property
    def safe_steps(self) -> float:
        """A trip decided within a block of this length takes effect after it."""
        if not self.placed.table.trips or self.relay.locked_out:
            return math.inf
        return math.floor(self.placed.table.breaker_time_s / self._timing.step_s) - 1

    @property
    def likely_steps(self) -> float:
        """Until its next trip is likely to take effect."""
        if not (isinstance(self.relay, DistanceRelay) and self._blocks and self.safe_steps < math.inf):
            return math.inf
        return self.safe_steps + until_trip_s(self.relay, self._blocks[-1]["z1_ohm"]) / self._timing.step_s

    def process(self, record: Floats) -> None:
        """Takes the next block of the run's record, which has a row for each channel, in kV and kA."""
        self._measure(self._feed.process(record), record.shape[1], [record[row] for row in self._contacts])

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

    def _measure(self, fed: Floats, step_count: int, poles: list[Floats]) -> None:
        """`poles` are the breaker's contacts at each step, if the relay has them."""
        self.fed.append(fed)
        t_s = fed[:, 0].copy()
        first_step = self._step
        self._step += step_count
        if not len(t_s):
            return
        inputs: list[Any] = [t_s, fed[:, 1:7], fed[:, 7:] if fed.shape[1] > 7 else None]
        if self._contacts:
            steps = np.ceil(t_s / self._timing.step_s - 1e-6).astype(int) - first_step
            inputs.append(np.array([pole.take(steps, mode="clip") > 0 for pole in poles]).T)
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
        if len(self.placed.taps) > 1:
            far = 1e-3 * np.vstack([block[:, 7:] for block in self.fed])[-len(joined["t_s"]) :]
            joined |= {f"far.{name}": column for name, column in zip(QUANTITIES, far.T, strict=True)}
        return {name: values[first:] for name, values in joined.items()}
