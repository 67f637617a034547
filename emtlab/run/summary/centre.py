"""A swing's electrical centre, from every bus's positive-sequence voltage at each cycle.

The voltage is taken to change evenly along a branch. Then V1 / (V1 − V2) is the place at which it would be zero, as a
complex fraction of the branch: what a relay at its first end measures, over the branch's impedance. In a pole slip
that place crosses the branch itself.
"""

import cmath
import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from pandapower.pypower.idx_brch import SHIFT, TAP

from emt.kernel import Complexes, Floats
from emtlab.grid.names import ENDS
from emtlab.grid.one_line import KINDS, THIRD_WINDINGS, THREE_WINDING
from emtlab.model.builder import Model
from emtlab.run.bus_phasors import BusPhasors
from emtlab.run.summary.connections import Connections, starting_poles
from emtlab.run.summary.synchronism import rotor_angles
from protection.blocks import Flags

SWING_DEG = 20.0  # rotors that have moved apart by less make no swing to speak of
DIP_PU = 0.9  # nor does one that leaves every voltage above this
LEAST_DROP_PU = 1e-4  # across a branch. Less is lost in the phasors' single precision
CLEAR_CYCLES = 0.75  # from a switching to the middle of a cycle that is free of it


class Centre(NamedTuple):
    element: tuple[str, int]
    buses: tuple[int, int]
    position: float  # from the first
    t_s: float
    voltage_pu: float  # zero in a pole slip

    @property
    def bus(self) -> int | None:
        """If it lies at one."""
        return self.buses[int(self.position)] if self.position in (0, 1) else None


class _Branch(NamedTuple):
    element: tuple[str, int]
    buses: tuple[int, int]
    ratio: complex  # of its ends' per-unit voltages, with no load


def find_centres(
    model: Model, phasors: BusPhasors, waveforms: dict[str, Floats], faults: dict[str, dict[str, Any]]
) -> list[Centre]:
    """Each branch on which the voltage passed through zero, when it first did. Failing any, the swing's lowest point.

    A fault's low voltage is no swing's, so the time of one does not count.
    """
    t_s, voltages_pu = phasors.joined()
    swinging = _swinging(model, waveforms, t_s) & ~_faulted(faults, t_s)
    if not swinging.any() or not (branches := _branches(model)):
        return []
    site = model.site
    rows = np.array(
        [[model.watch.row_of[site.buses[site.grid.point_of[bus]]] for bus in each.buses] for each in branches]
    )
    first_pu = voltages_pu[:, rows[:, 0]] / np.array([each.ratio for each in branches], np.complex64)
    drop_pu = first_pu - voltages_pu[:, rows[:, 1]]
    in_service = _in_service(model, branches, t_s)
    # A swing drives more current through its centre, and less through a feeder that only hangs near it.
    least_pu = np.maximum(np.abs(drop_pu[0]) * in_service[0], LEAST_DROP_PU)
    counts = (np.abs(drop_pu) > least_pu) & swinging[:, None] & in_service
    zero_at = first_pu / np.where(counts, drop_pu, 1)
    if crossings := _crossings(branches, t_s, zero_at, drop_pu, counts):
        return crossings
    positions = zero_at.real.clip(0, 1)
    lowest_pu = np.where(counts, np.abs(first_pu - positions * drop_pu), np.inf)
    n, k = np.unravel_index(lowest_pu.argmin(), lowest_pu.shape)
    if lowest_pu[n, k] > DIP_PU:
        return []
    return [Centre(*branches[k][:2], float(positions[n, k]), float(t_s[n]), float(lowest_pu[n, k]))]


def describe_centres(model: Model, centres: list[Centre]) -> list[dict[str, Any]]:
    """Their entries in summary.json."""
    names = model.site.grid.names
    labels = functools.cache(names.labels)
    entries = []
    for centre in centres:
        table, index = centre.element
        place: dict[str, Any] = {
            "kind": KINDS.get(table, THREE_WINDING),
            "name": labels(table if table in KINDS else "trafo3w")[index],
            "from_bus": names.bus_labels[centre.buses[0]],
            "position": centre.position,
        }
        watching = [each for each in model.relays if ("line", each.line_index) == centre.element]
        if watching and watching[0].at_far_end:  # it is told as that relay sees it
            place["name"] = model.study.relay[watching[0].name].line
            place |= {"from_bus": names.bus_labels[centre.buses[1]], "position": 1 - centre.position}
        if centre.bus is not None:
            place = {"kind": "bus", "name": names.bus_labels[centre.bus], "from_bus": None, "position": None}
        entries.append({"t_s": centre.t_s, "voltage_pu": centre.voltage_pu} | place)
    return entries


