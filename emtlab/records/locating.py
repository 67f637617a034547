"""Finds where a recorded fault lies: it picks the steadiest part of the fault, and applies `protection.location`."""

import cmath
import math
from dataclasses import dataclass, field, replace

import numpy as np

from emtlab.records.faults import Disturbance, find_disturbances
from emtlab.records.signs import faulted_phases
from emtlab.records.steps import carried_on, drift, fit, fit_unsaturated, harmonic, quarter, running_phasors
from protection.blocks import Complexes, Floats
from protection.location import (
    TO_PHASES,
    End,
    LongLine,
    charging_s,
    clock_turn,
    fault_voltage_v,
    from_both_ends,
    from_one_end,
    is_forward,
    without_clock,
)

LONGEST_CYCLES = 10  # of a fault that are looked at
WINDOWS = (3.0, 4.5), (2.0, 2.5), (1.5, 1.5)  # a length in cycles, and the room that it needs
ZERO_PER_POSITIVE_C = 0.65  # where a line's capacitance is measured, which shows only the positive sequence's
END_MARGIN = 0.05  # a position this little beyond the far end may still be on the line
THROUGH = 0.2  # the two ends' sum, over the larger, below which the current only passes through
MISFIT_V = 0.04  # of the voltage, and
MISFIT_A = 0.2  # of the current, by which a sound line's two ends may disagree
MOVING = 0.008  # a phasor's change in half a cycle: that of a quarter of a per cent in frequency
SOURCES_APART_DEG = 4.0  # usual between the angles of two ends' fault currents
RESISTIVE = 0.02  # of the line: the error that this may cause before it is told
AGREEING_DEG = 10.0  # between two estimates of the angle of the fault's current
CLEAR = 3.0  # a current's phasor over what its fit leaves, above which a pole is surely closed
NOISE_GAIN = 4.0  # from a sample's noise to that of four phasors, over one sequence's share of the fault
SCATTER = 0.0075  # of the line, as a standard deviation
DISTORTED = 0.04  # of the fault's current, in what its sinusoid leaves over


class Trace:
    """One end's unbroken, evenly spaced samples, in ABC rotation."""

    def __init__(self, t_s: Floats, samples: Floats, cycle: int) -> None:
        self.t_s = t_s
        self.samples = samples
        self.cycle = cycle
        self.disturbances = find_disturbances(samples, cycle)

    def confirm(self, onsets: list[int]) -> None:
        """Takes the changes at these samples for faults."""
        if onsets:
            self.disturbances = find_disturbances(self.samples, self.cycle, onsets)

    @property
    def faults(self) -> list[Disturbance]:
        return [each for each in self.disturbances if each.is_fault]

    def quiet_from(self, fault: Disturbance) -> int:
        """The sample from which nothing had changed suddenly before the fault."""
        earlier = [each for each in self.disturbances if each.onset < fault.sound_until]
        return max((max(each.onset, each.end or 0) + quarter(self.cycle) for each in earlier), default=0)

    def sample_at(self, t_s: float) -> int:
        return round((t_s - self.t_s[0]) / (self.t_s[1] - self.t_s[0]))


@dataclass
class Location:
    position: float | None  # a fraction of the line; beyond it, as it seems from this end
    where: str | None  # "line", "beyond", "behind" or None
    ends: int = 1
    doubts: list[str] = field(default_factory=list)
    inside: bool = False  # the two ends show that the line itself takes a fault's current


def locate(line: LongLine, near: Trace, fault: Disturbance, far: Trace | None = None) -> Location:
    """The far end's times are on the near end's clock, to within a quarter of a cycle."""
    alone = _from_one_end(line, near, fault)
    return _from_both_ends(line, near, fault, far, alone) if far else alone


