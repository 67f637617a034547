"""Six-loop distance elements, mho or quadrilateral: from phasors to the loops that pick up in each zone."""

import math

import numpy as np

from protection.blocks import Complexes, Floats
from protection.characteristics import ahead_a, edge_ohm, loop_of, margin_v, zone_rows
from protection.compiled import Row, Rows, compiled, inline
from protection.loops import ALL_LOOPS, IS_EARTH_LOOP, PER_PHASE_V, Members, has, loops_within, only
from protection.phasor import Measurement, sequences_of
from protection.polarising import MEMORY, MEMORY_KEEPS, SEAL_CYCLES, remembered_v, start_memory, trusted_v
from protection.poles import POLES, watch_poles
from protection.restraint import RESTRAINT, RESTRAINT_KEEPS, holds_zone1
from protection.seen import SEEN, UNBALANCE, Reading, measure_loops, put, put_pick_up, seen_loop
from protection.selection import by_currents, by_voltages
from protection.settings import RelaySettings
from protection.stepwise import RELAY, Three, ago, by_column, direction, new_past, ratio, relay_row, size, three_at
from protection.tracking import TRACKER, TRACKER_KEEPS, start_tracker, track

BACKWARDS_PU = 0.6  # no fault makes the negative-sequence voltage exceed the positive by this

SAMPLE = np.dtype([*SEEN, *TRACKER_KEEPS, *MEMORY_KEEPS, *RESTRAINT_KEEPS], align=True)
ELEMENTS = np.dtype(
    [
        ("relay", RELAY),
        ("quadrilateral", "?"),
        ("load_ohm", "f8"),  # infinite without load encroachment
        ("load_sine", "f8"),
        ("taken", "i8"),  # samples, so far
        ("tracker", TRACKER),
        ("memory", MEMORY),
        ("poles", POLES),
        ("restraint", RESTRAINT),
    ],
    align=True,
)


@inline
def _is_load(elements: Row, dft_v: Three, dft_a: Three) -> bool:
    """Balanced, and in the wedge of load on either side of the origin."""
    if elements.load_ohm == math.inf:
        return False
    line_a = sequences_of(*dft_a)
    if size(line_a.positive) <= elements.relay.min_current_a:
        return False
    ohm = ratio(sequences_of(*dft_v).positive, line_a.positive)
    balanced = size(line_a.negative) < UNBALANCE * size(line_a.positive)
    return balanced and abs(ohm.imag) < size(ohm) * elements.load_sine and size(ohm) > elements.load_ohm


@compiled
def _read_plainly(states: Rows, zones: Rows, past: Rows, dft_v: Complexes, dft_a: Complexes, out: Reading) -> None:
    """As in a textbook: at nominal frequency, and with no supervision."""
    elements = states[0]
    relay = elements.relay
    now = past[0]
    for n in range(dft_v.shape[1]):
        phasors_v = three_at(dft_v, n)
        phasors_a = three_at(dft_a, n)
        for phase in range(3):
            now.phasors_v[phase] = phasors_v[phase]
            now.phasors_a[phase] = phasors_a[phase]
        line_a = sequences_of(*phasors_a)
        polarising_v = remembered_v(elements.memory, relay, elements.taken, sequences_of(*phasors_v).positive, False)
        allowed = measure_loops(relay, now, line_a, polarising_v, out, n)
        faulted = by_currents(line_a, now.size_ohm, now.earthed)
        if _is_load(elements, phasors_v, phasors_a):
            allowed = 0
        if relay.phase_selection:
            allowed &= faulted

        for which in range(6):
            if not has(allowed, which):
                continue
            loop = seen_loop(relay, now, which)
            for number in range(len(zones)):
                ahead = not elements.quadrilateral or ahead_a(zones[number], loop) > 0
                if ahead and margin_v(zones[number], loop, elements.quadrilateral) > 0:
                    put_pick_up(out, n, number, which)
        put(out.faulted, n, faulted)
        elements.taken += 1


@inline
def _pick_up(
    elements: Row, zones: Rows, now: Row, allowed: Members, pole_open: bool, out: Reading, n: int
) -> tuple[Members, Members]:
    """Returns the loops in zone 1, and those in zone 1 or 2."""
    in_zone1 = in_zone2 = 0
    for which in range(6):
        if not has(allowed, which):
            continue
        loop = seen_loop(elements.relay, now, which)
        quadrilateral = elements.quadrilateral and not (pole_open and which < 3)
        for number in range(len(zones)):
            if ahead_a(zones[number], loop) <= 0:
                continue
            inside_v = margin_v(zones[number], loop, quadrilateral)
            if inside_v > 0:
                put_pick_up(out, n, number, which)
                in_zone1 |= only(which, number == 0)
                in_zone2 |= only(which, number < 2)
            if number == 0:
                elements.restraint.margin_v[which] = inside_v
    return in_zone1, in_zone2