def _crossings(
    branches: list[_Branch], t_s: Floats, zero_at: Complexes, drop_pu: Complexes, counts: Flags
) -> list[Centre]:
    changes_side = (zero_at.imag[:-1] > 0) != (zero_at.imag[1:] > 0)
    keeps_its_current = (drop_pu[:-1] * drop_pu[1:].conj()).real > 0  # when that reverses, the place goes by infinity
    centres: dict[int, Centre] = {}
    for n, k in np.argwhere(changes_side & keeps_its_current & counts[:-1] & counts[1:]).tolist():
        before, after = zero_at[n : n + 2, k].tolist()
        share = before.imag / (before.imag - after.imag)
        position = (before + share * (after - before)).real
        if 0 <= position <= 1 and k not in centres:
            centres[k] = Centre(*branches[k][:2], position, float(t_s[n] + share * (t_s[n + 1] - t_s[n])), 0.0)
    return sorted(centres.values(), key=lambda centre: centre.t_s)


def _swinging(model: Model, waveforms: dict[str, Floats], t_s: Floats) -> Flags:
    angles = rotor_angles(model, waveforms)
    steps = np.searchsorted(angles.pop("t_s"), t_s)
    return np.ptp([angle_deg[steps] - angle_deg[0] for angle_deg in angles.values()], axis=0) > SWING_DEG


def _faulted(faults: dict[str, dict[str, Any]], t_s: Floats) -> Flags:
    faulted = np.zeros(len(t_s), bool)
    for on_s, off_s in itertools.chain(*(fault["fed_s"] for fault in faults.values())):
        faulted |= (t_s >= on_s) & (t_s <= (math.inf if off_s is None else off_s))
    return faulted


def _branches(model: Model) -> list[_Branch]:
    """Those that join two of the network's own buses."""
    grid = model.site.grid

    def ratio(table: str, number: int) -> complex:
        branch = grid.branch(table, number)
        return cmath.rect(branch[TAP] or 1, math.radians(branch[SHIFT]))

    found = []
    for table in "line", "impedance", "trafo":
        start, end = ENDS[table]
        for number, index, row in grid.elements(table):
            buses = row[start], row[end]
            if grid.ends(grid.branch(table, number)) == tuple(grid.point_of[bus] for bus in buses):
                found.append(_Branch((table, index), buses, ratio(table, number)))
    count = len(grid.net.trafo3w)
    for number, index, row in grid.elements("trafo3w"):
        for leg, (key, side) in enumerate(zip(THIRD_WINDINGS, ("mv_bus", "lv_bus"), strict=True), 1):
            buses = row["hv_bus"], row[side]
            high, other = (grid.ends(grid.branch("trafo3w", number + each * count)) for each in (0, leg))
            if high and other and (high[0], other[1]) == tuple(grid.point_of[bus] for bus in buses):
                found.append(
                    _Branch((key, index), buses, ratio("trafo3w", number) * ratio("trafo3w", number + leg * count))
                )
    return found


def _in_service(model: Model, branches: list[_Branch], t_s: Floats) -> Flags:
    """By (time, branch): live and closed in all poles, with no switching anywhere in that cycle."""
    site = model.site
    connections = Connections(site, {})
    poles = starting_poles(site)
    nodes = [site.buses[site.grid.point_of[each.buses[0]]][0] for each in branches]
    clear_s = CLEAR_CYCLES / site.circuit.timing.frequency_hz
    in_service = np.zeros((len(t_s), len(branches)), bool)
    since_s = -math.inf
    for switching in [*model.simulation.switchings, None]:
        until_s = switching.t_s if switching else math.inf
        if (between := (t_s > since_s + clear_s) & (t_s < until_s - clear_s)).any():
            closed = [
                all(poles[breaker, pole] for breaker in site.breakers.get(each.element, []) for pole in range(3))
                for each in branches
            ]
            in_service[between] = connections.live(poles, 0.0)[nodes] & closed
        if switching and (switching.device, switching.row) in poles:
            poles[switching.device, switching.row] = switching.closed
        since_s = until_s
    return in_service
