"""Line current differential: a percent restraint for each phase and for the residual, with charging taken off."""

import math
from dataclasses import dataclass

import numpy as np

from protection.blocks import Delay, Flags, Floats, Latch, RunLength, Stretch
from protection.content import Analyser, Content

ELEMENTS = ("A", "B", "C", "earth")
PHASES = slice(3)
EARTH = 3
CONFIRM_CYCLES = np.array([0.25, 0.25, 0.25, 1.25])  # the sensitive element waits out the poles' scatter
CAUTIOUS_CYCLES = 1.25
SETTLING_CYCLES = 2.0  # to fill the windows, once samples arrive
CARRYING_SHARE = 0.1  # of the charging current: a pole with less may be open
THROUGH_CYCLES = 1 / 16  # a CT is right for at least this long, before it saturates
THROUGH_PU = 0.5  # of the CT's rating
THROUGH_SHARE = 0.3  # a change whose sum is less than this share of its sizes passes through the line
CAUTION_S = 1.0
CLEAN = 0.3  # the distortion of a fault's own current, over its fundamental
BIPOLAR = 0.6  # an exciting current of one sign has an offset of at least 0.7 of its fundamental
SATURATED = 0.45  # the distortion of a CT's output, likewise
FAULTED_SHARE = 0.25  # of the largest phase's difference
EARTH_PER_PHASE_RESTRAINT = 0.05  # the CTs' errors on balanced current add up to a residual


@dataclass(frozen=True)
class DifferentialSettings:
    frequency_hz: float
    samples_per_cycle: int
    nominal_v: float  # RMS, phase to earth
    rated_a: float  # of the smaller CT
    pickup_a: float
    earth_pickup_a: float
    slope: float  # of the sum of the terminals' magnitudes
    charging_s: float  # the whole line's susceptance
    charging_zero_s: float

    def samples(self, cycles: float) -> int:
        return max(round(cycles * self.samples_per_cycle), 1)


@dataclass(frozen=True)
class Balance:
    """By (sample, element). Currents are RMS."""

    operating_a: Floats
    threshold_a: Floats
    trips: Flags
    cautious: Flags

    @property
    def faulted(self) -> Flags:
        """By (sample, phase). A fault's phases do not all pass their thresholds at once, so their shares decide."""
        phases_a = self.operating_a[:, PHASES]
        return phases_a > FAULTED_SHARE * phases_a.max(axis=1, keepdims=True)


class Charging:
    """The line's C·dv/dt, half a sample ago, from the mean voltage of the ends that carry current.

    An end without current may be open, and a VT on its bus then says nothing of the line.
    """

    def __init__(self, settings: DifferentialSettings) -> None:
        cycle = settings.samples_per_cycle
        mutual_s = (settings.charging_zero_s - settings.charging_s) / 3
        # With this gain, a difference over a mean of two samples is exact at nominal frequency.
        self._phases_s = (settings.charging_s * np.eye(3) + mutual_s) / (2 * math.tan(math.pi / cycle))
        self._least_a = CARRYING_SHARE * settings.charging_s * settings.nominal_v
        self._carrying = Stretch(settings.samples(0.25))
        self._last_v = Delay()

    def process(self, ends_v: Floats, ends_a: Floats) -> Floats:
        """Both are by (sample, end, phase)."""
        carrying = self._carrying.process(np.abs(ends_a) > self._least_a)
        change_v = ends_v - self._last_v.process(ends_v)
        mean_v = (change_v * carrying).sum(axis=1) / np.maximum(carrying.sum(axis=1), 1)
        return (mean_v[:, None] * self._phases_s).sum(axis=2)