def _from_one_end(line: LongLine, near: Trace, fault: Disturbance) -> Location:
    cycle = near.cycle
    first = fault.onset + quarter(cycle)
    early = _end(fit(near.samples, first, first + cycle, cycle)[0])
    before = _end(carried_on(near.samples, fault.sound_until, first + cycle / 2, cycle))
    # A line that is closed onto a fault has no voltage to change from.
    was_live = np.abs(before.volts).min() > 0.2 * np.abs(early.volts).max()
    if was_live and not is_forward(line.positive_ohm, early - before):
        return Location(None, "behind")
    first, stop = _steadiest(line, [(near, 0)], fault, _stop(near, fault, fault.onset))
    during, left_a = _phasors(near, first, stop, _is_moving(near, fault))
    position = from_one_end(line, fault.kind, during, _polarising(fault.kind, early - before, during - before))
    if not math.isfinite(position):
        return Location(None, None)
    doubts = _doubts(left_a / np.abs(during.amperes).max(), stop - first, cycle)
    drop_v = abs(line.positive_ohm) * np.abs((early - before).amperes).max()
    left_v = fault_voltage_v(line, fault.kind, during, min(max(position, -0.5), 1.5))
    error = math.radians(SOURCES_APART_DEG) * left_v / (drop_v or math.inf)
    if error > RESISTIVE and -END_MARGIN - error <= position <= 1 + END_MARGIN + error:
        doubts.append(
            f"it has resistance, which one end cannot fully allow for: {SOURCES_APART_DEG:g}° between the two ends' "
            f"currents would move it by {100 * error:.0f} % of the line"
        )
        if position < -END_MARGIN:
            return Location(None, None, doubts=doubts)
    if position < -0.5:
        return Location(None, None, doubts=["it seems to lie ahead, yet its reactance is negative"])
    if position < -END_MARGIN:
        doubts.append("its reactance is negative, as it is with a series capacitor in the line")
    return Location(position, "line" if position <= 1 + END_MARGIN else "beyond", doubts=doubts)


def _polarising(kind: str, early: End, steady: End) -> End:
    """The change whose angle stands for that of the fault's current.

    An offset turns the first cycle's by a degree or two, which on a short line is all of its length. Later the machines
    swing, but that leaves the negative sequence alone. An inverter has little of it, or turns it.
    """
    if kind not in ("AG", "BG", "CG", "AB", "BC", "CA"):
        return early
    steady_a = steady.sequence(2)[1]
    positive_a = early.sequence(1)[1]
    # Such a fault draws the two sequences at a multiple of 60° from each other.
    apart_deg = (math.degrees(cmath.phase(steady_a * positive_a.conjugate())) + 30) % 60 - 30
    if abs(early.sequence(2)[1]) < 0.5 * abs(positive_a) or abs(apart_deg) > AGREEING_DEG:
        return early
    return End(steady.volts, TO_PHASES[:, 2] * steady_a)


