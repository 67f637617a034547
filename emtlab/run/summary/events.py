"""The events of the network and of its UPFCs."""

from emt.device import Device
from emt.kernel import Floats
from emt.simulation import Switching
from emtlab.common.errors import listing
from emtlab.model.builder import Model
from emtlab.model.faults import PlacedFault
from emtlab.report.lookup import Event, event_at
from emtlab.report.spans import spans
from emtlab.study.upfc import SET_POINTS_OF, UPFC

ONE_OPERATION_S = 0.04  # poles that act within this time of each other make one event
# Each recorded flag of a UPFC: the event that ends it, and what it means.
UPFC_FLAGS = {
    "current_limit": ("current_limit_end", "the shunt current's reference is at its limit"),
    "voltage_limit": ("voltage_limit_end", "the series voltage is at its limit"),
    "dc_overvoltage": ("dc_overvoltage_end", "the chopper holds the DC voltage down"),
    "bypass": ("reinsert", "overcurrent in the series transformer"),
}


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


def upfc_events(name: str, table: UPFC, waveforms: dict[str, Floats], cycle_s: float) -> list[Event]:
    t_s = waveforms["t_s"]
    events = []
    for flag, (ending, meaning) in UPFC_FLAGS.items():
        flags = waveforms.get(f"upfc.{name}.{flag}")
        if flags is not None:
            for rise_s, fall_s in spans(t_s, flags, join_s=cycle_s):  # ripple makes a limit come and go in each cycle
                events.append(event_at(rise_s, flag, meaning))
                if fall_s < t_s[-1] - cycle_s:
                    events.append(event_at(fall_s, ending, ""))
    for change in table.change.values():
        used = [
            f"{key} = {value:g}" for key, value in change.given_set_points().items() if key in SET_POINTS_OF[table.mode]
        ]
        if used and change.at_s < t_s[-1]:
            ramp = f", over {change.ramp_s:g} s" if change.ramp_s else ""
            events.append(event_at(change.at_s, "set_point", listing(used) + ramp))
    return sorted(events, key=lambda event: event["t_s"])
