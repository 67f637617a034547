"""Weighs the latest event: does a fault within zone 1 explain the change? It keeps no past."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Complexes, Flags, Floats
from protection.detectors.robust.events import Events, Scene
from protection.detectors.robust.line import NOTHING_PU, Line, in_loops
from protection.loops import LOOPS, in_all_phases
from protection.phasor import POSITIVE_SEQUENCE, heading, sequences

SETTLED_CYCLES = 1.15  # the phasors hold only what came after the event
YOUNG_CYCLES = 1.5  # the swing has not yet taken them anywhere else
OLD_CYCLES = 8.0  # what the swing would have done is no longer known
# The change in the voltage at zone 1's reach:
FAULTED_PU = 0.1  # no standing unbalance or noise is as large
CLEARED_PU = 0.8  # nor the clearing of a fault outside
INSIDE_PU = 1.05  # nor anything else outside, which changes no voltage by more than there was
LANDED_PU = 0.25
BALANCED = 0.15  # its negative over its positive sequence
NEGATIVE_LEADS = 0.25  # from here on the negative sequence is the better guide to the fault's current
ONE_PHASE = 0.3  # its least between two phases, over its largest
CHANGED_TOO = 0.77  # of its largest: a loop that the relay has chosen counts from here
GREW = 1.5  # times the unbalance that there was
# What the model of the line may be wrong by:
ANGLE_ERROR_RAD = 0.2  # between the relay's share of a fault's current and the whole
DROP_ERROR = 0.025
RESISTOR_ERROR_PU = 0.006
SURE = 0.98  # of the reach
CAPACITIVE = 0.25  # of the line: how far a series capacitor may outweigh the source behind the relay
AHEAD_DEG = 85.0
COLLAPSED = 0.3  # of the voltage that there would have been
NARROW_DEG = 60.0  # across the line: from less, no infeed takes a fault outside well into zone 1
WELL_INSIDE = 0.8  # of the reach
NEAR_PU = 0.5
SANK = 0.75


class Evidence(NamedTuple):
    """By sample, and from `resistor` on by (sample, loop). All is false or zero while there is no settled event."""

    inside: Flags  # it is a fault within zone 1
    ahead: Flags  # it is a fault somewhere ahead
    resistor: Flags  # it may be an unbalanced fault at `place`
    place: Floats
    solid: Flags  # it may be a solid fault at `impedance`, in any zone
    impedance: Complexes


class _Change:
    """From what the swing would have done. Each array has a column, or one for each loop."""

    def __init__(self, now: Line, expected: Line, reach: float) -> None:
        self._reach = reach
        self.now = now.loops()
        self.expected = expected.loops()
        phases = Line.of(now.columns - expected.columns)
        self._loops = phases.loops()
        _, positive_pu, self.negative_pu = (np.abs(each)[:, None] for each in sequences(phases.at(reach)))
        self._sizes_pu = np.abs(self._loops.at(reach))
        self.size_pu = self._sizes_pu[:, 3:].max(axis=1, keepdims=True)
        self.balanced = self.negative_pu < BALANCED * positive_pu
        self._by_negative = self.negative_pu > NEGATIVE_LEADS * positive_pu

    def is_ahead(self) -> Flags:
        """Then the voltage changes by the drop in the source behind the relay, which opposes the line's."""
        source = -self._loops.at(CAPACITIVE) * self._loops.drop_pu.conj()
        return np.abs(np.angle(source, deg=True)) < AHEAD_DEG

    def faulted_loops(self, picked_up: Flags) -> Flags:
        """An earth fault of one phase leaves the voltage between the other two as it was."""
        between_pu = self._sizes_pu[:, 3:]
        one_phase = between_pu.min(axis=1) < ONE_PHASE * between_pu.max(axis=1)
        most = np.where(one_phase, (between_pu.argmin(axis=1) + 2) % 3, 3 + between_pu.argmax(axis=1))
        chosen = picked_up & (self._sizes_pu > CHANGED_TOO * self._sizes_pu.max(axis=1, keepdims=True))
        return chosen | (most[:, None] == np.arange(len(LOOPS)))

    def resistor(self) -> tuple[Floats, Flags, Flags]:
        """Its place; whether one within the reach explains the loop's voltage; and whether that fell there.

        This is Takagi's equation: at a fault, the voltage is in phase with the current that the fault draws.
        """
        now = self.now
        drawn = heading(self._fault_current_pu()).conj()
        across_pu = (now.drop_pu * drawn).imag
        place = (now.bus_pu * drawn).imag * across_pu / (across_pu**2 + NOTHING_PU)
        nearest = np.clip(place, 0, self._reach)
        fault_pu = now.at(nearest) * drawn
        doubt_pu = RESISTOR_ERROR_PU + DROP_ERROR * np.abs(now.drop_pu)
        in_phase = np.abs(fault_pu.imag) < doubt_pu + ANGLE_ERROR_RAD * np.abs(fault_pu.real)
        fits = in_phase & (fault_pu.real > -doubt_pu) & (place < SURE * self._reach)
        return place, fits, np.abs(fault_pu) < np.abs(self.expected.at(nearest))

    def _fault_current_pu(self) -> Complexes:
        """The relay's share of it. The negative sequence owes nothing to a guess of the swing."""
        change_pu = self._loops.current_pu
        negative_pu = sequences(change_pu).negative[:, None] * POSITIVE_SEQUENCE.conj()
        return in_loops(np.where(self._by_negative, negative_pu, change_pu - change_pu.mean(axis=1, keepdims=True)))

    def is_solid(self, on_line_pu: float, last_reach: float) -> Flags:
        place = self.now.lowest_place(last_reach)
        lowest_pu = np.abs(self.now.at(place))
        on_line = lowest_pu < on_line_pu + DROP_ERROR * np.abs(self.now.drop_pu)
        return on_line & (lowest_pu < COLLAPSED * np.abs(self.expected.at(place)))