def _from_both_ends(line: LongLine, near: Trace, fault: Disturbance, far: Trace, alone: Location) -> Location:
    cycle = near.cycle
    shift = far.sample_at(near.t_s[0])
    sound_stop = fault.sound_until - quarter(cycle)
    sound = max(sound_stop - 2 * cycle, 0, -shift, near.quiet_from(fault))
    if sound + cycle > sound_stop or fault.onset + shift + cycle + quarter(cycle) > len(far.t_s):
        return _with_doubt(alone, "the far record does not cover it and a sound cycle before")
    moving = _is_moving(near, fault)
    near_before, near_noise_a = _phasors(near, sound, sound_stop, moving)
    far_before, far_noise_a = _phasors(far, sound + shift, sound_stop + shift, moving)
    stop = min(_stop(near, fault, fault.onset), _stop(far, fault, fault.onset + shift) - shift)
    first, stop = _steadiest(line, [(near, 0), (far, shift)], fault, stop)
    near_during, near_left_a = _phasors(near, first, stop, moving)
    far_during, far_left_a = _phasors(far, first + shift, stop + shift, moving)
    phases = faulted_phases(fault.kind)
    largest_a = np.abs(near_during.amperes[phases]).max()
    was_loaded = _is_loaded(near_before, near_noise_a) and _is_loaded(far_before, far_noise_a)
    far_a = np.abs(far_during.amperes[phases])
    # However little the far end feeds, its voltage is the line's for as long as it carries any current.
    if far_a.max() <= 0.01 * largest_a and not (was_loaded and far_a.min() > CLEAR * far_left_a):
        return alone
    distortion = (near_left_a + far_left_a) / (np.abs(near_during.amperes).max() + np.abs(far_during.amperes).max())
    doubts = _doubts(distortion, stop - first, cycle)
    if not was_loaded and _had_open_pole(near_before, far_before, largest_a):
        # The voltage on the bus side of an open pole is not the line's, so the clocks cannot be set by it.
        position = math.nan if fault.kind == "ABC" else without_clock(line, near_during, far_during)
        if math.isfinite(position) and alone.where != "behind" and _both_feed(line, near_during, far_during):
            return Location(position, "line", ends=2, doubts=doubts)
        return alone
    if not line.positive_s:
        susceptance_s = charging_s(line.positive_ohm, near_before, far_before)
        line = replace(line, positive_s=susceptance_s, zero_s=ZERO_PER_POSITIVE_C * susceptance_s)
    turn = clock_turn(line, near_before, far_before)
    if not _fits(line, near_before, far_before.turned(turn), near_during):
        return _with_doubt(
            alone,
            "the far end is not used, since before the fault the two ends did not fit a closed line of these data (a "
            "wrong ratio or polarity, a tap, a series capacitor or a converter would do that)",
        )
    near_change = near_during - near_before
    far_change = (far_during - far_before).turned(turn)
    arriving_a = line.along(near_change, 1.0).amperes
    taken_a = np.abs(arriving_a + far_change.amperes).max()
    if taken_a < THROUGH * np.abs([arriving_a, far_change.amperes]).max():
        if alone.where == "behind":
            return replace(alone, ends=2)
        return Location(max(alone.position or 1.0, 1.0), "beyond", ends=2)
    position = from_both_ends(line, near_change, far_change)
    if not -END_MARGIN <= position <= 1 + END_MARGIN:
        return _with_doubt(alone, "the far end is not used, since the two ends agree on no place on the line")
    noise_v = fit(near.samples, sound, sound_stop, cycle)[1][:3].max()
    scatter = NOISE_GAIN * noise_v / math.sqrt(stop - first) / abs(line.positive_ohm * taken_a)
    if scatter > SCATTER and not moving:
        doubts.append(f"the voltages' noise may move it by {200 * scatter:.0f} % of the line")
    usual_a = 0.2 * np.abs(near_before.amperes).max() + line.positive_s * np.abs(near_before.volts).max()
    is_closed = min(np.abs(each.amperes).min() for each in (near_during, far_during)) > 0.01 * largest_a
    was_steady = np.abs(near_before.amperes).min() > 0.8 * np.abs(near_before.amperes).max()
    inside = bool(taken_a > usual_a and is_closed and was_steady and distortion < DISTORTED)
    return Location(position, "line", ends=2, doubts=doubts, inside=inside)


def _is_loaded(end: End, noise_a: float) -> bool:
    """All three poles carry current, however little."""
    amperes = np.abs(end.amperes)
    return bool(amperes.min() > max(0.5 * amperes.max(), CLEAR * noise_a))


def _had_open_pole(near: End, far: End, fault_a: float) -> bool:
    """A phase with far less current than the others, or next to none, as on an idle line too."""
    amperes = np.maximum(np.abs(near.amperes), np.abs(far.amperes))
    return bool(amperes.min() < max(0.5 * amperes.max(), 0.003 * fault_a))


def _both_feed(line: LongLine, near: End, far: End) -> bool:
    return all(is_forward(line.positive_ohm, end, sequences=[2]) for end in (near, far))


