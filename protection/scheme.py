"""A blocking scheme: one detector that blocks for a swing, and any number that release the block for a fault."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protection.blocks import Flags, Latch, Stretch, times
from protection.detectors.base import Decision, Detector, Graded
from protection.phasor import Measurement
from protection.settings import RelaySettings

RELEASE_CYCLES = 2.0  # time for a zone to pick up after a fault is seen, and so keep the release


@dataclass(frozen=True)
class Verdict:
    blocked: Flags
    blocked_zones: Flags  # by (sample, zone)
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
        self._phases = list(settings.phases)
        self.blocking = blocking
        self.releases = list(releases)
        self.detectors = list(dict.fromkeys(filter(None, [blocking, *releases])))  # one may do both
        numbers = range(1, len(settings.all_zones) + 1)
        self.zones = np.array([min(number, 3) in zones for number in numbers])  # a reverse zone goes with zone 3
        self._recent = Stretch(settings.samples(RELEASE_CYCLES))
        self._released = Latch()

    def process(self, measured: Measurement, decisions: dict[str, Decision] | None = None) -> Verdict:
        """`decisions` are its detectors' own for this block, if the caller has them already."""
        decisions = decisions or {detector.name: detector.process(measured) for detector in self.detectors}
        count = len(measured.t_s)
        swing = np.asarray(decisions[self.blocking.name].swing) if self.blocking else np.zeros(count, bool)
        latching = np.zeros(count, bool)
        own = np.zeros(count, bool)  # from detectors that hold their release themselves
        backup = np.zeros(count, bool)
        for detector in self.releases:
            if isinstance(graded := decisions[detector.name], Graded):
                backup |= graded.backup
            in_any_phase = np.asarray(decisions[detector.name].fault).reshape(count, -1).any(axis=1)
            if detector.latches:
                latching |= in_any_phase
            else:
                own |= in_any_phase
        fault = latching & (swing | measured.picked_up)
        kept = self._recent.process(fault) | measured.picked_up
        released = own | self._released.process(fault, resets=~kept)
        blocked = swing & ~released
        blocked_zones = times(blocked[:, None], self.zones)
        blocked_zones[:, 1:] &= ~backup[:, None]
        return Verdict(blocked, blocked_zones, released, decisions)

    def cause(self, verdict: Verdict, sample: int) -> str:
        """Which detectors see a fault at this sample, and in which phases."""
        causes = []
        for detector in self.releases:
            fault = np.asarray(verdict.decisions[detector.name].fault)
            if not fault[sample].any():
                continue
            if fault.ndim > 1:
                phases = "".join(sorted(np.compress(fault[sample], self._phases)))
                causes.append(f"{detector.name} in {phases}")
            else:
                causes.append(detector.name)
        return ", ".join(causes)
