"""A UPFC in words and pictures."""

from typing import Any

from emtlab.common.errors import listing
from emtlab.report.arrays import Arrays
from emtlab.report.chart import COLOURS, GREY, ORANGE, RED, Chart, Lanes, against_time, panels
from emtlab.report.lookup import first, of_kind
from emtlab.report.spans import spans

UPFC_EVENT_WORDS = {
    "set_point": "Set-point",
    "current_limit": "Current limit",
    "current_limit_end": "Current limit left",
    "voltage_limit": "Voltage limit",
    "voltage_limit_end": "Voltage limit left",
    "dc_overvoltage": "DC overvoltage",
    "dc_overvoltage_end": "DC overvoltage over",
    "bypass": "Bypass",
    "reinsert": "Reinsertion",
}
UPFC_TROUBLES = {
    "current_limit": "its current limit",
    "voltage_limit": "its series voltage limit",
    "dc_overvoltage": "a DC overvoltage",
    "bypass": "the bypass current",
}
UPFC_PANELS: dict[str, dict[str, tuple[str, str | None]]] = {  # each waveform's label, and the name of its set-point
    "Power (MW, Mvar)": {"p_mw": ("P", "p_ref_mw"), "q_mvar": ("Q", "q_ref_mvar")},
    "Voltage (pu)": {"v_pu": ("Bus voltage", "v_ref_pu"), "series_pu": ("Series voltage", "series_v_pu")},
    "Shunt current (pu)": {"iq_pu": ("Reactive current", None)},
    "DC voltage (kV)": {"vdc_kv": ("DC voltage", None)},
}


def upfc_verdict(upfc: dict[str, Any]) -> str:
    flow = f"{upfc['p_mw']:.1f} MW, {upfc['q_mvar']:.1f} Mvar and " if "p_mw" in upfc else ""
    told = f"ended at {flow}a bus voltage of {upfc['v_pu']:.3f} pu."
    firsts = [event for kind in UPFC_TROUBLES if (event := first(upfc["events"], kind))]
    firsts.sort(key=lambda event: event["t_s"])
    if troubles := [f"{UPFC_TROUBLES[event['event']]} at {event['t_s']:.3f} s" for event in firsts]:
        told += f" It reached {listing(troubles)}."
    return told


def add_upfc_lanes(lanes: Lanes, name: str, summary: dict[str, Any], waveforms: Arrays) -> None:
    events = summary["upfcs"][name]["events"]
    if of_kind(events, "set_point"):
        lanes.labels.append(f"UPFC {name}: set-point")
    for flag, colour in zip(UPFC_TROUBLES, (GREY, GREY, ORANGE, RED), strict=True):
        if of_kind(events, flag):
            spans_s = spans(waveforms["t_s"], waveforms[f"upfc.{name}.{flag}"], 1 / summary["frequency_hz"])
            lanes.add_bars(f"UPFC {name}: {flag.replace('_', ' ').replace('dc', 'DC')}", spans_s, colour)


def upfc_chart(name: str, summary: dict[str, Any], waveforms: Arrays) -> Chart:
    colours = iter(COLOURS)
    t_s = waveforms["t_s"]
    stacked: dict[str, list[dict[str, Any]]] = {}
    for label, outputs in UPFC_PANELS.items():
        for output, (words, set_point) in outputs.items():
            wave = waveforms.get(f"upfc.{name}.{output}")
            if wave is None:
                continue
            colour = next(colours)
            stacked.setdefault(label, []).append(against_time(words, t_s, wave, colour))
            wanted = waveforms.get(f"upfc.{name}.{set_point}")
            if wanted is not None:
                stacked[label].append(
                    against_time(f"{words}, wanted", t_s, wanted, colour, 600, dash="dot", showlegend=False)
                )
    caption = (
        "P and Q flow into the line beyond the series transformer. They and the bus voltage are one-cycle means. "
        "Dotted lines are set-points."
    )
    return panels(f"UPFC {name}", caption, summary["duration_s"], stacked)
