"""The events of the network's faults and breakers."""

from emt.device import Device
from emt.simulation import Switching
from emtlab.common.errors import listing
from emtlab.model.builder import Model
from emtlab.model.faults import PlacedFault
from emtlab.report.lookup import Event, event_at

ONE_OPERATION_S = 0.04  # poles that act within this time of each other make one event


def _operations(switchings: list[Switching]) -> list[list[Switching]]:
    operations: list[list[Switching]] = []
    latest: dict[Device, list[Switching]] = {}
    for switching in switchings:
        group = latest.get(switching.device)
        if not group or group[-1].closed != switching.closed or switching.t_s - group[-1].t_s > ONE_OPERATION_S:
            group = latest[switching.device] = []
            operations.append(group)
        group.append(switching)
    return operations


def switching_events(model: Model) -> list[Event]:
    faults: dict[Device, PlacedFault] = {fault.switch: fault for fault in model.faults}
    breakers = {breaker for ends in model.site.breakers.values() for breaker in ends}
    switchings = [each for each in model.simulation.switchings if each.device in faults or each.device in breakers]
    events = []
    for operation in _operations(switchings):
        last = operation[-1]
        if fault := faults.get(last.device):
            detail = f"{fault.table.type} {fault.place} ({fault.name})"
            events.append(event_at(last.t_s, "fault_on" if last.closed else "fault_off", detail))
        else:
            poles = sorted({"ABC"[switching.row] for switching in operation})
            detail = last.device.name + (f", phase {listing(poles)}" if len(poles) < 3 else "")
            events.append(event_at(last.t_s, "breaker_close" if last.closed else "breaker_open", detail))
    return events
