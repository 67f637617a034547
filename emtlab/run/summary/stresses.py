"""Warnings of what real equipment would not survive. docs/reference/warnings.md has the limits."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from devices.instruments.watch import distortion_history
from emt.kernel import Floats, Rows
from emtlab.common.errors import listing
from emtlab.model.builder import Model
from emtlab.model.watch import BETWEEN_PHASES, CURRENT, TO_EARTH, Limit
from emtlab.report.spans import spans

SPEED = Limit(0.05, 1.0), Limit(0.1, 0.0)  # off nominal, either way
SLOWEST_CLEARING_S = 1.5  # an ordinary fault's current lasts no longer
RATED_FOR_EARTH_FAULTS_KV = 100.0  # below this, networks are built to run on with one
EDGE_S = 0.1  # a spell is known only to a window, and a fault's effect outlasts it
LEAST_DISTORTION_PU = 0.02
DISTORTION_GROWTH = 5.0
STEADY_WINDOWS = 3
MOST_NAMED = 4


class Spell(NamedTuple):
    row: int
    from_s: float
    to_s: float
    peak_pu: float


Faults = dict[str, dict[str, Any]]  # as in summary.json


def stress_warnings(model: Model, waveforms: dict[str, Floats], faults: Faults) -> list[str]:
    return _overvoltage(model, faults) + _off_speed(model, waveforms) + _overload(model, faults)


def _too_long(levels: Rows, limits: Sequence[Limit], excused_s: Callable[[Spell, Limit], float]) -> list[Spell]:
    """The spells that outlast their limits, from a watch's `levels` by (row, limit)."""
    found = []
    for (column, limit), kind in itertools.product(enumerate(limits), ("longest", "latest")):
        kept = levels[:, column][kind]
        for row in np.flatnonzero(kept["to_s"] - kept["from_s"] >= limit.for_s).tolist():
            spell = Spell(row, *kept[row].item())
            if spell.to_s - spell.from_s - excused_s(spell, limit) >= limit.for_s:
                found.append(spell)
    return found


def _under_faults_s(spell: Spell, faults: list[dict[str, Any]]) -> float:
    """How much of it one of these faults was fed."""
    total_s = 0.0
    reached_s = spell.from_s
    fed_s = sorted((on_s, off_s or spell.to_s) for fault in faults for on_s, off_s in fault["fed_s"])
    for on_s, off_s in fed_s:
        until_s = min(off_s + EDGE_S, spell.to_s)
        total_s += max(until_s - max(on_s, reached_s), 0.0)
        reached_s = max(reached_s, until_s)
    return total_s


def _worst(spells: list[Spell], names: list[str], end_s: float) -> tuple[Spell, str, str]:
    """The highest spell, its time in words, and a sentence that names the other places."""
    ranked = sorted(spells, key=lambda spell: -round(spell.peak_pu, 3))
    worst = ranked[0]
    own = [spell for spell in spells if spell.row == worst.row and spell.peak_pu == worst.peak_pu]
    worst = min(own, key=lambda spell: spell.from_s)
    until = "the end" if worst.to_s > end_s - EDGE_S / 2 else f"{worst.to_s:.2f} s"
    others = list(dict.fromkeys(names[spell.row] for spell in ranked))[1:]
    also = f" So too: {listing(others, MOST_NAMED)}." if others else ""
    return worst, f"from {worst.from_s:.2f} s to {until}", also


def _overvoltage(model: Model, faults: Faults) -> list[str]:
    buses = model.watch.buses
    rows = model.simulation.rows(model.watch.on_buses)
    earth_faults = [fault for fault in faults.values() if fault["type"].endswith("G")]
    cleared = [fault for fault in earth_faults if fault["fed_s"] and fault["fed_s"][-1][1] is not None]

    def healthy_phase_s(spell: Spell, limit: Limit) -> float:
        if limit != TO_EARTH[0]:
            return 0.0
        return _under_faults_s(spell, earth_faults if buses[spell.row].kv < RATED_FOR_EARTH_FAULTS_KV else cleared)

    between = _too_long(rows["between"], BETWEEN_PHASES, lambda spell, limit: 0.0)
    to_earth = _too_long(rows["earth"], TO_EARTH, healthy_phase_s)
    if not between and not to_earth:
        return []
    worst, when, also = _worst(between + to_earth, [bus.name for bus in buses], model.study.duration_s)
    across = "between phases" if worst in between else "to earth"
    return [
        f"Lasting overvoltage at {buses[worst.row].name}: up to {worst.peak_pu:.2f} pu {across}, {when}.{also} "
        "Real equipment would trip or fail."
    ]


