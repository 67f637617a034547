"""A UPFC's entry in summary.json."""

from typing import Any

import numpy as np

from devices.facts import protection
from emt.kernel import Floats
from emtlab.common.errors import listing
from emtlab.report.lookup import Event, event_at
from emtlab.report.spans import spans
from emtlab.study.upfc import SET_POINTS_OF, UPFC

UPFC_OUTPUTS = "p_mw", "q_mvar", "v_pu", "iq_pu", "series_pu", "vdc_kv"
# Each recorded flag of a UPFC: the event that ends it, and what it means.
UPFC_FLAGS = {
    "current_limit": ("current_limit_end", "the shunt current's reference is at its limit"),
    "voltage_limit": ("voltage_limit_end", "the series voltage is at its limit"),
    "dc_overvoltage": ("dc_overvoltage_end", "the chopper holds the DC voltage down"),
}
CAUSES = {
    protection.LINE_OPEN: "a breaker of its line opened",
    protection.SHUNT_CURRENT: "overcurrent in the shunt converter",
    protection.DIP: "a deep dip in the bus voltage",
    protection.DC_HIGH: "overvoltage on the DC link",
    protection.DC_LOW: "undervoltage on the DC link",
    protection.SERIES_CURRENT: "overcurrent in the series transformer",
    protection.WINDING_VOLTAGE: "overvoltage on the series winding",
    protection.RESIDUAL_VOLTAGE: "zero-sequence voltage on the series winding",
    protection.CURRENT_JUMP: "a jump in the line's current",
}


def describe_upfc(name: str, table: UPFC, waveforms: dict[str, Floats], cycle_s: float) -> dict[str, Any]:
    """Its outputs at the end of the run, and its events."""
    channels = {key: f"upfc.{name}.{key}" for key in UPFC_OUTPUTS}
    outputs = {key: float(waveforms[channel][-1]) for key, channel in channels.items() if channel in waveforms}
    return outputs | {"events": _events(name, table, waveforms, cycle_s)}


def _events(name: str, table: UPFC, waveforms: dict[str, Floats], cycle_s: float) -> list[Event]:
    t_s = waveforms["t_s"]
    events = _protection_events(name, table, waveforms)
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


def _protection_events(name: str, table: UPFC, waveforms: dict[str, Floats]) -> list[Event]:
    t_s = waveforms["t_s"]
    never = np.zeros(len(t_s))
    causes = waveforms.get(f"upfc.{name}.block_cause", never)
    events = []
    for count, (stop_s, start_s) in enumerate(spans(t_s, causes), 1):
        events.append(event_at(stop_s, "converter_block", CAUSES[int(causes[np.searchsorted(t_s, stop_s)])]))
        if count > table.restarts:
            events.append(event_at(stop_s, "lockout", f"after {table.restarts} restarts, it stays stopped"))
        if start_s < t_s[-1]:
            events.append(event_at(start_s, "restart", f"the grid has been sound for {table.restart_s:g} s"))
    how = "thyristors short the series winding" if table.protection == "full" else CAUSES[protection.SERIES_CURRENT]
    for closed_s, opened_s in spans(t_s, waveforms.get(f"upfc.{name}.bypass", never)):
        events.append(event_at(closed_s, "bypass", how))
        if opened_s < t_s[-1]:
            events.append(event_at(opened_s, "reinsert", ""))
    for closed_s, _ in spans(t_s, waveforms.get(f"upfc.{name}.mechanical_bypass", never)):
        events.append(event_at(closed_s, "mechanical_bypass", "the series transformer is taken out"))
    return events
