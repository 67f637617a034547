"""Tells a fault from inrush and switching, and names its phases, by what a sudden change did to the waves.

Phases are in ABC rotation. Phasors are peak values: three voltages, then three currents.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from protection.blocks import Complexes, Floats
from protection.location import TO_PHASES, TO_SEQUENCES
from protection.loops import to_loops

DEEP_DIP = 0.1  # of the voltage before: no ordinary switching takes this much
SLIGHT_DIP = 0.03
STEEP_CHANGE = 0.2  # of the voltage: beyond it the CTs may saturate, and the voltages name the phases
HEAVY_A = 1000 * math.sqrt(2)  # more than a reactor draws
FAULT_LAG_DEG = 72.0  # of a usual fault's current behind the voltage before it
FAULT_ANGLES_DEG = 50.0, 100.0  # of the impedance to a solid fault
# By the angle of the negative sequence's change from the positive one's, in steps of 60°.
SECTORS = "AG", "AB", "BG", "BC", "CG", "CA"
BALANCED = 0.25  # of the positive sequence's change
IDLE = 0.01  # of the largest current


@dataclass(frozen=True)
class Change:
    before: Complexes  # carried on to the time of `after`
    after: Complexes
    noise: Floats  # how far noise may move each channel's change
    peak_v: float  # the record's sound voltage; zero without voltages
    offset: bool  # the currents began with a DC offset
    in_swing: bool
    held: bool  # the impedance then stood still
    growing: bool  # the change went on growing, as a swing's start does

    @property
    def step_a(self) -> Complexes:
        return (self.after - self.before)[3:]

    @property
    def was_dead(self) -> bool:
        return bool(np.abs(self.before[3:]).max() < 0.002 * np.abs(self.after[3:]).max() + 2 * self.noise[3:].max())

    @property
    def sound_v(self) -> Complexes:
        """The voltages before. A dead phase beyond its breaker gets the one that closing would have given it."""
        before_v = self.before[:3]
        is_open = np.abs(self.before[3:]) < 0.02 * np.abs(self.after[3:]).max() + 2 * self.noise[3:]
        dead = is_open & (np.abs(before_v) < 0.7 * self.peak_v)
        if not dead.any():
            return before_v
        known_v = self.after[:3] if dead.all() else np.where(dead, 0, before_v)
        strongest = int(np.abs(known_v).argmax())
        balanced_v = (
            TO_PHASES[:, 1] / TO_PHASES[strongest, 1] * cmath.rect(self.peak_v, cmath.phase(known_v[strongest]))
        )
        return np.where(dead, balanced_v, before_v)

    @property
    def step_v(self) -> Complexes:
        return self.after[:3] - self.sound_v

    @property
    def dip(self) -> float:
        """The deepest of the six loops', over its voltage before, or in a swing's trough over half the sound one."""
        was_v, now_v = np.abs(to_loops(np.array([self.sound_v, self.after[:3]])))
        least_v = 0.5 * self.peak_v * np.repeat([1, math.sqrt(3)], 3)
        return float(((was_v - now_v) / np.maximum(was_v, least_v)).max()) if self.peak_v else 0.0


def fault_type(change: Change) -> str:
    """The type that the change would have, if it were a fault."""
    size_a = float(np.abs(change.step_a).max())
    steps_a = TO_SEQUENCES @ change.step_a / (size_a or 1.0)
    size_v = float(np.abs(change.step_v).max())
    steps_v = TO_SEQUENCES @ change.step_v / (size_v or 1.0)
    trust_v = min(size_v / (STEEP_CHANGE * change.peak_v), 2.0) ** 2 if change.peak_v else 0.0
    if change.was_dead and change.peak_v:
        # Closing brings load too, so the positive sequence gets the angle that a fault alone would give it.
        along = cmath.rect(1, cmath.phase(TO_SEQUENCES[1] @ change.sound_v))
        steps_v[1] = -abs(steps_v[1]) * along
        steps_a[1] = abs(steps_a[1]) * along * cmath.rect(1, -math.radians(FAULT_LAG_DEG))
    # Each is a product with the positive sequence's change, in which a current and a voltage agree.
    zero, positive, negative = steps_a * steps_a[1].conjugate() + trust_v * steps_v * steps_v[1].conjugate()
    noise_v, noise_a = change.noise.reshape(2, 3).max(axis=1)
    earthed_v = trust_v > 0.01 and abs(steps_v[0]) > 0.06 + 1.5 * noise_v / size_v
    earthed_a = size_a > 0 and abs(steps_a[0]) > 0.06 + 1.5 * noise_a / size_a
    if trust_v > 1 and abs(steps_v[0]) < 0.02:
        earthed_a = False  # the residual current is a saturated CT's
    earthed = earthed_v or earthed_a
    if change.was_dead and (named := _only_carrying(change, earthed)):
        return named
    if abs(negative) < BALANCED * abs(positive):
        if not earthed or abs(zero) < BALANCED * abs(positive):
            return "ABC"
        # Beside a strong earthing, two phases draw their unbalance in zero sequence.
        return ("BCG", "ABG", "CAG")[round(cmath.phase(-zero) / (math.tau / 3)) % 3]
    sector = SECTORS[round(cmath.phase(negative) / (math.tau / 6)) % 6]
    return f"{sector}G" if earthed and not sector.endswith("G") else sector


def _only_carrying(change: Change, earthed: bool) -> str | None:
    """On a line with no load, the phases that carry any current are the faulted ones, whatever the fault's angle."""
    now_a = np.abs(change.after[3:])
    idle = now_a < IDLE * now_a.max()
    if now_a.max() < 10 * change.noise[3:].max() or not idle.any():
        return None
    if idle.sum() == 2:
        return "ABC"[now_a.argmax()] + "G"
    return ("BC", "CA", "AB")[idle.argmax()] + ("G" if earthed else "")


