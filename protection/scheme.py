"""A blocking scheme: one detector that blocks for a swing, and any number that release the block for a fault."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from protection.blocks import Flags, Latch, Stretch
from protection.detectors.base import Decision, Detector
from protection.phasor import Measurement
from protection.settings import RelaySettings

RELEASE_CYCLES = 2.0  # time for a zone to pick up after a fault is seen, and so keep the release


@dataclass(frozen=True)
class Verdict:
    blocked: Flags
    released: Flags
    decisions: dict[str, Decision]  # by detector


class Scheme:
    def __init__(
        self,
        settings: RelaySettings,
        blocking: Detector | None,
        releases: Sequence[Detector],
        zones: Sequence[int] = (1, 2, 3),
    ) -> None:
        self.blocking = blocking
        self.releases = list(releases)
        self.detectors = list(dict.fromkeys(filter(None, [blocking, *releases])))  # one may do both
        self.zones = np.isin(np.arange(len(settings.zones)) + 1, zones)
        self._recent = Stretch(settings.samples(RELEASE_CYCLES))
        self._released = Latch()

    def process(self, measured: Measurement) -> Verdict:
        decisions = {detector.name: detector.process(measured) for detector in self.detectors}
        count = len(measured.t_s)
        swing: Any = decisions[self.blocking.name].swing if self.blocking else np.zeros(count, bool)
        latching, own = np.zeros((2, count), bool)
        for detector in self.releases:
            flags = latching if detector.latches else own
            flags |= np.asarray(decisions[detector.name].fault).reshape(count, -1).any(axis=1)
        fault = latching & (swing | measured.picked_up)
        released = own | self._released.process(fault, resets=~(self._recent.process(fault) | measured.picked_up))
        return Verdict(swing & ~released, released, decisions)

    def cause(self, verdict: Verdict, sample: int) -> str:
        """Which detectors see a fault at this sample, and in which phases."""
        causes = []
        for detector in self.releases:
            fault: Any = verdict.decisions[detector.name].fault
            if fault[sample].any():
                causes.append(
                    detector.name + (f" in {''.join(np.compress(fault[sample], [*'ABC']))}" if fault.ndim > 1 else "")
                )
        return ", ".join(causes)
