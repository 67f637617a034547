"""The contents of a run's summary.json."""

import math
from typing import Any

from emt.elements.switch import Switch
from emt.kernel import Floats
from emtlab.common.errors import listing
from emtlab.common.result_folder import FORMAT
from emtlab.model.builder import Model
from emtlab.report.lookup import Event, event_at, first_s
from emtlab.run.station import Station
from emtlab.run.summary.connections import Connections, starting_poles
from emtlab.run.summary.distances import describe_distances
from emtlab.run.summary.ending import Ending, judge_ending
from emtlab.run.summary.events import switching_events
from emtlab.run.summary.faults import describe_faults
from emtlab.run.summary.inverters import describe_inverters, island_warnings, trips_s
from emtlab.run.summary.pilots import describe_pilots
from emtlab.run.summary.relays import describe
from emtlab.run.summary.settings import setting_warnings
from emtlab.run.summary.stresses import growth_warnings, stress_warnings
from emtlab.run.summary.synchronism import island_history, rotor_angles, synchronism_events
from emtlab.run.summary.upfcs import describe_upfc
from protection.journal import Signals
from protection.relay import DistanceRelay


def summarise(
    model: Model,
    waveforms: dict[str, Floats],
    stations: list[Station],
    signals: dict[str, Signals],
    us_per_step: float,
    locate: bool,
) -> dict[str, Any]:
    site = model.site
    frequency_hz = model.site.circuit.timing.frequency_hz
    connections = Connections(site, trips_s(model))
    islands = island_history(model, connections)
    angles = rotor_angles(model, waveforms)
    faults = describe_faults(model, connections)
    events = switching_events(model) + synchronism_events(islands, angles)
    warnings = stress_warnings(model, waveforms, faults) + setting_warnings(model)
    warnings += model.warnings + _too_late(model) + _stuck_poles(model, connections) + _broken_detectors(stations)
    warnings += island_warnings(model, connections)
    for observe in site.observers:
        observed = observe(waveforms, model.simulation)
        events += [event_at(*event) for event in observed.events]
        warnings += observed.warnings
    events.sort(key=lambda event: event["t_s"])
    names = [point.name for point in site.grid.upfcs]
    upfcs = {name: describe_upfc(name, model.study.upfc[name], waveforms, 1 / frequency_hz) for name in names}
    slip_s = first_s(events, "pole_slip", math.inf)
    causes_s = _causes_s(model, events + [event for upfc in upfcs.values() for event in upfc["events"]])
    ending = Ending([], []) if slip_s < math.inf else judge_ending(model, angles, islands[-1][1], faults)
    growth = growth_warnings(model, causes_s, min(slip_s, _driven_from_s(model)))
    if growth and site.machines and slip_s == math.inf:
        ending.doubts.append("an oscillation grew with no cause")
    relays = {
        each.placed.name: _relay(model, each, signals[each.placed.name])
        | (describe_distances(model, each, stations) if locate else {})
        for each in stations
    }
    return {
        "format": FORMAT,
        "title": model.study.title,
        "duration_s": model.study.duration_s,
        "step_us": model.study.step_us,
        "frequency_hz": frequency_hz,
        "us_per_step": us_per_step,
        "start_error_pu": model.start_error_pu,
        "stable": slip_s == math.inf,
        "synchronism": "lost" if slip_s < math.inf else "undecided" if ending.doubts else "held",
        "undecided_because": ending.doubts,
        "angle_reference": max(site.rotors, key=lambda name: site.rotors[name].inertia_mws),
        "events": events,
        "faults": faults,
        "relays": relays,
        "pilots": describe_pilots(model),
        "upfcs": upfcs,
        "inverters": describe_inverters(model),
        "warnings": growth + ending.warnings + warnings,
        "assumptions": site.notes.sentences(),
    }


def _causes_s(model: Model, events: list[Event]) -> list[float]:
    """Every time at which something happened that may rightly distort a voltage."""
    simulation = model.simulation
    times_s = {event["t_s"] for event in events} | {order.at_s for order in simulation.obeyed}
    return sorted(times_s | {switching.t_s for switching in simulation.switchings})


def _driven_from_s(model: Model) -> float:
    """A prescribed swing is a cause for as long as it lasts."""
    moving = [source for source in model.study.source.values() if source.slip_hz or source.swing_deg]
    return min((source.at_s for source in moving), default=math.inf)


