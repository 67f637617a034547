"""The part of a run's waves that an export takes, and its rate."""

import math
from dataclasses import dataclass

import numpy as np

from emtlab.common.errors import InputError
from emtlab.records.record import FEWEST_A_CYCLE, check_size
from protection.blocks import Floats

CUTOFF = 0.4  # of the new rate
ORDER = 4
SLACK_S = 1e-9


@dataclass(frozen=True)
class Window:
    """None means the run's own start, end or rate."""

    start_s: float | None = None
    end_s: float | None = None
    rate_hz: float | None = None

    def check(self, duration_s: float, frequency_hz: float) -> None:
        start_s = self.start_s or 0.0
        if not 0 <= start_s < duration_s:
            raise InputError(f"start_s is {start_s:g}, but the run is from 0 to {duration_s:g} s")
        if self.end_s is not None and not start_s < self.end_s <= duration_s + SLACK_S:
            raise InputError(f"end_s is {self.end_s:g}, but must be after {start_s:g} s and by {duration_s:g} s")
        least_hz = FEWEST_A_CYCLE * frequency_hz
        if self.rate_hz is not None and not least_hz <= self.rate_hz <= 1e9:
            raise InputError(f"rate_hz is {self.rate_hz:g}, but a waveform needs from {least_hz:g} to 1e9 a second")

    def of(self, t_s: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """The times and rows within it. `t_s` is evenly spaced."""
        start_s = max(self.start_s or 0.0, t_s[0])
        end_s = t_s[-1] if self.end_s is None else min(self.end_s, t_s[-1])
        if self.rate_hz is None:
            within = (t_s > start_s - SLACK_S) & (t_s < end_s + SLACK_S)
            new_s = t_s[within]
        else:
            count = math.floor((end_s - start_s + SLACK_S) * self.rate_hz) + 1
            check_size(count, columns.shape[1])
            new_s = start_s + np.arange(count) / self.rate_hz
        if len(new_s) < 2 and self != Window():
            raise InputError("there are fewer than two samples from start_s to end_s")
        return new_s, columns[within] if self.rate_hz is None else _resampled(t_s, columns, new_s, self.rate_hz)


def _resampled(t_s: Floats, columns: Floats, new_s: Floats, rate_hz: float) -> Floats:
    """For a lower rate, a filter first takes out what would alias. It runs both ways, and so shifts nothing in time."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import butter, sosfiltfilt

    own_hz = (len(t_s) - 1) / (t_s[-1] - t_s[0])
    if rate_hz < 0.99 * own_hz:
        lead = min(len(t_s) - 1, math.ceil(16 * own_hz / rate_hz))
        columns = sosfiltfilt(butter(ORDER, CUTOFF * rate_hz, fs=own_hz, output="sos"), columns, axis=0, padlen=lead)
    return CubicSpline(t_s, columns)(new_s)
