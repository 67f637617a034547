"""A UPFC in words and pictures."""

from typing import Any

from emtlab.common.errors import listing
from emtlab.report.arrays import Arrays
from emtlab.report.chart import COLOURS, GREY, ORANGE, PINK, RED, Chart, Lanes, against_time, panels
from emtlab.report.lookup import Event, first, of_kind
from emtlab.report.spans import spans

UPFC_EVENT_WORDS = {
    "set_point": "Set-point",
    "current_limit": "Current limit",
    "current_limit_end": "Current limit left",
    "voltage_limit": "Voltage limit",
    "voltage_limit_end": "Voltage limit left",
    "dc_overvoltage": "DC overvoltage",
    "dc_overvoltage_end": "DC overvoltage over",
    "converter_block": "Converters blocked",
    "bypass": "Bypass",
    "mechanical_bypass": "Mechanical bypass",
    "lockout": "Lock-out",
    "restart": "Restart",
    "reinsert": "Reinsertion",
}
LIMITS = {
    "current_limit": "its current limit",
    "voltage_limit": "its series voltage limit",
    "dc_overvoltage": "a DC overvoltage",
}
UPFC_TROUBLES = *LIMITS, "converter_block", "bypass"  # the events whose first times a comparison shows
LANES = {  # each waveform that is drawn as bars
    "current_limit": ("current limit", GREY),
    "voltage_limit": ("voltage limit", GREY),
    "dc_overvoltage": ("DC overvoltage", ORANGE),
    "block_cause": ("blocked", PINK),
    "bypass": ("bypass", RED),
    "mechanical_bypass": ("mechanical bypass", RED),
}
UPFC_PANELS: dict[str, dict[str, tuple[str, str | None]]] = {  # each waveform's label, and the name of its set-point
    "Power (MW, Mvar)": {"p_mw": ("P", "p_ref_mw"), "q_mvar": ("Q", "q_ref_mvar")},
    "Voltage (pu)": {"v_pu": ("Bus voltage", "v_ref_pu"), "series_pu": ("Series voltage", "series_v_pu")},
    "Shunt current (pu)": {"iq_pu": ("Reactive current", None)},
    "DC voltage (kV)": {"vdc_kv": ("DC voltage", None)},
}


def upfc_verdict(upfc: dict[str, Any]) -> str:
    flow = f"{upfc['p_mw']:z.1f} MW, {upfc['q_mvar']:z.1f} Mvar and " if "p_mw" in upfc else ""
    told = f"ended at {flow}a bus voltage of {upfc['v_pu']:.3f} pu."
    firsts = [event for kind in LIMITS if (event := first(upfc["events"], kind))]
    firsts.sort(key=lambda event: event["t_s"])
    if troubles := [f"{LIMITS[event['event']]} at {event['t_s']:.3f} s" for event in firsts]:
        told += f" It reached {listing(troubles)}."
    return told + _stops(upfc["events"])


def _stops(events: list[Event]) -> str:
    blocks = of_kind(events, "converter_block")
    bypass = first(events, "bypass")
    if not blocks:
        return f" Its bypass closed at {bypass['t_s']:.3f} s." if bypass else ""
    told = f" It blocked at {blocks[0]['t_s']:.3f} s, for {blocks[0]['detail']}"
    if bypass:
        told += ", and was bypassed"
    if len(blocks) > 1:
        told += f". It did so {len(blocks)} times"
    if first(events, "lockout"):
        return f"{told}, and locked out."
    back = of_kind(events, "reinsert" if bypass else "restart")
    if back and back[-1]["t_s"] > blocks[-1]["t_s"]:
        return f"{told}. It was back in service at {back[-1]['t_s']:.3f} s."
    return f"{told}. It was not back in service by the end."


def add_upfc_lanes(lanes: Lanes, name: str, summary: dict[str, Any], waveforms: Arrays) -> None:
    events = summary["upfcs"][name]["events"]
    if of_kind(events, "set_point"):
        lanes.labels.append(f"UPFC {name}: set-point")
    for key, (words, colour) in LANES.items():
        flags = waveforms.get(f"upfc.{name}.{key}")
        if flags is not None and flags.any():
            lanes.add_bars(f"UPFC {name}: {words}", spans(waveforms["t_s"], flags, 1 / summary["frequency_hz"]), colour)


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
