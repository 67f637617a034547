"""Blocks while the angle across the line moves, and releases when the power that the line absorbs jumps.

After Bentarzi, Ouadi and Maun, "A New PMU Based Power Swing Detector to Enhance Reliability of Distance Relay".
"""

import cmath
import math
from collections import deque
from typing import ClassVar

import numpy as np

from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement
from protection.pmu import Frame, Pmu
from protection.settings import RelaySettings

RATE_HZ = 50.0
TURN_S = 0.2
STILL_S = 0.3  # the block outlasts a swing's turning point


def _most_mva(relay: RelaySettings) -> float:
    """What the line absorbs with its sources 180° apart."""
    return 3e-6 * (2 * relay.nominal_v / relay.total_ohm) ** 2 * abs(relay.line_ohm)


class TwoEnded(Detector):
    """The index is the absorbed power's departure from its trend over the two frames before."""

    name = "pmu"
    finds = ("swing", "fault")
    two_ended = True
    index_label = "Jump in absorbed power (MVA)"
    defaults: ClassVar[Defaults] = {
        "moving_deg": 1.0,
        "jump_mva": lambda relay: 0.6 * _most_mva(relay) * (math.tau * relay.max_slip_hz / RATE_HZ) ** 2,
        "most_mva": lambda relay: 1.3 * _most_mva(relay),
        "rate_hz": RATE_HZ,
        "latency_s": 0.005,
        "lost_fraction": 0.0,
        "seed": 0,
    }
    plotted = ("jump_mva",)

    def start(self) -> None:
        relay = self.relay
        settings = self.settings
        if not 1 <= settings["rate_hz"] <= relay.rate_hz or settings["lost_fraction"] > 1:
            raise ValueError("rate_hz must be from 1 to the relay's sampling rate, and lost_fraction at most 1")
        self._pmu = Pmu(relay.frequency_hz, relay.samples_per_cycle, settings["rate_hz"])
        self._history: deque[tuple[float, complex]] = deque(maxlen=2)  # time, and absorbed MVA
        self._angles: deque[tuple[float, complex]] = deque()  # time, and a phasor at the angle across the line
        self._moved_s = -math.inf
        self._verdicts = [(-math.inf, 0.0, False, False)]  # from when: index, swing, fault

    def process(self, measured: Measurement) -> Decision:
        assert measured.far is not None
        both_ends = np.hstack([measured.samples_v, measured.samples_a, measured.far])
        for frame in self._pmu.process(measured.t_s, both_ends):
            if not self._is_lost(frame):
                self._judge(frame)
        from_s, index, swing, fault = map(np.array, zip(*self._verdicts, strict=True))
        latest = np.searchsorted(from_s, measured.t_s + 1e-9) - 1
        del self._verdicts[: latest[-1]]
        return Decision(index[latest], swing[latest], fault[latest])

    def _is_lost(self, frame: Frame) -> bool:
        """Drawn from the frame's number, so that blocks do not change which ones are lost."""
        if not self.settings["lost_fraction"]:
            return False
        chance = np.random.default_rng([int(self.settings["seed"]), frame.number % 2**32]).random()
        return chance < self.settings["lost_fraction"]

    def _judge(self, frame: Frame) -> None:
        near_v, near_a, far_v, far_a = frame.phasors.tolist()
        absorbed_mva = 3e-6 * (near_v * near_a.conjugate() + far_v * far_a.conjugate())
        settings = self.settings
        if len(self._history) == 2:
            (first_s, first_mva), (last_s, last_mva) = self._history
            ahead_s = frame.t_s - last_s
            behind_s = last_s - first_s
            surprise_mva = abs(absorbed_mva - last_mva - (last_mva - first_mva) * ahead_s / behind_s)
            # A smooth swing strays further from its trend across lost or sparser frames.
            jump_mva = surprise_mva / max(ahead_s * (ahead_s + behind_s) / 2 * RATE_HZ**2, 1.0)
            fault = jump_mva > settings["jump_mva"] or abs(absorbed_mva) > settings["most_mva"]
            if fault:
                self._angles.clear()
            elif self._has_turned(frame.t_s, near_v * far_v.conjugate()):
                self._moved_s = frame.t_s
            swing = frame.t_s - self._moved_s < STILL_S
            self._verdicts.append((frame.ready_s + settings["latency_s"], jump_mva, swing, fault))
        self._history.append((frame.t_s, absorbed_mva))

    def _has_turned(self, t_s: float, across: complex) -> bool:
        """Over `TURN_S`, since from one frame to the next noise is as fast as a slow swing."""
        self._angles.append((t_s, across))
        while len(self._angles) > 2 and t_s - self._angles[0][0] > TURN_S:
            self._angles.popleft()
        turn = across * self._angles[0][1].conjugate()
        return bool(turn) and math.degrees(abs(cmath.phase(turn))) > self.settings["moving_deg"]