def _is_moving(trace: Trace, fault: Disturbance) -> bool:
    """Whether the phasors were turning or swinging before the fault."""
    cycle = trace.cycle
    last = fault.sound_until - cycle - quarter(cycle)
    if last - cycle // 2 < trace.quiet_from(fault):
        return False
    was, now = (_end(harmonic(trace.samples, first, cycle)) for first in (last - cycle // 2, last))
    moved_v, moved_a = map(abs, (now - was).sequence(1))
    fault_a = np.abs(trace.samples[fault.onset : fault.onset + cycle, 3:]).max()
    return bool(moved_v > MOVING * abs(now.sequence(1)[0]) or moved_a > MOVING * fault_a)


def _phasors(trace: Trace, first: int, stop: int, moving: bool) -> tuple[End, float]:
    """Also the currents' distortion: what their sinusoids leave over, in amperes.

    Off nominal frequency, the currents are those that would drop as much along the line at nominal frequency.
    """
    phasors, left = fit(trace.samples, first, stop, trace.cycle)
    if moving and stop - first >= 1.5 * trace.cycle:
        phasors, rates, left = drift(trace.samples, first, stop, trace.cycle)
        return End(phasors[:3], phasors[3:] - 1j * rates[3:]), float(left[3:].max())
    currents = [fit_unsaturated(each, first, stop, trace.cycle) for each in trace.samples.T[3:]]
    return End(phasors[:3], np.array([phasor for phasor, _ in currents])), max(left_a for _, left_a in currents)


def _fits(line: LongLine, near: End, far: End, during: End) -> bool:
    expected = line.along(near, 1.0)
    sound_v = max(np.abs(near.volts).max(), np.abs(far.volts).max(), abs(line.positive_ohm * near.amperes).max())
    allowed_a = MISFIT_A * np.abs(far.amperes).max() + 0.02 * np.abs(during.amperes).max()
    expected_v, expected_a = expected.sequence(1)
    far_v, far_a = far.sequence(1)
    return bool(abs(expected_v - far_v) < MISFIT_V * sound_v and abs(expected_a + far_a) < allowed_a)


def _with_doubt(location: Location, doubt: str) -> Location:
    return replace(location, doubts=[*location.doubts, doubt])


def _doubts(distortion: float, length: int, cycle: int) -> list[str]:
    if distortion > DISTORTED:
        return ["its current was never a clean sinusoid, as when a CT saturates"]
    return ["it was too short for its transients to die away"] if length < 1.5 * cycle else []


def _end(phasors: Complexes) -> End:
    return End(phasors[:3], phasors[3:])


def _stop(trace: Trace, fault: Disturbance, onset: int) -> int:
    """Where the fault ends or spreads, or the first of its poles opens at this end."""
    cycle = trace.cycle
    stop = min(onset + LONGEST_CYCLES * cycle, len(trace.t_s))
    for each in trace.faults:
        if abs(each.onset - onset) <= cycle // 2 and each.end is not None:
            stop = min(stop, each.end)
        elif each.onset > onset + cycle // 2:
            stop = min(stop, each.onset)
    first = max(onset + quarter(cycle), 0)
    amperes = np.abs(running_phasors(trace.samples[first : stop + cycle, 3:], cycle))[:, faulted_phases(fault.kind)]
    opened = np.flatnonzero((amperes < 0.1 * amperes[:1]).any(axis=1))
    return min(stop, first + int(opened[0])) if len(opened) else stop


def _steadiest(line: LongLine, traces: list[tuple[Trace, int]], fault: Disturbance, stop: int) -> tuple[int, int]:
    """The window in which the waves are most nearly sinusoids.

    Each trace comes with how far its samples are ahead of the near end's.
    """
    cycle = traces[0][0].cycle
    start = fault.onset + quarter(cycle)
    room = stop - start
    # Each length needs some room to slide in, away from the first transients or a pole that opens early.
    length = next((math.ceil(cycles * cycle) for cycles, needs in WINDOWS if room >= needs * cycle), cycle)
    scored = []
    for first in range(start, max(stop - length, start) + 1, max(cycle // 8, 1)):
        fits = [fit(trace.samples, first + shift, first + shift + length, cycle) for trace, shift in traces]
        fault_a = sum(np.abs(phasors[3:]).max() for phasors, _ in fits) or 1.0
        of_a = sum(left[3:].max() for _, left in fits) / fault_a
        of_v = sum(left[:3].max() for _, left in fits) / (fault_a * abs(line.positive_ohm))
        scored.append((of_a + of_v, first))
    _, first = min(scored)
    return first, first + length
