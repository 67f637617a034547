"""Reads what happened out of a finished run, into the contents of summary.json."""

from typing import Any

import numpy as np

from emt.elements.saturation import Core
from emt.elements.switch import Switch
from emt.kernel import Floats
from emt.simulation import Switching
from emtlab.build.model import Model
from emtlab.errors import listing
from emtlab.formats.result_folder import FORMAT
from emtlab.station import Station
from emtlab.study.study import Study

SLIP_DEG = 180.0
ONE_OPERATION_S = 0.04  # poles that act within this time of each other make one event


def summarise(
    model: Model, waveforms: dict[str, Floats], stations: list[Station], us_per_step: float
) -> dict[str, Any]:
    site, slip = model.site, _first_slip(waveforms)
    relays = {station.placed.name: station.summary() | {"faults": _faults_on(model, station)} for station in stations}
    upfcs = {
        point.name: {
            name.rpartition(".")[2]: float(wave[-1])
            for name, wave in waveforms.items()
            if name.rpartition(".")[0] == f"upfc.{point.name}"
        }
        for point in site.grid.upfcs
    }
    return {
        "format": FORMAT,
        "title": model.study.title,
        "duration_s": model.study.duration_s,
        "step_us": model.study.step_us,
        "frequency_hz": site.circuit.timing.frequency_hz,
        "us_per_step": us_per_step,
        "start_error_pu": model.start_error_pu,
        "stable": not slip,
        "angle_reference": max(site.inertias_mws, key=site.inertias_mws.__getitem__),
        "events": sorted(_switching_events(model) + slip, key=lambda event: event["t_s"]),
        "relays": relays,
        "upfcs": upfcs,
        "assumptions": site.notes.sentences() + _too_late(model.study) + _stuck_poles(model),
    }


def _too_late(study: Study) -> list[str]:
    late = [f"fault {name}" for name, fault in study.fault.items() if fault.at_s >= study.duration_s]
    for name, switch in study.switch.items():
        late += [f"switch {name}"] * all(
            at_s is None or at_s >= study.duration_s for at_s in (switch.open_at_s, switch.close_at_s)
        )
    return [f"The run ends before {listing(late)} can act."] if late else []


def _stuck_poles(model: Model) -> list[str]:
    """Poles that were told to open, and were still conducting three cycles later."""
    simulation, stuck = model.simulation, []
    for order in simulation.obeyed:
        due_s = order.at_s + 3 / simulation.circuit.timing.frequency_hz
        if isinstance(order.device, Switch) and not order.value and due_s < model.study.duration_s:
            for pole in order.rows or range(order.device.row_count):
                own = [s for s in simulation.switchings if s.device is order.device and s.row == pole]
                closed = [order.device.closed, *(s.closed for s in own if s.t_s < order.at_s - 1e-3)][-1]
                if closed and not any(order.at_s - 1e-3 <= s.t_s <= due_s for s in own):
                    stuck.append(order.device.name)
    cause = (
        "A DC offset kept these from a current zero for over three cycles, as happens when a network lacks resistance"
    )
    return [f"{cause}: {listing(sorted(set(stuck)))}."] if stuck else []


def _first_slip(waveforms: dict[str, Floats]) -> list[dict[str, Any]]:
    """Synchronism is lost when two machines or sources have moved 180° further apart than they began."""
    angles = {
        name.split(".", 1)[1].removesuffix(".angle_deg"): wave
        for name, wave in waveforms.items()
        if name.endswith(".angle_deg")
    }
    ahead_deg, behind_deg = np.zeros((2, len(waveforms["t_s"])))
    for number, wave in enumerate(angles.values()):
        moved_deg = wave - wave[0]
        ahead_deg, behind_deg = (
            (np.maximum(ahead_deg, moved_deg), np.minimum(behind_deg, moved_deg)) if number else (moved_deg, moved_deg)
        )
    slipped = np.flatnonzero(ahead_deg - behind_deg > SLIP_DEG)
    if not len(slipped):
        return []
    moved = {bus: wave[slipped[0]] - wave[0] for bus, wave in angles.items()}
    ranked = np.sort(list(moved.values()))
    split_deg = ranked[np.argmax(np.diff(ranked))]
    ahead, behind = ([bus for bus in moved if (moved[bus] > split_deg) == side] for side in (True, False))
    who = f"{listing(ahead)} ran ahead of" if len(ahead) <= len(behind) else f"{listing(behind)} fell behind"
    return [
        {
            "t_s": float(waveforms["t_s"][slipped[0]]),
            "event": "pole_slip",
            "detail": f"generation at bus {who} the rest",
        }
    ]


def _operations(switchings: list[Switching]) -> list[list[Switching]]:
    operations: list[list[Switching]] = []
    latest: dict[object, list[Switching]] = {}
    for switching in switchings:
        group = latest.get(switching.device)
        if not group or group[-1].closed != switching.closed or switching.t_s - group[-1].t_s > ONE_OPERATION_S:
            group = latest[switching.device] = []
            operations.append(group)
        group.append(switching)
    return operations


def _switching_events(model: Model) -> list[dict[str, Any]]:
    faults, events = {fault.switch: fault for fault in model.faults}, []
    for operation in _operations([s for s in model.simulation.switchings if not isinstance(s.device, Core)]):
        last = operation[-1]
        if fault := faults.get(last.device):  # type: ignore[call-overload]
            event, detail = (
                "fault_on" if last.closed else "fault_off",
                f"{fault.table.type} {fault.place} ({fault.name})",
            )
        else:
            poles = "".join(sorted("ABC"[switching.row] for switching in operation))
            event = "breaker_close" if last.closed else "breaker_open"
            detail = last.device.name + ("" if poles == "ABC" else f", phase {listing(poles)}")
        events.append({"t_s": last.t_s, "event": event, "detail": detail})
    return events


def _faults_on(model: Model, station: Station) -> list[dict[str, Any]]:
    """The scenario's truth about a relay's own line, for judging its decisions afterwards."""
    found = []
    for fault in model.faults:
        own = [switching for switching in model.simulation.switchings if switching.device is fault.switch]
        if own and fault.line == station.placed.line.index:
            found.append({"name": fault.name, "on_s": own[0].t_s, "off_s": None if own[-1].closed else own[-1].t_s})
    return found
