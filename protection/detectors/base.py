"""What a detector is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from protection.blocks import Delay, Flags, Floats, Latch, MovingSum, RunLength
from protection.phasor import Measurement
from protection.settings import RelaySettings

Defaults: TypeAlias = Mapping[str, float | Callable[[RelaySettings], float]]


@dataclass(frozen=True)
class Decision:
    """A row a sample. A detector that works phase by phase gives `index` and `fault` three columns."""

    index: Floats  # what it compares with its thresholds
    swing: Flags | None = None
    fault: Flags | None = None


def surprise_taps(relay: RelaySettings) -> Floats:
    """Half a cycle's error of a predictor that is exact for a sine whose phasor changes at a steady rate."""
    lag = relay.samples(1 / 8)
    once = [1, -2 * np.cos(2 * np.pi * lag / relay.samples_per_cycle), 1]
    taps = np.zeros(4 * lag + 1)
    taps[::lag] = np.convolve(once, once)
    return taps


class Detector(ABC):
    """A causal block processor: the answer for a sample depends on no later one, nor on where the blocks end."""

    name: ClassVar[str]
    finds: ClassVar[tuple[str, ...]]  # "swing", "fault" or both
    index_label: ClassVar[str] = "Index"
    defaults: ClassVar[Defaults] = {}  # its settings: numbers, or how to derive them
    plotted: ClassVar[tuple[str, ...]] = ()  # the settings that are thresholds on its index
    two_ended: ClassVar[bool] = False
    latches: ClassVar[bool] = True  # its release is kept while a zone stays picked up
    failure: str | None = None  # why it has gone silent

    def __init__(self, relay: RelaySettings, given: Mapping[str, float] | None = None) -> None:
        derived = {
            key: float(f"{value(relay):.4g}") if callable(value) else value for key, value in self.defaults.items()
        }
        self.relay = relay
        self.settings = derived | dict(given or {})
        self._blocks: dict[str, Any] = {}
        self._first_s: float | None = None
        self.start()

    def start(self) -> None:  # noqa: B027 (a detector may need none)
        """Makes its state."""

    @abstractmethod
    def process(self, measured: Measurement) -> Decision: ...

    def earlier(self, label: str, values: Any, cycles: float) -> Any:
        """`values` as they were `cycles` ago. Each call in `process` needs its own `label`, which keeps its past."""
        return self._block(label, lambda: Delay(self.relay.samples(cycles))).process(values)

    def mean(self, label: str, values: Any, cycles: float) -> Any:
        """Over the last `cycles`, with zeros before the start."""
        count = self.relay.samples(cycles)
        return self._block(label, lambda: MovingSum(count, np.zeros_like(values[0]))).process(values) / count

    def lasted(self, label: str, flags: Any, cycles: float) -> Flags:
        """Whether `flags` have been true throughout the last `cycles`."""
        return self._block(label, RunLength).process(flags) >= self.relay.samples(cycles)

    def latched(self, label: str, sets: Any, resets: Any) -> Flags:
        """True from a sample in `sets` until one in `resets`, which wins."""
        return self._block(label, Latch).process(sets, resets)

    def started(self, measured: Measurement, cycles: float) -> Flags:
        """False for the first `cycles`, while its windows fill."""
        if self._first_s is None:
            self._first_s = measured.t_s[0]
        return (measured.t_s - self._first_s) * self.relay.rate_hz > self.relay.samples(cycles) - 1.5

    def filtered(self, label: str, values: Floats, taps: Floats) -> Floats:
        """Each column through an FIR filter, whose last tap weighs the present sample."""
        known = np.vstack([self._blocks.get(label, np.zeros((len(taps) - 1, values.shape[1]))), values])
        self._blocks[label] = known[len(values) :]
        return sliding_window_view(known, len(taps), axis=0) @ taps

    def _block(self, label: str, make: Callable[[], Any]) -> Any:
        if label not in self._blocks:
            self._blocks[label] = make()
        return self._blocks[label]

    def from_last_zone_ohm(self, measured: Measurement) -> Any:
        """The positive-sequence impedance's distance from the centre of the longest zone. Infinite if unknown."""
        return np.fmin(np.abs(measured.positive_ohm - self.relay.zones[-1].reach_ohm / 2), np.inf)

    def in_last_zone(self, measured: Measurement) -> Any:
        """In its fixed circle, or picked up: memory polarisation lets the zones reach past their circles."""
        return (self.from_last_zone_ohm(measured) < abs(self.relay.zones[-1].reach_ohm) / 2) | measured.picked_up
