"""What a swing detector is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from protection.blocks import Flags, Floats
from protection.phasor import Measurement
from protection.settings import RelaySettings


@dataclass(frozen=True)
class Decision:
    """One value a sample."""

    blocked: Flags
    fault: Flags  # it has recognised a fault
    index: Floats  # what it compares with its thresholds


class Detector(ABC):
    """A causal block processor: the answer for a sample depends on no later one, nor on where the blocks end."""

    name: ClassVar[str]
    index_label: ClassVar[str]
    defaults: ClassVar[dict[str, float]]  # its thresholds, in the index's unit

    def __init__(self, relay: RelaySettings, thresholds: dict[str, float] | None = None) -> None:
        self.relay, self.thresholds = relay, self.defaults | (thresholds or {})

    @abstractmethod
    def process(self, measured: Measurement, picked_up: Flags) -> Decision:
        """`picked_up` says for each sample whether any of the relay's zones has."""