class Caution:
    """Begins with a large change that enters at one terminal and leaves at another, before a CT can saturate on it."""

    def __init__(self, settings: DifferentialSettings) -> None:
        self._least_a = THROUGH_PU * settings.rated_a
        self._needed = settings.samples(THROUGH_CYCLES)
        self._cycle_ago = Delay(settings.samples_per_cycle)
        self._passing = RunLength()
        self._recent = Stretch(settings.samples(CAUTION_S * settings.frequency_hz))
        self._latches = [Latch() for _ in range(3)]

    def process(self, terminals_a: Floats, differing: Flags, settled: Flags) -> Flags:
        """By (sample, element). It does not end while a phase's currents are `differing`."""
        change_a = terminals_a - self._cycle_ago.process(terminals_a)
        sizes_a = np.abs(change_a).sum(axis=1)
        passing = (sizes_a > self._least_a) & (np.abs(change_a.sum(axis=1)) < THROUGH_SHARE * sizes_a)
        through = (self._passing.process(passing) >= self._needed) & ~differing & settled[:, None]
        over = ~self._recent.process(through) & ~differing
        phases = [latch.process(through[:, n], over[:, n]) for n, latch in enumerate(self._latches)]
        return np.column_stack([*phases, np.any(phases, axis=0)])


class LineDifferential:
    """It is fast unless a fault outside has made it cautious. Then it trips only on a lasting, clean difference."""

    def __init__(self, settings: DifferentialSettings, terminals: int) -> None:
        self._settings = settings
        self._pickups_a = np.array([*[settings.pickup_a] * 3, settings.earth_pickup_a])
        self._confirm = np.ceil(CONFIRM_CYCLES * settings.samples_per_cycle)
        self._charging = Charging(settings)
        self._last_a = Delay()
        self._difference = Analyser(settings.frequency_hz, settings.samples_per_cycle, len(ELEMENTS))
        self._terminals = Analyser(settings.frequency_hz, settings.samples_per_cycle, terminals * len(ELEMENTS))
        self._caution = Caution(settings)
        self._arriving = RunLength()
        self._above = RunLength()
        self._clean = RunLength()

    def process(self, t_s: Floats, ends_v: Floats, terminals_a: Floats, arriving: Flags) -> Balance:
        """The samples are by (sample, terminal, phase), with currents into the line. The two ends come first."""
        settings = self._settings
        charging_a = self._charging.process(ends_v, terminals_a[:, :2])
        midway_a = (terminals_a + self._last_a.process(terminals_a)) / 2
        difference = self._difference.process(t_s, _with_residual(midway_a.sum(axis=1) - charging_a))
        terminals = self._terminals.process(t_s, _with_residual(midway_a))

        operating_a = difference.fundamental_a
        restraint_a = terminals.fundamental_a.sum(axis=1)
        threshold_a = np.maximum(self._pickups_a, settings.slope * restraint_a)
        errors_a = EARTH_PER_PHASE_RESTRAINT * restraint_a[:, PHASES].max(axis=1)
        threshold_a[:, EARTH] = np.maximum(threshold_a[:, EARTH], errors_a)
        settled = self._arriving.process(arriving) >= settings.samples(SETTLING_CYCLES)
        above = (operating_a > threshold_a) & settled[:, None]
        cautious = self._caution.process(terminals_a, above[:, PHASES], settled)

        # A line rings when it is charged or discharged, and a share of that leaks into the fundamental.
        ringing_a = np.minimum(difference.distortion_a, 2 * settings.charging_s * settings.nominal_v)
        fast = self._above.process(above & (operating_a > threshold_a + ringing_a)) >= self._confirm
        slow = self._clean.process(above & self._is_clean(difference, terminals)) >= settings.samples(CAUTIOUS_CYCLES)
        return Balance(operating_a, threshold_a, slow | (fast & ~cautious), cautious)

    def _is_clean(self, difference: Content, terminals: Content) -> Flags:
        """Whether the difference looks like a fault's current, and not like a CT's error."""
        allowed_a = np.maximum(SATURATED * terminals.fundamental_a, self._settings.pickup_a)
        saturated = np.any(terminals.distortion_a > allowed_a, axis=1)
        clean = (difference.distortion_a < CLEAN * difference.fundamental_a) & ~saturated
        # Three CTs' errors can add up to a clean residual, so it answers for every phase.
        residual_a = difference.fundamental_a[:, EARTH]
        clean[:, EARTH] &= ~saturated.any(axis=1)
        clean[:, EARTH] &= difference.distortion_a.max(axis=1) < CLEAN * residual_a
        clean[:, EARTH] &= difference.offset_a.max(axis=1) < BIPOLAR * residual_a
        return clean


def _with_residual(phases_a: Floats) -> Floats:
    return np.concatenate([phases_a, phases_a.sum(axis=-1, keepdims=True)], axis=-1)
