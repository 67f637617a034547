"""Each fault's entry in summary.json: what was applied, and when its current ended."""

import itertools
from typing import Any, Literal

from emt.device import Device
from emt.simulation import Switching
from emtlab.model.builder import Model
from emtlab.model.faults import PlacedFault
from emtlab.run.summary.connections import Connections, Poles, starting_poles

# "arc" is the secondary arc: the faulted phases are open at both ends, and the sound ones feed it by their capacitance.
State = Literal["out", "fed", "arc", "dead"]
CARRIES = "fed", "arc"


def describe_faults(model: Model, connections: Connections) -> dict[str, dict[str, Any]]:
    supply = _Supply(model, connections)
    histories: dict[PlacedFault, list[tuple[float, State]]] = {fault: [] for fault in model.faults}
    poles = starting_poles(model.site)
    conducting: dict[Device, set[int]] = {fault.switch: set() for fault in model.faults}
    begun: dict[Device, PlacedFault] = {}  # and not yet out
    by_switch: dict[Device, PlacedFault] = {fault.switch: fault for fault in model.faults}
    moments: dict[float, list[Switching]] = {t_s: [] for t_s in connections.trips_s.values()}
    for switching in model.simulation.switchings:
        moments.setdefault(switching.t_s, []).append(switching)
    for t_s in sorted(moments):
        if t_s in connections.trips_s.values():
            supply.forget()
        for switching in moments[t_s]:
            if (switching.device, switching.row) in poles:
                poles[switching.device, switching.row] = switching.closed
                supply.forget()
            elif switching.device in by_switch:
                begun[switching.device] = by_switch[switching.device]
                rows = conducting[switching.device]
                rows ^= {switching.row}  # each switching turns its pole over
        for switch, fault in list(begun.items()):
            state = supply.state(fault, [fault.phases[row] for row in conducting[switch]], poles, t_s)
            if not histories[fault] or histories[fault][-1][1] != state:
                histories[fault].append((t_s, state))
            if state == "out":
                del begun[switch]
    return {fault.name: _entry(model, fault, history, poles) for fault, history in histories.items()}


class _Supply:
    def __init__(self, model: Model, connections: Connections) -> None:
        self._site = model.site
        self._connections = connections
        self._live: list[bool] | None = None

    def forget(self) -> None:
        self._live = None

    def state(self, fault: PlacedFault, phases: list[int], poles: Poles, t_s: float) -> State:
        if not phases:
            return "out"
        if fault.line is not None:
            breakers = self._site.breakers["line", fault.line]
            closed = {pole for breaker in breakers for pole in range(3) if poles[breaker, pole]}
            if not closed:
                return "dead"
        if self._live is None:
            self._live = self._connections.live(poles, t_s).tolist()
        if not self._live[fault.bus[0]]:
            return "dead"
        if fault.line is None or closed.intersection(phases):
            return "fed"
        return "arc" if self._site.grid.net.line.at[fault.line, "c_nf_per_km"] > 0 else "dead"


def _entry(model: Model, fault: PlacedFault, history: list[tuple[float, State]], poles: Poles) -> dict[str, Any]:
    fed_s: list[list[float | None]] = []
    cleared_s = None
    cleared_by = None
    for (_, before), (t_s, state) in itertools.pairwise([(0.0, "out"), *history]):
        if state == "fed":
            fed_s.append([t_s, None])
        elif before == "fed":
            fed_s[-1][1] = t_s
        if state in CARRIES:
            cleared_s = cleared_by = None
        elif before in CARRIES:
            cleared_s = t_s
            cleared_by = "going out" if state == "out" else "breakers"
    open_at = []
    if fault.line is not None:
        breakers = model.site.breakers["line", fault.line]
        open_at = [each.name for each in breakers if not any(poles[each, phase] for phase in fault.phases)]
    return {
        "type": fault.table.type,
        "place": fault.place,
        "resistance_ohm": fault.table.resistance_ohm,
        "on_s": history[0][0] if history else None,
        "cleared_s": cleared_s,
        "cleared_by": cleared_by,
        "fed_s": fed_s,
        "open_breakers": open_at,
    }