class Weigher:
    def __init__(self, reach: float, last_reach: float, settings: Mapping[str, float]) -> None:
        self._reach = reach
        self._last_reach = last_reach
        self._settings = settings

    def weigh(self, scene: Scene, events: Events, in_zone1: Flags) -> Evidence:
        """`in_zone1` is by (sample, loop). Few samples follow an event closely, and only those are worked on."""
        rows = np.flatnonzero((events.age_cycles >= SETTLED_CYCLES) & (events.age_cycles < OLD_CYCLES))

        def spread(values: NDArray[Any]) -> NDArray[Any]:
            whole = np.zeros((len(in_zone1), *values.shape[1:]), values.dtype, order="F")
            whole[rows] = values
            return whole

        return Evidence(*map(spread, self._weigh(scene, events, in_zone1[rows], rows)))

    def _weigh(self, scene: Scene, events: Events, in_zone1: Flags, rows: NDArray[np.intp]) -> Evidence:
        reach = self._reach
        now = scene.line.rows(rows)
        before = events.before.line.rows(rows)
        change = _Change(now, events.expected(rows), reach)
        size_pu = change.size_pu
        closed = scene.closed[rows] & events.before.closed[rows]  # a pole's opening or closing is an event on the line
        suspect = change.faulted_loops(in_zone1) & change.is_ahead() & in_all_phases(closed)
        young = suspect & (events.age_cycles[rows, None] < YOUNG_CYCLES)

        unbalance_before_pu = before.unbalance_pu(reach)[:, None]
        grew = now.unbalance_pu(reach)[:, None] > GREW * unbalance_before_pu
        unbalanced = ~change.balanced & grew & (size_pu > self._settings["unbalance_pu"])
        large = change.balanced & (size_pu > self._settings["large_pu"]) & (unbalance_before_pu < FAULTED_PU)
        fresh = young & (unbalanced | large)

        place, fits, fell = change.resistor()
        solid = change.is_solid(self._settings["on_line_pu"], self._last_reach)
        impedance = change.now.impedance
        may_be_a_clearing = change.balanced & events.follows_a_shock[rows, None] & (size_pu < CLEARED_PU)
        located = fresh & ((fits & fell & ~may_be_a_clearing) | (solid & (impedance.real < SURE * reach)))
        too_large = young & (size_pu > INSIDE_PU) & closed.all(axis=1, keepdims=True)
        landed = young & in_zone1 & ~events.before.picked_up[rows, None] & self._has_landed(change, before)

        sank = change.now.lowest_pu(self._last_reach) < SANK * change.expected.lowest_pu(self._last_reach)
        return Evidence(
            inside=(located | too_large | landed).any(axis=1),
            ahead=(fresh & (size_pu > FAULTED_PU) & (unbalanced | sank)).any(axis=1),
            resistor=suspect & fits & unbalanced & (change.negative_pu > FAULTED_PU / 2),
            place=place,
            solid=suspect & solid & (size_pu > FAULTED_PU),
            impedance=impedance,
        )

    def _has_landed(self, change: _Change, before: Line) -> Flags:
        """Well inside zone 1, from a narrow angle. This asks little of the model of the line."""
        across_deg = np.abs(np.angle(before.at(1) * before.bus_pu.conj(), deg=True)).max(axis=1, keepdims=True)
        now = change.now
        inside = (now.impedance.real < WELL_INSIDE * self._reach) & (now.lowest_pu(self._reach) < NEAR_PU)
        return (across_deg < NARROW_DEG) & inside & (change.size_pu > LANDED_PU)
