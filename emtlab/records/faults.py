"""Finds the faults in evenly spaced samples, with no settings. Phases are in ABC rotation, and times in samples."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from emtlab.records.signs import DEEP_DIP, Change, fault_type, faulted_phases, is_fault, is_inrush
from emtlab.records.steps import carried_on, fit, harmonic, quarter, running_phasors, sudden_changes
from protection.blocks import Complexes, Floats
from protection.location import TO_SEQUENCES

NOT_FAULTS = "inrush", "switching", "dip"
OPEN_OHM = 1e5  # a current that is always below the voltage over this is no current
INRUSH_DIP = 0.3  # no core pulls the voltage down further
SWINGING = 0.02  # the impedance's change in half a cycle, of itself
LONG_CYCLES = 5  # a fault that seems to last longer may have ended unseen
FADED = 0.4  # of a fault's effect
JUMP = 0.3


@dataclass(frozen=True)
class Disturbance:
    kind: str  # a fault's type, or one of NOT_FAULTS
    phases: str  # the type that it has, or would have as a fault
    onset: int
    end: int | None = None  # where a fault ended, if that is in the samples
    sound_until: int = 0  # the onset, or for a fault that spread that of its first stage

    @property
    def is_fault(self) -> bool:
        return self.kind not in NOT_FAULTS


def find_disturbances(samples: Floats, cycle: int, confirmed: Container[int] = ()) -> list[Disturbance]:
    """The sudden changes in order, without those that are part of a fault or of its clearing.

    A row of `samples` is three voltages and three currents, and either three may be zeros. Changes at the
    `confirmed` samples are known to be faults.
    """
    waves = _Waves(samples, cycle)
    found: list[Disturbance] = []
    fault = None
    for onset in sudden_changes(waves.per_unit, cycle):
        if onset + cycle + quarter(cycle) > len(samples):
            break
        if fault and (fault.end is None or onset < fault.end + cycle):
            if spread := waves.spread(fault, onset):
                fault = spread
                found.append(fault)
        elif not found or onset > found[-1].onset + cycle // 2:
            quiet_from = max(found[-1].onset, found[-1].end or 0) if found else 0
            if disturbance := waves.judge(onset, quiet_from, onset in confirmed):
                found.append(disturbance)
                fault = disturbance if disturbance.is_fault else None
    return found


class _Waves:
    def __init__(self, samples: Floats, cycle: int) -> None:
        peak_v, peak_a = (float(np.abs(part).max()) for part in np.hsplit(samples, 2))
        if peak_a * OPEN_OHM < peak_v:
            samples = samples * np.repeat([1, 0], 3)
        self._samples = samples
        self._cycle = cycle
        self._peak_a = peak_a
        self.per_unit = samples / np.repeat([peak_v or 1.0, peak_a or 1.0], 3)
        self._phasors = running_phasors(samples, cycle)
        volts = np.abs(self._phasors[:, :3])
        # The sound voltage: a phase's highest may be a fault's overvoltage, and all three are low in a fault.
        self._peak_v = float(max(np.median(volts, axis=1).max() / 1.1, volts.min(axis=1).max())) if len(volts) else 0.0

    def judge(self, onset: int, quiet_from: int, confirmed: bool) -> Disturbance | None:
        """None if the change did not last."""
        change = self._change(onset, onset, quiet_from)
        kind = fault_type(change)
        if change.dip < INRUSH_DIP and self._is_inrush(onset, change):
            return Disturbance("inrush", kind, onset)
        if confirmed or is_fault(change, kind):
            return Disturbance(kind, kind, onset, self._end(onset, kind, change), sound_until=onset)
        if change.dip > DEEP_DIP and np.abs(change.after[:3]).max() > 0.1 * self._peak_v:
            return Disturbance("dip", kind, onset, sound_until=onset)
        steps = np.abs(change.after - change.before)
        sizes = np.repeat(np.abs(change.before).reshape(2, 3).max(axis=1), 3)
        lasted = (steps > 0.02 * sizes + 2 * change.noise).any()
        return Disturbance("switching", kind, onset, sound_until=onset) if lasted else None

    def spread(self, fault: Disturbance, onset: int) -> Disturbance | None:
        """The fault as it stands after `onset`, if that brought in another phase, or a new fault on top of it."""
        cycle = self._cycle
        if onset < fault.onset + cycle or onset + cycle + quarter(cycle) > (fault.end or math.inf):
            return None
        latest = self._change(onset, onset, quiet_from=fault.onset + cycle)
        was, now = (np.abs(each).reshape(2, 3) for each in (latest.before, latest.after))
        struck = (now[1] > 1.5 * was[1]) & (now[0] <= (1 - DEEP_DIP / 2) * was[0])
        had = set(faulted_phases(fault.kind))
        if not set(np.flatnonzero(struck).tolist()) - had:
            is_new = latest.dip > 2 * DEEP_DIP and struck.any() and onset > fault.onset + LONG_CYCLES * cycle
            return self.judge(onset, fault.onset + cycle, confirmed=True) if is_new else None
        whole = self._change(fault.sound_until, onset, quiet_from=fault.sound_until)
        kind = fault_type(whole)
        if not had < set(faulted_phases(kind)):
            return None
        return replace(fault, kind=kind, phases=kind, onset=onset, end=self._end(onset, kind, whole))

    def _change(self, sound_until: int, onset: int, quiet_from: int) -> Change:
        samples = self._samples
        cycle = self._cycle
        earlier = max(sound_until - cycle - max(cycle // 16, 1), 0)
        sound, noise = fit(samples, earlier, earlier + cycle, cycle)
        moved = self._movement(earlier - cycle // 2, earlier) if earlier - cycle // 2 >= quiet_from else 0.0
        in_swing = moved > SWINGING and np.abs(sound[3:]).max() > 10 * noise[3:].max()
        first = onset + quarter(cycle)
        length = cycle
        after, left = fit(samples, first, first + length, cycle)
        held = growing = False
        longer = math.ceil(1.5 * cycle)
        if first + longer <= len(samples) and not in_swing:
            # A longer window keeps ringing out, unless it takes in the next change.
            steadier, its_left = fit(samples, first, first + longer, cycle)
            sizes = np.repeat(np.abs([sound, after]).reshape(2, 2, 3).max(axis=(0, 2)), 3) + 1e-300
            if (its_left / sizes).sum() < 1.5 * (left / sizes).sum() + 0.03:
                after = steadier
                length = longer
        before = carried_on(samples, sound_until, first + length / 2, cycle, quiet_from)
        if first + 2 * cycle <= len(samples):
            early, late = (fit(samples, at, at + longer, cycle)[0] for at in (first, first + 2 * cycle - longer))
            held = _apart(_positive_ohm(early), _positive_ohm(late)) < 0.4 * moved
            growing = np.abs(late - before)[3:].min() > 1.25 * np.abs(early - before)[3:].min()
        means_a = np.abs(samples[onset : onset + cycle, 3:].mean(axis=0))
        return Change(
            before=before,
            after=after,
            noise=noise * math.sqrt(8 / cycle),
            peak_v=self._peak_v,
            offset=bool(means_a.max() > 0.2 * np.abs(after[3:]).max()),
            in_swing=in_swing,
            held=held,
            growing=growing,
        )

    def _movement(self, first: int, second: int) -> float:
        return _apart(_positive_ohm(self._phasors[first]), _positive_ohm(self._phasors[second]))

    def _is_inrush(self, onset: int, change: Change) -> bool:
        cycle = self._cycle
        count = min(2 * cycle, len(self._samples) - onset)
        earlier = max(onset - cycle - max(cycle // 16, 1), 0)
        repeated = earlier + (np.arange(onset, onset + count) - earlier) % cycle
        step_a = self._samples[onset : onset + count, 3:] - self._samples[repeated, 3:]
        lengths = {cycle + cycle // 2, count} if count == 2 * cycle else {count}
        stands_out = np.abs(step_a[-cycle:]).max() > 10 * change.noise[3:].max() + 0.01 * self._peak_a
        return bool(stands_out and not change.in_swing and all(is_inrush(step_a[:n], cycle) for n in lengths))

    def _end(self, onset: int, kind: str, change: Change) -> int | None:
        """Where the faulted phases were interrupted, or else the fault's effect suddenly faded."""
        cycle = self._cycle
        phases = faulted_phases(kind)
        first = onset + quarter(cycle)
        horizon = 16 * cycle  # it grows, so that many faults in a long record take no longer each
        while (near := self._first_without(self._phasors[first : first + horizon], kind, change)) is None:
            if first + horizon >= len(self._phasors):
                return None
            horizon *= 4
        near += first
        return self._last_of_fault(max(near - cycle // 2, onset + cycle // 2), near + cycle, phases)

    def _first_without(self, phasors: Complexes, kind: str, change: Change) -> int | None:
        cycle = self._cycle
        phases = faulted_phases(kind)
        amperes = np.abs(phasors[:, 3:][:, phases]).max(axis=1)
        cut = amperes < 0.05 * np.abs(change.after[3:][phases]).max()
        effect = self._effect(phasors, kind, change)
        back = np.maximum(np.arange(len(effect)) - cycle - cycle // 2, 0)
        faded = (effect < FADED * effect[0]) & (effect < FADED * effect[back])
        if kind == "ABC" and change.dip > DEEP_DIP / 2:
            # A swing may follow and keep the voltage low, so a jump in both it and the impedance will do.
            volts, positive_a = (phasors[:, part] @ TO_SEQUENCES[1] for part in (slice(0, 3), slice(3, 6)))
            then = volts[back] * positive_a
            now = volts * positive_a[back]
            jumped = np.abs(now - then) > JUMP * np.maximum(np.abs(now), np.abs(then))
            faded = jumped & (faded | (effect[back] - effect > JUMP * np.maximum(effect[0], 0.3 * self._peak_v)))
        # It must stay so, since a cycle that holds the change can pass through any value.
        stays = min(cycle // 2, len(effect))
        over = np.lib.stride_tricks.sliding_window_view(np.pad(cut | faded, (0, stays - 1), "edge"), stays).all(axis=1)
        return int(over.argmax()) if over.any() else None

    def _effect(self, phasors: Complexes, kind: str, change: Change) -> Floats:
        """How much of the fault each cycle shows, in any unit. A swing hardly moves the unbalance."""
        dips = change.dip > DEEP_DIP / 2
        part = slice(0, 3) if dips else slice(3, 6)
        before = change.sound_v if dips else change.before[3:]
        if kind != "ABC":
            sound = before if dips or np.abs(before).min() > 0.5 * np.abs(before).max() else np.zeros(3)
            return np.abs((phasors[:, part] - sound) @ TO_SEQUENCES[[0, 2]].T).sum(axis=1)
        if dips:
            return np.maximum(np.abs(before).mean() - np.abs(phasors[:, part]).min(axis=1), 0)
        # Against the voltage, so that a frequency off nominal does not count.
        turn = np.exp(-1j * np.angle(phasors[:, :3] @ TO_SEQUENCES[1] * (TO_SEQUENCES[1] @ change.sound_v).conj()))
        if self._peak_v:
            return np.abs(phasors[:, 3:] * turn[:, None] - before).max(axis=1)
        return np.maximum(np.abs(phasors[:, 3:]).max(axis=1) - np.abs(before).max(), 0)

    def _last_of_fault(self, first: int, stop: int, phases: list[int]) -> int:
        """The sample, between these, from which the faulted currents repeat in the next cycle."""
        cycle = self._cycle
        amperes = self._samples[:, 3:][:, phases]
        stop = min(stop, len(amperes) - 1)
        if stop + cycle + 1 > len(amperes):  # too near the end to see it repeat, so the last cycle stands in
            turn = np.exp(1j * math.tau * np.arange(first, stop + 1) / cycle)
            quiet = np.abs(amperes[-quarter(cycle) :]).max() < 0.1 * np.abs(amperes[first:]).max()
            later = np.zeros(1) if quiet else np.outer(turn, harmonic(amperes, len(amperes) - cycle, cycle)).real
        else:
            later = amperes[first + cycle : stop + cycle + 1]
        size = np.abs(amperes[first : stop + 1] - later).max(axis=1)
        last = int(np.flatnonzero(size >= 0.25 * size.max())[-1])
        floor = 0.03 * size.max()
        while last + 1 < len(size) and size[last] > floor and size[last + 1] < size[last] - floor / 4:
            last += 1
        return first + last


def _positive_ohm(phasors: Complexes) -> complex:
    volts, amperes = phasors.reshape(2, 3) @ TO_SEQUENCES[1]
    return complex(volts / amperes) if abs(amperes) > 1e-100 else 0j


def _apart(first_ohm: complex, second_ohm: complex) -> float:
    return abs(first_ohm - second_ohm) / (max(abs(first_ohm), abs(second_ohm)) or 1.0)
