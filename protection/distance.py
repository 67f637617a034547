"""Six-loop distance elements, mho or quadrilateral: from phasors to the loops that pick up in each zone."""

import math
from typing import NamedTuple

import numpy as np

from protection.blocks import Complexes, Flags, Floats, chosen, times
from protection.characteristics import Characteristics, Loops
from protection.loops import IS_EARTH_LOOP, in_all_phases, to_loops
from protection.phasor import POSITIVE_SEQUENCE, Measurement, impedance_ohm, sequences
from protection.polarising import Memory, TrustedMemory
from protection.poles import Conducting, DeadPhases
from protection.restraint import Restraint
from protection.selection import faulted_loops, selected_loops
from protection.settings import RelaySettings
from protection.tracking import Tracker

UNBALANCE = 0.1  # of the positive-sequence current: a smaller residual or negative sequence is not a fault's
BACKWARDS_PU = 0.6  # no fault makes the negative-sequence voltage exceed the positive by this
BALANCED_LOOPS = to_loops(POSITIVE_SEQUENCE[None])  # for each volt of positive sequence


class Reading(NamedTuple):
    loop_ohm: Complexes  # by (sample, loop)
    loops: Flags  # those that pick up, by (sample, zone, loop)
    faulted: Flags  # those that the fault is in, by (sample, loop)
    held: Flags  # zone 1 has picked up, but does not count yet. By sample
    dead: Flags  # by (sample, phase)
    offset_hz: Floats  # the tracked frequency, less the nominal one
    quantities: Loops


class Elements:
    """What both kinds share."""

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._shapes = Characteristics(settings)
        self._quadrilateral = settings.resistive_reach_ohm is not None

    def edge_ohm(self, reading: Reading, sample: int, zone: int, loop: int) -> Complexes:
        """That zone's outline as it stood."""
        quadrilateral = self._quadrilateral and not (IS_EARTH_LOOP[loop] and reading.dead[sample].any())
        return self._shapes.edge_ohm(reading.quantities, (sample, zone, loop), quadrilateral)

    def _loops(
        self, phasors_v: Complexes, phasors_a: Complexes, positive_a: Complexes, polarising_v: Complexes
    ) -> tuple[Loops, Flags]:
        """And whether there is earth current, as a column."""
        settings = self._settings
        residual_a = phasors_a.sum(axis=1, keepdims=True)
        loop_a = to_loops(phasors_a, settings.k0 * residual_a)
        earthed = np.abs(residual_a) > np.maximum(UNBALANCE * np.abs(positive_a)[:, None], settings.min_current_a)
        reference_a = loop_a.copy("F")
        np.copyto(reference_a[:, :3], residual_a, where=earthed)
        loops = Loops(
            voltage_v=to_loops(phasors_v),
            current_a=loop_a,
            polarising_v=times(polarising_v[:, None], BALANCED_LOOPS),
            reference_a=reference_a,
        )
        return loops, earthed

    def _is_load(self, measured: Measurement) -> Flags:
        """Balanced, and in the wedge of load on either side of the origin. As a column."""
        if self._settings.load_ohm is None:
            return np.zeros((len(measured.t_s), 1), bool)
        ohm = measured.positive_ohm
        balanced = np.abs(measured.negative_a) < UNBALANCE * np.abs(measured.positive_a)
        in_wedge = np.abs(ohm.imag) < np.abs(ohm) * math.sin(math.radians(self._settings.load_angle_deg))
        return (balanced & in_wedge & (np.abs(ohm) > self._settings.load_ohm))[:, None]


class PlainElements(Elements):
    """As in a textbook: at nominal frequency, and with no supervision."""

    def __init__(self, settings: RelaySettings) -> None:
        super().__init__(settings)
        self._memory = Memory(settings)

    def process(self, measured: Measurement) -> Reading:
        settings = self._settings
        shapes = self._shapes
        polarising_v = self._memory.process(measured.positive_v)
        loops, earthed = self._loops(measured.phasors_v, measured.phasors_a, measured.positive_a, polarising_v)
        loop_ohm = impedance_ohm(loops.voltage_v, loops.current_a, settings.min_current_a)
        operating_v = shapes.operating_v(loops)
        if self._quadrilateral:
            ahead = chosen(shapes.has_offset, True, shapes.ahead_a(loops)[:, None] > 0)
            inside = (shapes.quadrilateral_v(loops, operating_v) > 0) & ahead
        else:
            inside = shapes.mho_v(loops, operating_v) > 0
        allowed = np.isfinite(loop_ohm) & ~self._is_load(measured)
        faulted = selected_loops(measured, loop_ohm, earthed)
        if settings.phase_selection:
            allowed &= faulted
        never = np.zeros((len(measured.t_s), 3), bool)
        return Reading(loop_ohm, inside & allowed[:, None], faulted, never[:, 0], never, 0.0 * never[:, 0], loops)


class SecureElements(Elements):
    """They track the frequency, keep to the faulted loops and the live phases, and restrain zone 1."""

    def __init__(self, settings: RelaySettings) -> None:
        super().__init__(settings)
        self._tracker = Tracker(settings)
        self._memory = TrustedMemory(settings)
        self._dead = DeadPhases(settings)
        self._conducting = Conducting(settings)
        self._restraint = Restraint(settings)

    def process(self, measured: Measurement) -> Reading:
        settings = self._settings
        shapes = self._shapes
        offset_hz, phasors_v, phasors_a = self._tracker.process(measured)
        bus_v = sequences(phasors_v)
        line_a = sequences(phasors_a)
        sizes_v = np.abs(phasors_v)
        sizes_a = np.abs(phasors_a)
        polarising_v = self._memory.process(bus_v.positive, line_a.positive)
        loops, _ = self._loops(phasors_v, phasors_a, line_a.positive, polarising_v)
        loop_ohm = impedance_ohm(loops.voltage_v, loops.current_a, settings.min_current_a)

        flowing = sizes_a > settings.min_current_a / 2  # half a phase loop's
        dead = self._dead.process(sizes_v, flowing)
        pole_open = dead.any(axis=1, keepdims=True)
        backwards = np.abs(bus_v.negative) - np.abs(bus_v.positive) > BACKWARDS_PU * settings.nominal_v
        allowed = np.isfinite(loop_ohm) & in_all_phases(flowing) & ~self._is_load(measured) & ~backwards[:, None]
        # An open pole makes sequences of its own, which would mislead the selection and tilt an earth loop's top.
        faulted = faulted_loops(settings, sizes_v, bus_v, line_a, polarising_v, loop_ohm) | pole_open
        if settings.phase_selection:
            allowed &= faulted

        operating_v = shapes.operating_v(loops)
        margin_v = shapes.mho_v(loops, operating_v)
        if self._quadrilateral:
            as_mho = (pole_open & IS_EARTH_LOOP)[:, None]
            margin_v = chosen(as_mho, margin_v, shapes.quadrilateral_v(loops, operating_v))
        ahead_a = chosen(shapes.has_offset, np.inf, shapes.ahead_a(loops)[:, None])
        inside = (margin_v > 0) & (ahead_a > 0) & allowed[:, None]
        conducting = in_all_phases(self._conducting.process(measured.samples_a, sizes_a))
        held = self._restraint.process(inside, loops, conducting, operating_v[:, 0], margin_v[:, 0], ahead_a[:, 0])
        return Reading(loop_ohm, inside, faulted & allowed, held, dead, offset_hz, loops)


def distance_elements(settings: RelaySettings) -> PlainElements | SecureElements:
    return SecureElements(settings) if settings.secure else PlainElements(settings)
