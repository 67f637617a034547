"""Sudden changes in evenly spaced waves, and the phasors between them. Times are counted in samples."""

import math

import numpy as np

from protection.blocks import Complexes, Floats

ONSET = 0.012  # a sudden departure from the cycle before, of the peak
ONSET_RATIO = 2.5  # and of the largest in the cycle before that
CLEAN = 0.015  # what a sound CT's current leaves over, of its peak
FAST = 0.04  # a phasor's movement in half a cycle, of itself


def quarter(cycle: int) -> int:
    return max(cycle // 4, 2)


def sudden_changes(samples: Floats, cycle: int) -> list[int]:
    """Where the voltages or the currents stop going on as they were. Each group is in units of its own peak.

    A swing, or a frequency off nominal, departs from the cycle before all the time, but smoothly. So the departure is
    also held against the sinusoid that its own last samples foretell.
    """
    if len(samples) <= cycle + quarter(cycle):
        return []
    departure = samples[cycle:] - samples[:-cycle]
    gap = max(cycle // 8, 1)
    foretold = 2 * math.cos(math.tau * gap / cycle) * departure[gap:-gap] - departure[: -2 * gap]
    surprise = departure[2 * gap :] - foretold
    found = []
    for values in departure, surprise:
        for group in np.hsplit(values, 2):
            onsets = _onsets(np.abs(group).max(axis=1), cycle)
            found += [len(samples) - len(values) + onset for onset in onsets]
    changes: list[int] = []
    for onset in sorted(found):
        if not changes or onset > changes[-1] + cycle // 2:
            changes.append(onset)
    return changes


def _onsets(size: Floats, cycle: int) -> list[int]:
    from scipy.ndimage import maximum_filter1d

    lag = quarter(cycle)
    if len(size) <= 2 * lag:
        return []
    recent = maximum_filter1d(size, cycle, origin=(cycle - 1) // 2, mode="nearest")
    usual = np.r_[np.zeros(lag), recent[:-lag]]
    usual[: 2 * lag] = size[:lag].max()
    above = size > ONSET + ONSET_RATIO * usual
    onsets = []
    for first in np.flatnonzero(above & ~np.r_[False, above[:-1]]).tolist():
        onset = first
        while onset > max(first - lag, 0) and size[onset - 1] > ONSET / 4 + 1.5 * usual[first]:
            onset -= 1
        onsets.append(onset)
    return onsets


def fit(samples: Floats, first: int, stop: int, cycle: int) -> tuple[Complexes, Floats]:
    """Each column's peak phasor, with sample 0 at angle 0, and the RMS of what the fit leaves over.

    A polynomial takes up decaying offsets. In a window of over a cycle, a taper keeps out harmonics and ringing.
    """
    count = stop - first
    angle = math.tau * np.arange(first, stop) / cycle
    across = (np.arange(count) + 0.5) / count * 2 - 1
    is_long = count >= 1.5 * cycle
    weights = np.cos(across * math.pi / 2) ** (1.0 if is_long else 0.0)
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.vander(across, 3 if is_long else 2)])
    window = samples[first:stop]
    factors = np.linalg.lstsq(basis * weights[:, None], window * weights[:, None])[0]
    left = np.sqrt(np.average((window - basis @ factors) ** 2, axis=0, weights=weights))
    return factors[0] + 1j * factors[1], left


def fit_unsaturated(amperes: Floats, first: int, stop: int, cycle: int) -> tuple[complex, float]:
    """As `fit`, for one current. An offset saturates a CT for a part of each cycle, so the rest may do far better."""
    phasors, left = fit(amperes[:, None], first, stop, cycle)
    whole = complex(phasors[0]), float(left[0])
    if left[0] < CLEAN * abs(phasors[0]) or stop - first < 1.5 * cycle or cycle < 16:
        return whole
    numbers = np.arange(first, stop)
    angle = math.tau * numbers / cycle
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.vander(np.linspace(-1, 1, len(numbers)), 3)])
    for share in 0.7, 0.6, 0.5, 0.4:
        parts = []
        for start in range(0, cycle, max(cycle // 32, 1)):
            kept = (numbers - start) % cycle < share * cycle
            factors = np.linalg.lstsq(basis[kept], amperes[first:stop][kept])[0]
            phasor = complex(factors[0], factors[1])
            if abs(phasor) > 0.98 * abs(whole[0]):  # saturation only takes current away
                parts.append((float(np.std(amperes[first:stop][kept] - basis[kept] @ factors)), start, phasor))
        if parts and min(parts)[0] < 0.12 * whole[1]:
            least, _, phasor = min(parts)
            return phasor, least
    return whole


def harmonic(samples: Floats, first: int, cycle: int) -> Complexes:
    """Each column's peak phasor over one cycle, with sample 0 at angle 0."""
    turn = np.exp(-1j * math.tau * np.arange(first, first + cycle) / cycle)
    return np.asarray(turn @ samples[first : first + cycle] * 2 / cycle, complex)


def running_phasors(samples: Floats, cycle: int) -> Complexes:
    """Row n is over the cycle that begins at sample n."""
    turn = np.exp(-1j * math.tau * np.arange(len(samples)) / cycle)
    sums = np.cumsum(np.vstack([np.zeros(samples.shape[1]), samples * turn[:, None]]), axis=0)
    return np.asarray((sums[cycle:] - sums[:-cycle]) * 2 / cycle, complex)


def carried_on(samples: Floats, onset: int, to: float, cycle: int, quiet_from: int = 0) -> Complexes:
    """The phasors that sample `to` would have had without the change at `onset`, as a swing moves them.

    Nothing before `quiet_from` is used, beyond the one cycle that a phasor needs.
    """
    first = max(onset - cycle - max(cycle // 16, 1), 0)  # an onset may be found a little late
    last = harmonic(samples, first, cycle)
    half = cycle // 2
    if first - half < quiet_from:
        return last
    middle = harmonic(samples, first - half, cycle)
    moved, size, noise = (
        np.repeat(np.abs(each).reshape(2, 3).max(axis=1), 3)
        for each in (last - middle, last, fit(samples, first, first + cycle, cycle)[1])
    )
    is_moving = moved > 5 * noise / math.sqrt(cycle)
    steps = (to - first - cycle / 2) / half
    carried = last + is_moving * steps * (last - middle)
    if first - 2 * half < quiet_from:
        return carried
    bend = last - 2 * middle + harmonic(samples, first - 2 * half, cycle)
    # Only a fast swing's bend stands out of the noise.
    return carried + (is_moving & (moved > FAST * size)) * bend * steps * (steps + 1) / 2


def drift(samples: Floats, first: int, stop: int, cycle: int) -> tuple[Complexes, Complexes, Floats]:
    """As `fit`, for moving phasors over a cycle and a half or more: middle values, rates a radian, and the rest."""
    count = stop - first
    angle = math.tau * np.arange(first, stop) / cycle
    across = (np.arange(count) + 0.5) / count * 2 - 1
    waves = np.column_stack([np.cos(angle), -np.sin(angle)])
    basis = np.column_stack([waves, waves * (angle - angle.mean())[:, None], np.vander(across, 3)])
    weights = np.cos(across * math.pi / 2)[:, None] ** 0.5
    factors = np.linalg.lstsq(basis * weights, samples[first:stop] * weights)[0]
    left = np.std(samples[first:stop] - basis @ factors, axis=0)
    return factors[0] + 1j * factors[1], factors[2] + 1j * factors[3], left
