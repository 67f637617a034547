"""Turns a record's chosen channels into what a relay takes: primary values at a fixed number of samples a cycle."""

import math
from dataclasses import dataclass

import numpy as np

from emtlab.common.errors import InputError
from emtlab.records.channels import RATIO_KEYS, ROLES
from emtlab.records.naming import UNITS
from emtlab.records.record import FEWEST_A_CYCLE, Record, check_size
from protection.blocks import Floats

USUAL_A_CYCLE = 32
MOST_A_CYCLE = 128
NO_WAVEFORM = f"it has no two cycles of waveform at {FEWEST_A_CYCLE} or more samples a cycle"


@dataclass
class Waves:
    """The chosen channels in primary volts and amperes. Those that the record lacks are zero."""

    record: Record
    values: Floats
    skews_s: Floats

    @classmethod
    def of(cls, record: Record, chosen: dict[str, int], ratios: dict[str, float | None], notes: list[str]) -> "Waves":
        values = np.zeros((len(record.t_s), 6))
        skews_s = np.zeros(6)
        for role, index in chosen.items():
            channel = record.channels[index]
            is_voltage = role[0] == "v"
            key = RATIO_KEYS[role[0]]
            if np.isnan(channel.values).all():
                raise InputError(f"{role} is empty: its channel '{channel.name}' has no values")
            ratio = ratios[key] or channel.to_primary
            unit = UNITS.get(channel.unit.lower())
            if role[1] == "a" and not ratios[key] and not (ratio and unit):
                base_unit = "V" if is_voltage else "A"
                taken = channel.unit if unit else base_unit
                notes.append(f"'{channel.name}' and its other phases are taken as primary {taken}; if not, set {key}")
            values[:, ROLES.index(role)] = channel.values * (ratio or 1) * (unit[1] if unit else 1)
            skews_s[ROLES.index(role)] = channel.skew_s if abs(channel.skew_s) < 1e-2 else 0
        return cls(record, np.where(np.abs(values) < 1e12, values, np.nan), skews_s)

    def spans(self, frequency_hz: float) -> list[slice]:
        """The stretches of waveform that last two cycles, between gaps, missing values and slow segments."""
        t_s = self.record.t_s
        good = np.isfinite(self.values).all(axis=1) & ~np.asarray(self.record.magnitudes)
        steps_s = np.diff(t_s, prepend=-np.inf)
        close = (steps_s > 0) & (steps_s <= 1.05 / (FEWEST_A_CYCLE * frequency_hz))
        joined = (close & good & np.roll(good, 1))[1:] & ~np.asarray(self.record.breaks)
        edges = np.flatnonzero(np.diff(np.r_[False, joined, False])).reshape(-1, 2)
        return [slice(first, last + 1) for first, last in edges if t_s[last] - t_s[first] >= 1.9 / frequency_hz]

    def own_per_cycle(self, span: slice, frequency_hz: float) -> int:
        per_cycle = (span.stop - span.start - 1) / np.ptp(self.record.t_s[span]) / frequency_hz
        return max(round(per_cycle), FEWEST_A_CYCLE) if per_cycle < MOST_A_CYCLE + 0.5 else USUAL_A_CYCLE

    def at(self, span: slice, t_s: Floats, rate_hz: float) -> Floats:
        """At the evenly spaced `t_s`. A much faster record first goes through an anti-aliasing filter."""
        from scipy.interpolate import CubicSpline
        from scipy.signal import butter, sosfilt

        known_s = self.record.t_s[span]
        factor = min(math.floor((len(known_s) - 1) / np.ptp(known_s) / rate_hz + 0.01), 64)
        check_size(len(t_s) * max(factor, 1), 6)
        fine_s = t_s
        if factor >= 2:
            fine_s = t_s[0] + np.arange((len(t_s) - 1) * factor + 1) / (factor * rate_hz)
        waves = []
        for values, skew_s in zip(self.values[span].T, self.skews_s, strict=True):
            wanted_s = np.clip(fine_s - skew_s, known_s[0], known_s[-1])
            waves.append(CubicSpline(known_s, values)(wanted_s))
        fine = np.array(waves)
        if factor < 2:
            return fine.T
        lead = min(fine.shape[1] - 1, 16 * factor)  # the wave's mirror image runs the filter in
        led = np.hstack([2 * fine[:, :1] - fine[:, lead:0:-1], fine])
        return sosfilt(butter(3, 0.5 / factor, output="sos"), led)[:, lead::factor].T