@compiled
def _read_securely(
    states: Rows,
    zones: Rows,
    past: Rows,
    t_s: Floats,
    samples_a: Floats,
    dft_v: Complexes,
    dft_a: Complexes,
    out: Reading,
) -> None:
    """Tracks the frequency, keeps to the faulted loops and the live phases, and restrains zone 1."""
    elements = states[0]
    relay = elements.relay
    longest_ohm = zones[-1].reach_ohm[3]
    for n in range(len(t_s)):
        number = elements.taken
        now = ago(past, number, 0)
        track(elements.tracker, relay, past, number, t_s[n], three_at(dft_v, n), three_at(dft_a, n))
        va, vb, vc = now.phasors_v[0], now.phasors_v[1], now.phasors_v[2]
        bus_v = sequences_of(va, vb, vc)
        line_a = sequences_of(now.phasors_a[0], now.phasors_a[1], now.phasors_a[2])
        sizes_v = size(va), size(vb), size(vc)
        polarising_v = trusted_v(elements.memory, relay, past, number, bus_v.positive, line_a.positive)
        poles = watch_poles(elements.poles, relay, sizes_v, now.phasors_a, three_at(samples_a, n))

        allowed = measure_loops(relay, now, line_a, polarising_v, out, n) & loops_within(poles.flowing)
        backwards = size(bus_v.negative) - size(bus_v.positive) > BACKWARDS_PU * relay.nominal_v
        if backwards or _is_load(elements, three_at(dft_v, n), three_at(dft_a, n)):
            allowed = 0
        # An open pole makes sequences of its own, which would mislead the selection and tilt an earth loop's top.
        faulted = ALL_LOOPS
        if not poles.dead:
            faulted = by_voltages(relay, longest_ohm, sizes_v, bus_v, line_a, now.polarising, now.size_ohm)
        if relay.phase_selection:
            allowed &= faulted

        in_zone1, in_zone2 = _pick_up(elements, zones, now, allowed, poles.dead != 0, out, n)
        conducting = loops_within(poles.conducting)
        out.held[n] = holds_zone1(elements.restraint, relay, zones[0], past, number, in_zone1, in_zone2, conducting)
        out.offset_hz[n] = elements.tracker.offset_hz
        put(out.faulted, n, faulted & allowed)
        put(out.dead, n, poles.dead)
        elements.taken += 1


class Elements:
    """Plain or secure, as the settings say."""

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._zones = zone_rows(settings)
        self._past = new_past(SAMPLE, settings.samples(SEAL_CYCLES))
        self._states = np.zeros(1, ELEMENTS)
        elements = self._states[0]
        elements["relay"] = relay_row(settings)
        elements["quadrilateral"] = elements["restraint"]["tilts"] = settings.resistive_reach_ohm is not None
        elements["load_ohm"] = math.inf if settings.load_ohm is None else settings.load_ohm
        elements["load_sine"] = math.sin(math.radians(settings.load_angle_deg))
        start_tracker(elements["tracker"], settings)
        start_memory(elements["memory"], settings)

    def process(self, measured: Measurement) -> Reading:
        own = self._states, self._zones, self._past
        phasors = by_column(measured.phasors_v, complex), by_column(measured.phasors_a, complex)
        out = Reading.blank_transposed(len(measured.t_s), len(self._zones))
        if self._settings.secure:
            _read_securely(*own, by_column(measured.t_s, float), by_column(measured.samples_a, float), *phasors, out)
        else:
            _read_plainly(*own, *phasors, out)
        return Reading._make(each.T for each in out)

    def edge_ohm(self, reading: Reading, n: int, zone: int, which: int) -> Complexes:
        """That zone's outline as it stood, for one loop at one sample."""
        settings = self._settings
        phasors = reading.phasors[n]
        loop = loop_of(which, phasors[:3], phasors[3:6], settings.k0, direction(phasors[6]), reading.earthed[n])
        as_mho = settings.resistive_reach_ohm is None or (IS_EARTH_LOOP[which] and reading.dead[n].any())
        return edge_ohm(self._zones[zone], loop, abs(phasors[6]) * PER_PHASE_V[which], not as_mho)
