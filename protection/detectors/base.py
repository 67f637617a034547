"""What a detector is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Delay, Fir, Flags, Floats, Latch, MovingSum, RunLength
from protection.phasor import Measurement
from protection.settings import RelaySettings

Defaults: TypeAlias = Mapping[str, float | Callable[[RelaySettings], float]]
Block = TypeVar("Block")


@dataclass(frozen=True)
class Decision:
    """What a detector's `process` returns: arrays with a row for each sample of the block.

    Args:
        index: The finite real numbers that it compares with its thresholds, in any unit. The report plots them.
        swing: True where it sees a power swing. Needed if the detector `finds` "swing".
        fault: True where it sees a fault. Needed if the detector `finds` "fault".

    A detector that works phase by phase gives `index` and `fault` three columns.
    """

    index: Floats
    swing: Flags | None = None
    fault: Flags | None = None


@dataclass(frozen=True)
class Graded(Decision):
    """From a bundled detector that can tell a fault beyond zone 1 from one within it."""

    backup: Flags | bool = False  # releases every zone but the first


def surprise_taps(relay: RelaySettings) -> Floats:
    """Half a cycle's error of a predictor that is exact for a sine whose phasor changes at a steady rate."""
    lag = relay.samples(1 / 8)
    once = [1, -2 * np.cos(2 * np.pi * lag / relay.samples_per_cycle), 1]
    taps = np.zeros(4 * lag + 1)
    taps[::lag] = np.convolve(once, once)
    return taps


class Detector(ABC):
    """The base of every swing or fault detector. A subclass sets `name` and `finds`, and defines `process`.

    The answer for a sample must depend on no later one, nor on where the blocks end. `earlier`, `mean`, `filtered`,
    `lasted`, `latched` and `started` keep the past between blocks. `register_detector` makes a subclass selectable.

    Attributes:
        name: What a study selects it by.
        finds: ("swing",), ("fault",) or ("swing", "fault").
        index_label: The title of its index in plots, with the unit.
        defaults: Its settings by name, each a number or a function of the `RelaySettings`.
        plotted: The settings that are thresholds on its index.
        two_ended: Whether it needs the far end's samples, in `measured.far`.
        latches: Whether its release is kept while a zone stays picked up.
        files: The data files and modules that its answers depend on, so that a sweep notices a change to one.
        relay: The `RelaySettings` of its relay; see `help(protection.settings.RelaySettings)`.
        settings: The defaults as numbers, with any that the study gives in their place.
        failure: Why it has gone silent, or None.
    """

    name: ClassVar[str]
    finds: ClassVar[tuple[str, ...]]
    index_label: ClassVar[str] = "Index"
    defaults: ClassVar[Defaults] = {}
    plotted: ClassVar[tuple[str, ...]] = ()
    two_ended: ClassVar[bool] = False
    latches: ClassVar[bool] = True
    files: ClassVar[Sequence[str | PathLike[str]]] = ()
    failure: str | None = None

    def __init__(self, relay: RelaySettings, given: Mapping[str, float] | None = None) -> None:
        derived = {}
        for key, default in self.defaults.items():
            derived[key] = float(f"{default(relay):.4g}") if callable(default) else default
        self.relay = relay
        self.settings = derived | dict(given or {})
        self._blocks: dict[str, Any] = {}
        self._first_s: float | None = None
        self.start()

    def start(self) -> None:  # noqa: B027 (a detector may need none)
        """Override it to make any state of your own. It is called once, when `relay` and `settings` are set."""

    @abstractmethod
    def process(self, measured: Measurement) -> Decision:
        """Judges the next block of samples, of any length, and returns a `Decision` with a row for each.

        `measured` holds the times `t_s`, the primary `samples_v` and `samples_a`, their phasors and sequences, and the
        relay's loops; see `help(protection.phasor.Measurement)`.
        """

    def earlier(self, label: str, values: NDArray[Any], cycles: float) -> NDArray[Any]:
        """`values`, a row a sample, as they were `cycles` of the nominal frequency ago. Until then, the first row.

        Each call in `process` needs its own `label`, which keeps its past. The delay is at least one sample.
        """
        return self._block(label, lambda: Delay(self.relay.samples(cycles))).process(values)

    def mean(self, label: str, values: NDArray[Any], cycles: float) -> NDArray[Any]:
        """The mean of `values`, a row a sample, over the last `cycles`, with zeros before the start.

        Each call in `process` needs its own `label`, which keeps its past.
        """
        count = self.relay.samples(cycles)
        moving_sum = self._block(label, lambda: MovingSum(count, np.zeros_like(values[0])))
        return moving_sum.process(values) / count

    def lasted(self, label: str, flags: Flags, cycles: float) -> Flags:
        """Whether `flags`, a row a sample, have been true throughout the last `cycles`.

        Each call in `process` needs its own `label`, which keeps its past.
        """
        return self._block(label, RunLength).process(flags) >= self.relay.samples(cycles)

    def latched(self, label: str, sets: Flags, resets: Flags) -> Flags:
        """True from a flag in `sets` until one in `resets`, which wins. Both have one flag a sample.

        Each call in `process` needs its own `label`, which keeps its past.
        """
        return self._block(label, Latch).process(sets, resets)

    def started(self, measured: Measurement, cycles: float) -> Flags:
        """A flag for each sample of `measured`: False for the first `cycles`, while its windows fill."""
        if self._first_s is None:
            self._first_s = measured.t_s[0]
        return measured.t_s > self._first_s + (self.relay.samples(cycles) - 1.5) / self.relay.rate_hz

    def filtered(self, label: str, values: Floats, taps: Floats) -> Floats:
        """Each column of the 2-D `values` through the FIR filter `taps`, whose last weighs the present sample.

        Each call in `process` needs its own `label`, which keeps its past.
        """
        if np.ndim(taps) == 2:  # a filter a column
            bank = [self.filtered(f"{label}\0{number}", values, each) for number, each in enumerate(np.transpose(taps))]
            return np.stack(bank, axis=-1)
        return self._block(label, lambda: Fir(len(taps), values.shape[1])).process(values, taps)

    def _block(self, label: str, make: Callable[[], Block]) -> Block:
        if label not in self._blocks:
            self._blocks[label] = make()
        return self._blocks[label]

    def from_last_zone_ohm(self, measured: Measurement) -> Floats:
        """The positive-sequence impedance's distance from the centre of the longest zone. Infinite if unknown."""
        return np.fmin(np.abs(measured.positive_ohm - self.relay.zones[-1].reach_ohm / 2), np.inf)

    def in_last_zone(self, measured: Measurement) -> Flags:
        """In its fixed circle, or picked up: memory polarisation lets the zones reach past their circles."""
        radius_ohm = abs(self.relay.zones[-1].reach_ohm) / 2
        return (self.from_last_zone_ohm(measured) < radius_ohm) | measured.picked_up
