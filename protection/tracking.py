"""Frequency tracking: how far the system is from nominal, and the phasors with that error taken out."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from protection.blocks import Complexes, Delay, Floats, Hold, RunLength
from protection.phasor import Measurement
from protection.settings import RelaySettings

LIVE_PU = 0.5  # a lower voltage is a fault's, or a slip's
STEADY_HZ = 0.25  # the most that the estimate may move in half a cycle: 15 Hz/s, and as much again for noise
STEADY_PU = 0.03  # and the voltage in a cycle
RANGE = 0.2  # of the nominal frequency, either way
NO_OFFSET_RAD = 1e-12  # in a sample


class Tracked(NamedTuple):
    """By sample. The phasors are in a frame that turns at the tracked frequency, so steady ones stand still."""

    offset_hz: Floats  # from nominal
    phasors_v: Complexes
    phasors_a: Complexes


class FrequencyTracker:
    """From the positive-sequence voltage's turn in a cycle. It holds its estimate while that voltage is disturbed."""

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._cycle_ago = Delay(settings.samples(1), 0j)
        self._half_ago = Delay(settings.samples(0.5), 0.0)
        self._steady = RunLength()
        self._held = Hold(0.0)

    def process(self, positive_v: Complexes) -> Floats:
        """The offset from nominal, in hertz."""
        settings = self._settings
        before_v = self._cycle_ago.process(positive_v)
        offset_hz = np.angle(positive_v * before_v.conj()) * (settings.frequency_hz / math.tau)
        earlier_hz = self._half_ago.process(offset_hz)
        steady = np.abs(before_v) > LIVE_PU * settings.nominal_v
        steady &= np.abs(np.abs(positive_v) - np.abs(before_v)) < STEADY_PU * settings.nominal_v
        steady &= np.abs(offset_hz - earlier_hz) < STEADY_HZ
        steady &= np.abs(offset_hz) < RANGE * settings.frequency_hz
        # The earlier value is free of a disturbance that has only just begun.
        return self._held.process(earlier_hz, self._steady.process(steady) >= settings.samples(0.5))


class Tracker:
    """Corrects the fixed-window DFT, which is exact for a steady wave of the tracked frequency.

    Off nominal, the DFT of a phasor X gives P·X + Q·conj(X), turned back twice by the time. That is solved for X.
    """

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._frequency = FrequencyTracker(settings)
        self._step_rad = math.tau / settings.samples_per_cycle
        self._decay = math.exp(-self._step_rad / settings.x_per_r) if settings.zone_mimic else 0.0
        self._last_a = Delay()
        self._frame_rad = np.zeros(1)

    def process(self, measured: Measurement) -> Tracked:
        settings = self._settings
        offset_hz = self._frequency.process(measured.positive_v)
        offset_rad = offset_hz * (math.tau / settings.rate_hz)  # in a sample
        frame_rad = np.cumsum(np.concatenate([self._frame_rad, offset_rad]))[1:]
        self._frame_rad = frame_rad[-1:]

        count = settings.samples_per_cycle
        half_turn = np.exp(0.5j * offset_rad)
        step_turn = cmath.rect(1, self._step_rad)
        spread = np.sin(count / 2 * offset_rad) / count
        own = np.divide(spread, half_turn.imag, out=np.ones(len(spread)), where=np.abs(offset_rad) > NO_OFFSET_RAD)
        mirrored = spread / (step_turn * half_turn).imag
        middle_rad = math.tau * settings.frequency_hz * measured.t_s - (count - 1) / 2 * self._step_rad
        scale = np.exp(-1j * frame_rad) * (1 / (own**2 - mirrored**2))
        of_own = (scale * own)[:, None]
        of_mirrored = (scale * mirrored * np.exp(-2j * middle_rad))[:, None]

        phasors_v = of_own * measured.phasors_v - of_mirrored * measured.phasors_v.conj()
        filtered_a = self._without_offset_a(measured.phasors_a)
        phasors_a = of_own * filtered_a - of_mirrored * filtered_a.conj()
        gain = 1 - self._decay * (step_turn * half_turn * half_turn).conj()
        return Tracked(offset_hz, phasors_v, phasors_a * (1 / gain)[:, None])

    def _without_offset_a(self, phasors_a: Complexes) -> Complexes:
        """The DFT is linear, so the mimic of the line can follow it."""
        return phasors_a - self._decay * np.exp(-1j * self._step_rad) * self._last_a.process(phasors_a)
