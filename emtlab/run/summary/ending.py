"""Whether a run in which no pole slipped went on for long enough to say that none will."""

from typing import Any, NamedTuple

import numpy as np

from emt.kernel import Floats
from emtlab.model.builder import Model
from emtlab.report.lookup import SLIP_DEG
from emtlab.run.summary.inverters import trips_s
from emtlab.run.summary.swings import STEP_S, has_turned_back, swing_growth
from emtlab.study.sources import Source

UNMOVED_DEG = 0.5


class Ending(NamedTuple):
    doubts: list[str]  # why synchronism is undecided
    warnings: list[str]


def judge_ending(
    model: Model, waveforms: dict[str, Floats], islands: list[list[str]], faults: dict[str, dict[str, Any]]
) -> Ending:
    site = model.site
    t_s = waveforms["t_s"]
    last_s = _last_event_s(model)
    times_s = np.arange(t_s[-1], last_s or 0.0, -STEP_S)[::-1]
    steps = np.rint(times_s / site.circuit.timing.step_s).astype(int) if len(times_s) else np.array([-1])
    bus_labels = site.grid.names.bus_labels
    sources = {f"source.{bus_labels[site.grid.names.bus(each.bus)]}": each for each in model.study.source.values()}
    ending = Ending([], [])
    can_swing = False
    for island in islands:
        if len(island) < 2:
            continue
        angles_deg = [waveforms[f"{name}.angle_deg"] for name in island]
        moved_deg = np.array([angle_deg[steps] - angle_deg[0] for angle_deg in angles_deg])
        grids = [sources.get(name) for name in island if name.startswith("source.")]
        if _will_be_driven_apart(grids, float(t_s[-1])):
            ending.doubts.append("the sources' prescribed angles were still parting at the end")
        if len(grids) == len(island):
            continue
        can_swing = True
        driven = any(source and (source.swing_deg or source.slip_hz) for source in grids)
        if last_s is None and not driven and np.ptp(moved_deg, axis=0).max() < UNMOVED_DEG:
            continue
        if not driven and (growth := swing_growth(moved_deg)):
            ending.doubts.append("the swing was growing")
            ending.warnings.append(_growing(island, moved_deg, growth, last_s or 0.0))
        elif not has_turned_back(moved_deg):
            ending.doubts.append(_still_out(island, moved_deg))
    if can_swing and (unfinished := _unfinished_faults(model, faults)):
        return Ending(unfinished, ending.warnings)  # which is reason enough
    return ending


def _last_event_s(model: Model) -> float | None:
    """Of the study's orders, breakers' poles and inverters' trips. A converter's valves may switch for ever."""
    breakers = {breaker for ends in model.site.breakers.values() for breaker in ends}
    switches = breakers | {fault.switch for fault in model.faults}
    times_s = [switching.t_s for switching in model.simulation.switchings if switching.device in switches]
    times_s += trips_s(model).values()
    return max(times_s + [order.at_s for order in model.simulation.obeyed], default=None)


def _unfinished_faults(model: Model, faults: dict[str, dict[str, Any]]) -> list[str]:
    doubts = []
    for name, fault in faults.items():
        table = model.study.fault[name]
        if not fault["fed_s"]:
            continue
        reclosing_s = fault["on_s"] + (table.clear_after_s or 0) + (table.reclose_after_s or 0)
        if fault["fed_s"][-1][1] is None:
            doubts.append(f"fault {name} was still on")
        elif table.reclose_after_s and reclosing_s > model.study.duration_s:
            doubts.append(f"the line of fault {name} had yet to reclose")
    return doubts


def _will_be_driven_apart(sources: list[Source | None], end_s: float) -> bool:
    """Whether prescribed angles can still come to a slip. None is a grid that stands still."""
    moving = [each if each and each.at_s < end_s < (each.until_s or np.inf) else None for each in sources]
    slips_hz = {each.slip_hz if each else 0.0 for each in moving}
    swings_deg = sorted(abs(each.swing_deg) for each in moving if each)
    return len(slips_hz) > 1 or (len(sources) > 1 and sum(swings_deg[-2:]) > SLIP_DEG)


def _bus(name: str) -> str:
    return f"bus {name.partition('.')[2]}"


def _still_out(island: list[str], moved_deg: Floats) -> str:
    last_deg = moved_deg[:, -1]
    spread_deg = np.ptp(moved_deg, axis=0)
    if spread_deg[-1] < 1:
        return "the run ended too soon after its last event"
    pair = f"the rotors at {_bus(island[last_deg.argmax()])} and {_bus(island[last_deg.argmin()])}"
    parting = len(spread_deg) < 2 or spread_deg[-1] > spread_deg[-2]
    trend = "were still parting" if parting else "had not clearly come back"
    return f"{pair} had moved {spread_deg[-1]:.0f}° apart and {trend}"


def _growing(island: list[str], moved_deg: Floats, growth: float, since_s: float) -> str:
    latest_deg = moved_deg[:, -moved_deg.shape[1] // 3 :]
    swings_deg = np.ptp(latest_deg - np.median(latest_deg, axis=0), axis=1)
    widest = max(
        (name for name in island if not name.startswith("source.")), key=lambda name: swings_deg[island.index(name)]
    )
    what = "machine" if widest.startswith("machine.") else "inverter"
    return (
        f"The swing of the {what} at {_bus(widest)} grows with no cause: by a factor of {growth:.2g} between "
        f"{since_s:.2f} s and the end. The system is unstable, though no pole has slipped yet."
    )
