"""A UPFC's entry in summary.json."""

from typing import Any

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
    "bypass": ("reinsert", "overcurrent in the series transformer"),
}


def describe_upfc(name: str, table: UPFC, waveforms: dict[str, Floats], cycle_s: float) -> dict[str, Any]:
    """Its outputs at the end of the run, and its events."""
    channels = {key: f"upfc.{name}.{key}" for key in UPFC_OUTPUTS}
    outputs = {key: float(waveforms[channel][-1]) for key, channel in channels.items() if channel in waveforms}
    return outputs | {"events": _events(name, table, waveforms, cycle_s)}


def _events(name: str, table: UPFC, waveforms: dict[str, Floats], cycle_s: float) -> list[Event]:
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