def _overload(model: Model, faults: Faults) -> list[str]:
    watch = model.watch
    if not watch.on_windings:
        return []

    def ordinary_fault_s(spell: Spell, limit: Limit) -> float:
        return min(_under_faults_s(spell, list(faults.values())), SLOWEST_CLEARING_S)

    spells = _too_long(model.simulation.rows(watch.on_windings)["current"], CURRENT, ordinary_fault_s)
    if not spells:
        return []
    names = [winding.name for winding in watch.windings]
    worst, when, also = _worst(spells, names, model.study.duration_s)
    return [
        f"Lasting overload of {names[worst.row]}: up to {worst.peak_pu:.1f} times its rated current, {when}.{also} "
        "Real equipment would trip or overheat."
    ]


def _off_speed(model: Model, waveforms: dict[str, Floats]) -> list[str]:
    timing = model.site.circuit.timing
    stride = max(round(0.005 / timing.step_s), 1)
    t_s = waveforms["t_s"][::stride]
    speeds_pu = {name: waveforms[f"{name}.speed_pu"] for name in model.site.rotors if f"{name}.speed_pu" in waveforms}
    spells = []
    for (row, speed_pu), limit in itertools.product(enumerate(speeds_pu.values()), SPEED):
        off_pu = np.abs(speed_pu[::stride] - 1)
        lasting = [span for span in spans(t_s, off_pu > limit.level_pu) if span[1] - span[0] >= limit.for_s]
        if lasting:
            spells.append(Spell(row, lasting[0][0], lasting[-1][1], float(off_pu.max())))
    if not spells:
        return []
    names = ["the {} at bus {}".format(*name.split(".", 1)) for name in speeds_pu]
    worst, when, also = _worst(spells, names, model.study.duration_s)
    speed_pu = list(speeds_pu.values())[worst.row]
    furthest_pu = speed_pu[np.abs(speed_pu - 1).argmax()]
    return [
        f"Speed far from nominal at {names[worst.row]}: it reached {furthest_pu * timing.frequency_hz:.1f} Hz "
        f"({furthest_pu:.2f} pu), and was off {when}.{also} A real machine would have been tripped."
    ]


def growth_warnings(model: Model, causes_s: list[float], until_s: float) -> list[str]:
    """Of a distortion that grows between two causes, or after the last. Nothing after `until_s` counts."""
    simulation = model.simulation
    rows = simulation.rows(model.watch.on_buses)
    history = simulation.rows(model.watch.on_buses.history)
    step_s = model.site.circuit.timing.step_s
    t_s, distortion_pu, worst_rows = distortion_history(rows, history, step_s)
    edges = np.searchsorted(t_s, [0.0, *(at_s for at_s in causes_s if at_s < until_s), until_s])
    for first, end in itertools.pairwise(edges.tolist()):
        if end - first < 2 * STEADY_WINDOWS:
            continue
        stretches = np.lib.stride_tricks.sliding_window_view(distortion_pu[first:end], STEADY_WINDOWS)
        calmest = int(stretches.max(axis=1).argmin())
        too_much_pu = max(DISTORTION_GROWTH * stretches[calmest].max(), LEAST_DISTORTION_PU)
        if stretches[-1].min() > too_much_pu:
            plain = first + calmest + int(np.argmax(distortion_pu[first + calmest : end] > too_much_pu))
            place = model.watch.buses[int(worst_rows[plain])].name
            return [
                f"An oscillation grows with no cause in the voltage at {place}, and is plain by {t_s[plain]:.2f} s. "
                "A resonance, a controller or the model itself is unstable, so trust nothing after that."
            ]
    return []
