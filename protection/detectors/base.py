"""What a detector is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from protection.blocks import Flags, Floats
from protection.phasor import Measurement
from protection.settings import RelaySettings

Defaults: TypeAlias = Mapping[str, float | Callable[[RelaySettings], float]]


@dataclass(frozen=True)
class Decision:
    """A row a sample. A detector that works phase by phase gives `index` and `fault` three columns."""

    index: Floats  # what it compares with its thresholds
    swing: Flags | None = None
    fault: Flags | None = None


class Detector(ABC):
    """A causal block processor: the answer for a sample depends on no later one, nor on where the blocks end."""

    name: ClassVar[str]
    finds: ClassVar[tuple[str, ...]]  # "swing", "fault" or both
    index_label: ClassVar[str]
    defaults: ClassVar[Defaults]  # its settings: numbers, or how to derive them
    plotted: ClassVar[tuple[str, ...]]  # the settings that are thresholds on its index
    two_ended: ClassVar[bool] = False

    def __init__(self, relay: RelaySettings, given: Mapping[str, float] | None = None) -> None:
        derived = {
            key: float(f"{value(relay):.4g}") if callable(value) else value for key, value in self.defaults.items()
        }
        self.relay, self.settings = relay, derived | dict(given or {})
        self.start()

    @abstractmethod
    def start(self) -> None:
        """Makes its state."""

    @abstractmethod
    def process(self, measured: Measurement) -> Decision: ...

    def from_last_zone_ohm(self, measured: Measurement) -> Any:
        """The positive-sequence impedance's distance from the centre of the longest zone."""
        return np.nan_to_num(np.abs(measured.positive_ohm - self.relay.zones[-1].reach_ohm / 2), nan=np.inf)

    def in_last_zone(self, measured: Measurement) -> Any:
        # Memory polarisation lets the relay's zones reach past their fixed circles, and a block must cover them.
        return (self.from_last_zone_ohm(measured) < abs(self.relay.zones[-1].reach_ohm) / 2) | measured.picked_up
