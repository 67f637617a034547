"""What the waves themselves say of their system: its frequency, and the order of its phases."""

from typing import Literal

import numpy as np

from emtlab.common.errors import InputError
from emtlab.records.resample import NO_WAVEFORM, Waves
from emtlab.records.steps import running_phasors
from protection.blocks import Floats
from protection.journal import SAMPLE_ORDER
from protection.location import TO_SEQUENCES

Rotation = Literal["abc", "acb"]

NOMINAL_HZ = 50.0, 60.0
NEAR_HZ = 4.5
RATE_HZ = 4000.0  # at which the spectrum is taken
LONGEST_S = 2.0
LOWEST_HZ = 12.0  # below it lie a fault's DC offsets
CLEARLY = 3.0  # one sequence's size over the other's
TO_ABC = {phases.lower(): columns for phases, columns in SAMPLE_ORDER.items()}


def nominal_frequency_hz(waves: Waves, given_hz: float | None, warnings: list[str]) -> float:
    """The user's; or else the record's, unless its waves are clearly of the other system; or else the waves'."""
    header_hz = waves.record.frequency_hz
    measured_hz = measured_frequency_hz(waves)
    found_hz = next((hz for hz in NOMINAL_HZ if measured_hz and abs(measured_hz - hz) < NEAR_HZ), None)
    stated_hz = given_hz or header_hz
    if not stated_hz:
        if not waves.spans(min(NOMINAL_HZ)):
            raise InputError(". ".join([NO_WAVEFORM, *waves.record.notes]))
        if not found_hz:
            raise InputError("it gives no frequency, and its waves are near neither 50 nor 60 Hz; set frequency_hz")
        return found_hz
    if measured_hz and abs(measured_hz - stated_hz) > max(NEAR_HZ, 0.09 * stated_hz):
        waves_are = f"its waves are at {measured_hz:.1f} Hz"
        if given_hz:
            warnings.append(f"frequency_hz is {given_hz:g}, but {waves_are}, so its phasors are not to be trusted")
        elif found_hz:
            warnings.append(
                f"Its header says {stated_hz:g} Hz, but {waves_are}, so {found_hz:g} Hz is taken. If it is the "
                "header's sampling rate that is wrong, so are all times"
            )
            return found_hz
        else:
            warnings.append(f"Its header says {stated_hz:g} Hz, but {waves_are}. Check its rate, or set frequency_hz")
    if not 10 <= stated_hz <= 1000:
        raise InputError(f"its frequency is {stated_hz:g} Hz; set frequency_hz")
    return stated_hz


def measured_frequency_hz(waves: Waves) -> float | None:
    """The strongest line in the spectrum of the voltages, or else of the currents. None if neither has one."""
    spans = waves.spans(min(NOMINAL_HZ))
    if not spans:
        return None
    span = max(spans, key=lambda each: np.ptp(waves.record.t_s[each]))
    t_s = waves.record.t_s[span]
    even_s = t_s[0] + np.arange(0, min(t_s[-1] - t_s[0], LONGEST_S), 1 / RATE_HZ)
    padded = int(4 * LONGEST_S * RATE_HZ)
    hz = np.fft.rfftfreq(padded, 1 / RATE_HZ)
    width_hz = max(2 * RATE_HZ / len(even_s), NEAR_HZ)
    for group in np.hsplit(waves.values[span], 2):
        even = np.array([np.interp(even_s, t_s, column - column.mean()) for column in group.T])
        power = (np.abs(np.fft.rfft(even * np.hanning(len(even_s)), padded)) ** 2).sum(axis=0)
        power[hz < LOWEST_HZ] = 0
        peaks = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]) & (power[:-2] > 0)) + 1
        if not len(peaks):
            continue
        strongest_hz = hz[peaks[power[peaks].argmax()]]
        if power[np.abs(hz - strongest_hz) < width_hz].sum() > 0.5 * power.sum():
            return float(strongest_hz)
    return None


def rotation_of(stretches: list[Floats], cycle: int, warnings: list[str]) -> Rotation | None:
    """That of the voltages, or else of the currents. None if neither is clearly three-phase."""
    phasors = np.vstack([running_phasors(samples, cycle)[::cycle] for samples in stretches])
    of_v, of_a = (_rotation(np.abs(group @ TO_SEQUENCES.T)) for group in np.hsplit(phasors, 2))
    if of_v and of_a and of_v != of_a:
        warnings.append(
            f"Its voltages turn {of_v.upper()} and its currents {of_a.upper()}, so two channels seem to be swapped, "
            "and no result is to be trusted. Set them right with --channels"
        )
    return of_v or of_a


def _rotation(sizes: Floats) -> Rotation | None:
    """By the cycles in which one sequence is clearly the larger. No fault makes the wrong one so."""
    _, positive, negative = sizes.T
    live = sizes.max(axis=1) > 0.01 * sizes.max()
    abc = (live & (positive > CLEARLY * negative)).sum()
    acb = (live & (negative > CLEARLY * positive)).sum()
    if max(abc, acb) <= max(CLEARLY * min(abc, acb), 0.25 * live.sum()):
        return None
    return "abc" if abc > acb else "acb"


def own_name(kind: str, rotation: Rotation | None) -> str:
    """A fault's type in the record's phases, from its type with them put in ABC rotation, or the reverse."""
    if rotation != "acb":
        return kind
    swapped = kind.translate(str.maketrans("BC", "CB"))
    return swapped.replace("ACB", "ABC").replace("CB", "BC").replace("AC", "CA").replace("BA", "AB")
