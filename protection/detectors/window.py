"""A detector that classifies windows of samples."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from protection.blocks import Floats, Hold
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement
from protection.settings import RelaySettings
from protection.windows import Windows, per_unit


class WindowDetector(Detector):
    """The base of a detector that classifies windows. A subclass sets `name`, and defines `features` and `score`.

    `DataSet.features` cuts the same windows from kept waveforms and calls the same `features`, so training and scoring
    cannot drift apart. The index is the latest window's score. It finds a fault once that has been above the setting
    `score_above` for `confirm_cycles`, or a swing if the class sets `finds = ("swing",)`.

    Attributes:
        window_cycles: A window's length.
        points_per_cycle: A window has this many in a cycle, whatever the relay's rate.
        step_cycles: From one window's end to the next, rounded to the relay's samples.
        only_picked_up: Whether it judges only the windows that end with a zone picked up. The others score 0.
    """

    finds: ClassVar[tuple[str, ...]] = ("fault",)
    index_label = "Score"
    defaults: ClassVar[Defaults] = {"score_above": 0.5, "confirm_cycles": 0.0}
    plotted = ("score_above",)
    window_cycles: ClassVar[float] = 0.5
    points_per_cycle: ClassVar[int] = 16
    step_cycles: ClassVar[float] = 0.125
    only_picked_up: ClassVar[bool] = False

    def __init__(self, relay: RelaySettings, given: Mapping[str, float] | None = None) -> None:
        if len(self.finds) != 1:
            raise ValueError('a WindowDetector has one score, so it finds either ("fault",) or ("swing",)')
        self._windows = Windows(self.window_cycles, self.points_per_cycle, self.step_cycles, relay.samples_per_cycle)
        self._past_pu = np.zeros((0, 6))
        self._next_number: int | None = None  # of the next sample, since time 0
        self._latest = Hold(0.0)
        super().__init__(relay, given)

    @staticmethod
    @abstractmethod
    def features(windows: Floats) -> Floats:
        """A row of numbers for each of `windows`, which is by (window, point, channel), from that window alone.

        The channels are three voltages, per unit of the nominal peak, and three currents, as their drop along the line.
        """

    @abstractmethod
    def score(self, features: Floats) -> Floats:
        """A number for each row of `features`, from 0 for certainly not to 1 for certainly a fault."""

    def process(self, measured: Measurement) -> Decision:
        """Scores the windows that end within `measured`. A subclass need not touch it."""
        relay = self.relay
        count = len(measured.t_s)
        if self._next_number is None:
            self._next_number = round(measured.t_s[0] * relay.rate_hz)
        samples_pu = per_unit(np.hstack([measured.samples_v, measured.samples_a]), relay.nominal_v, abs(relay.line_ohm))
        past = len(self._past_pu)
        known_pu = np.vstack([self._past_pu, samples_pu])
        ends = self._windows.ends(self._next_number - past, len(known_pu)) - past
        self._past_pu = known_pu[1 - self._windows.span :]
        self._next_number += count

        scores = np.zeros(count)
        judged = ends[measured.picked_up[ends]] if self.only_picked_up else ends
        if len(judged):
            scores[judged] = self._scored(self._windows.cut(known_pu, judged + past))
        is_end = np.zeros(count, bool)
        is_end[ends] = True
        index = self._latest.process(scores, is_end)
        found = self.lasted("score above", index > self.settings["score_above"], self.settings["confirm_cycles"])
        return Decision(index, **{self.finds[0]: found})

    def _scored(self, windows: Floats) -> Floats:
        scores = np.asarray(self.score(self.features(windows)))
        if scores.shape != (len(windows),):
            raise ValueError(f"score must give one number for each window, but gave the shape {scores.shape}")
        return scores