def faulted_phases(kind: str) -> list[int]:
    return ["ABC".index(letter) for letter in kind.removesuffix("G")]


def is_fault(change: Change, kind: str) -> bool:
    phases = faulted_phases(kind)
    was_a = np.abs(change.before[3:][phases])
    now_a = np.abs(change.after[3:][phases])
    step_a = np.abs(change.step_a[phases])
    changed = (step_a > 3 * change.noise[3:][phases] + 0.05 * np.abs(change.before[3:]).max()).any()
    is_open = (now_a < 0.1 * was_a) | (now_a < 0.02 * np.abs(change.after[3:]).max())
    if not changed or is_open.all():
        return False
    rise = now_a.max() / (was_a.max() or 1e-300)
    if not change.peak_v:
        return _by_currents_alone(change, kind, rise)
    if kind != "ABC":
        return _unbalanced_fault(change, kind, rise)
    if change.growing and not change.in_swing:
        return False
    # A load's current falls in step with its voltage.
    if change.dip > DEEP_DIP and rise > 1.1 * (1 - change.dip):
        return True
    return _balanced_fault(change, rise)


def _by_currents_alone(change: Change, kind: str, rise: float) -> bool:
    if kind != "ABC":
        return rise > 2 and _unbalance(change.after[3:]) > 2 * _unbalance(change.before[3:])
    return (rise > 2 and change.offset) or (rise > 3 and not change.was_dead)


def _unbalance(phasors: Complexes) -> float:
    return float(np.abs(TO_SEQUENCES @ phasors)[[0, 2]].sum())


def _unbalanced_fault(change: Change, kind: str, rise: float) -> bool:
    """An open pole nearby unbalances the currents too, but it neither doubles them nor pulls the voltage down."""
    if _unbalance(change.after[:3]) > _unbalance(change.sound_v):
        # An open pole turns its voltage more than it shrinks it.
        shrank = change.dip * change.peak_v > 0.6 * np.abs(change.step_v).max()
        if change.dip > DEEP_DIP or (change.dip > SLIGHT_DIP and shrank and not _pole_opened(change)):
            return True
    if _pole_opened(change) or _unbalance(change.after[3:]) < 2 * _unbalance(change.before[3:]):
        return False
    phases = faulted_phases(kind)
    step_a = change.step_a[phases]
    share = np.abs(step_a).max() / (np.abs(change.before[3:]).max() or 1e-300)
    if change.in_swing:
        return bool(share > 0.08)
    drawn_va = (change.sound_v[phases] * step_a.conj()).sum()
    if -135 < math.degrees(cmath.phase(drawn_va)) < -45:
        return False  # the charging of a line, pole by pole
    lost_va = -(change.step_v[phases] * step_a.conj()).sum()
    is_ahead = lost_va.imag > 0 and drawn_va.real > 0
    doubled = share > 1.2 and rise > 1
    return bool(doubled or (share > 0.2 and is_ahead) or (share > 0.1 and change.dip > 2 * SLIGHT_DIP))


def _pole_opened(change: Change) -> bool:
    was_a = np.abs(change.before[3:])
    return bool(((np.abs(change.after[3:]) < 0.1 * was_a) & (was_a > 5 * change.noise[3:])).any())


def _balanced_fault(change: Change, rise: float) -> bool:
    """Without a deep dip: on a stiff source, far away, through a resistance, or in a swing's trough."""
    was_v, now_v, step_v = (TO_SEQUENCES[1] @ each for each in (change.sound_v, change.after[:3], change.step_v))
    now_a, step_a = (TO_SEQUENCES[1] @ each for each in (change.after[3:], change.step_a))
    low_deg, high_deg = FAULT_ANGLES_DEG
    if change.in_swing:
        return change.held and low_deg < math.degrees(cmath.phase(now_v * now_a.conjugate())) % 180 < high_deg
    drawn_deg = math.degrees(cmath.phase(now_v * step_a.conjugate()))
    seen_deg = math.degrees(cmath.phase(now_v * now_a.conjugate()))
    if low_deg < drawn_deg < high_deg or low_deg < seen_deg < high_deg:
        return rise > 1.5 and (change.dip > 2 * SLIGHT_DIP or abs(step_a) > HEAVY_A)
    is_ahead = (step_v * step_a.conjugate()).imag < 0 and -15 < drawn_deg < high_deg
    return is_ahead and not change.was_dead and abs(step_v) > 0.08 * abs(was_v) and abs(step_a) > HEAVY_A


def is_inrush(step_a: Floats, cycle: int) -> bool:
    """`step_a` is what the currents gained, from the onset on, over a cycle and a quarter or more.

    A core draws pulses of one sign, rich in the second harmonic. A saturated CT gives that harmonic without the mean,
    and a fault's offset the mean without the harmonic.
    """
    lag = min(len(step_a) - cycle, cycle // 2)
    step_a = step_a[-cycle - lag :]
    slope = (step_a[cycle:] - step_a[:lag]).mean(axis=0) / cycle
    last = step_a[lag:] - slope * (np.arange(cycle)[:, None] - cycle / 2)
    mean, first, second = np.abs(np.fft.rfft(last, axis=0)[:3]) * [[1], [2], [2]]
    large = first > 0.5 * first.max()
    return bool((second[large] > 0.12 * first[large]).all() and (large & (mean > 0.25 * first)).any())