def _broken_detectors(stations: list[Station]) -> list[str]:
    return [
        f"Relay {station.placed.name}'s detector {detector.name} broke, and was silent from then on: {detector.failure}"
        for station in stations
        if isinstance(station.relay, DistanceRelay)
        for detector in station.relay.scheme.detectors
        if detector.failure
    ]


def _too_late(model: Model) -> list[str]:
    study = model.study
    acted = {switching.device for switching in model.simulation.switchings}
    late = [f"fault {fault.name}" for fault in model.faults if fault.switch not in acted]
    late += [
        f"the clearing of fault {fault.name}"
        for fault in model.faults
        if fault.switch in acted and fault.table.at_s + (fault.table.clear_after_s or 0) > study.duration_s
    ]
    late += [f"switch {name}" for name, switch in study.switch.items() if switch.first_s >= study.duration_s]
    late += [f"the trip of {name}" for name, each in study.inverter.items() if (each.trip_at_s or 0) > study.duration_s]
    for upfc in study.upfc.values():
        late += [f"change {name}" for name, change in upfc.change.items() if change.at_s >= study.duration_s]
    times_s = [fault.at_s for fault in study.fault.values()] + [switch.first_s for switch in study.switch.values()]
    times_s += [change.at_s for upfc in study.upfc.values() for change in upfc.change.values()]
    in_ms = [at_s for at_s in times_s if max(10 * study.duration_s, 5) <= at_s < 1e3 * study.duration_s]
    hint = f" Is {in_ms[0]:g} in milliseconds? Times are in seconds." if in_ms else ""
    return [f"The run ends before {listing(late)} can act.{hint}"] if late else []


def _stuck_poles(model: Model, connections: Connections) -> list[str]:
    """Poles that were told to open, and were still conducting three cycles later."""
    simulation = model.simulation
    stuck = []
    for order in simulation.obeyed:
        due_s = order.at_s + 3 / simulation.circuit.timing.frequency_hz
        if isinstance(order.device, Switch) and not order.value and due_s < model.study.duration_s:
            for pole in order.rows or range(order.device.row_count):
                own = [s for s in simulation.switchings if s.device is order.device and s.row == pole]
                earlier = [s for s in own if s.t_s < order.at_s - 1e-3]
                closed = earlier[-1].closed if earlier else order.device.closed
                late = closed and not any(order.at_s - 1e-3 <= s.t_s <= due_s for s in own)
                if late and _is_live(model, connections, order.device, due_s):
                    stuck.append(order.device.name)
    cause = (
        "A DC offset kept these from a current zero for over three cycles, as happens when a network lacks resistance"
    )
    return [f"{cause}: {listing(sorted(set(stuck)))}."] if stuck else []


def _is_live(model: Model, connections: Connections, switch: Switch, at_s: float) -> bool:
    """On a dead feeder a current fades without ever passing zero, and a pole that waits for one does no harm."""
    poles = starting_poles(model.site)
    earlier = [each for each in model.simulation.switchings if each.t_s <= at_s and (each.device, each.row) in poles]
    poles |= {(each.device, each.row): each.closed for each in earlier}
    return bool(connections.live(poles, at_s)[switch.nodes[0]])


def _relay(model: Model, station: Station, signals: Signals) -> dict[str, Any]:
    described = describe(station.relay, signals, station.placed.place, station.placed.table.trips)
    table = station.placed.table
    ratings = {"nominal_kv": station.placed.taps[0].kv, "ct_a": [table.ct_primary_a, table.ct_secondary_a]}
    return described | ratings | {"faults": _faults_on(model, station)}


def _faults_on(model: Model, station: Station) -> list[dict[str, Any]]:
    """The scenario's truth about a relay's own line, for judging its decisions afterwards."""
    found = []
    for fault in model.faults:
        own = [switching for switching in model.simulation.switchings if switching.device is fault.switch]
        if own and fault.line is not None and fault.line == station.placed.line_index:
            found.append(
                {
                    "name": fault.name,
                    "type": fault.table.type,
                    "on_s": own[0].t_s,
                    "off_s": None if own[-1].closed else own[-1].t_s,
                }
            )
    return found
