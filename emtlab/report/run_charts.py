"""The figures of a run, in the order of the report."""

from typing import Any

import numpy as np

from emtlab.narrative import EVENT_WORDS, timeline
from emtlab.report.chart import AXIS, BLUE, COLOURS, GREEN, GREY, ORANGE, RED, Chart, against_time, line, panels, text
from emtlab.report.relay_charts import ZONE_COLOURS, detector_index, impedance_plane, spans

Arrays = dict[str, Any]
PHASE_COLOURS = {"a": BLUE, "b": ORANGE, "c": GREEN}
MARKERS = {
    "fault_on": ("star", RED),
    "fault_off": ("star-open", RED),
    "breaker_open": ("square-open", "#000000"),
    "breaker_close": ("square", "#000000"),
    "pole_slip": ("diamond", ORANGE),
    "trip_blocked": ("x-open", GREY),
    "trip": ("x", RED),
}
UPFC_PANELS = {
    "Power (MW, Mvar)": {"p_mw": "P", "q_mvar": "Q"},
    "Voltage (pu)": {"v_pu": "Bus voltage", "series_pu": "Series voltage"},
    "Shunt current (pu)": {"iq_pu": "Reactive current"},
    "DC voltage (kV)": {"vdc_kv": "DC voltage"},
}
POINT_BUDGET = 150_000  # over all phase waveforms, to keep the page light


def run_charts(summary: dict[str, Any], waveforms: Arrays, relays: dict[str, Arrays]) -> list[Chart]:
    meters = [name.removesuffix(".va_kv") for name in waveforms if name.endswith(".va_kv")]
    most = int(np.clip(POINT_BUDGET / (6 * len(meters) or 1), 400, 6000))
    charts = [_timeline(summary, relays)]
    for name, signals in relays.items():
        relay = summary["relays"][name]
        charts.append(impedance_plane(name, relay, signals))
        if relay["detector"]:
            charts.append(detector_index(name, relay, signals, summary["duration_s"]))
        caption = (
            "Thin lines are the primary values. Dotted ones are the relay's samples, after its CT, CVT, filter and ADC."
        )
        charts.append(_phases(f"Relay {name}: waveforms", caption, summary, waveforms, f"relay.{name}", most, signals))
        meters.remove(f"relay.{name}")
    charts += _angles(summary, waveforms)
    charts += [_upfc(name, summary, waveforms) for name in summary["upfcs"]]
    return charts + [
        _phases(f"Meter {name}", "Primary, phase to earth.", summary, waveforms, name, most) for name in meters
    ]


def _timeline(summary: dict[str, Any], relays: dict[str, Arrays]) -> Chart:
    lanes = ["Network"]
    chart = panels(
        "Timeline",
        "Drag over any plot to zoom, and all follow. Double-click to go back.",
        summary["duration_s"],
        {"": []},
    )
    first_lane = {"": 0}
    for name, signals in relays.items():
        first_lane[name] = len(lanes)
        bars = [("blocked", "block", BLUE), *((f"zone{n + 1}", f"zone {n + 1}", c) for n, c in enumerate(ZONE_COLOURS))]
        lanes.append(f"{name}: trip")
        for key, label, colour in bars:
            x = [t_s for span in spans(signals["t_s"], signals[key]) for t_s in (*span, np.nan)]
            chart.data.append(line(label, x, [len(lanes)] * len(x), colour, 14, showlegend=False, hoverinfo="x+name"))
            lanes.append(f"{name}: {label}")
    for kind, (symbol, colour) in MARKERS.items():
        if events := [event for event in timeline(summary) if event["event"] == kind]:
            x, y = [event["t_s"] for event in events], [first_lane[event["relay"]] for event in events]
            details: dict[str, Any] = {
                "text": [text(event["detail"]) for event in events],
                "hovertemplate": "%{x:.4f} s: %{text}",
            }
            chart.data.append(
                line(EVENT_WORDS[kind], x, y, colour, mode="markers", marker={"symbol": symbol, "size": 13}, **details)
            )
    ticks = {"tickvals": list(range(len(lanes))), "ticktext": list(map(text, lanes)), "range": [len(lanes) - 0.4, -0.6]}
    chart.layout |= {"height": 90 + 30 * len(lanes), "yaxis": AXIS | ticks | {"fixedrange": True, "zeroline": False}}
    return chart


def _phases(
    title: str,
    caption: str,
    summary: dict[str, Any],
    waveforms: Arrays,
    meter: str,
    most: int,
    sampled: Arrays | None = None,
) -> Chart:
    cycle_s = 1 / summary["frequency_hz"]
    whole_s = [(event["t_s"] - cycle_s / 2, event["t_s"] + 2 * cycle_s) for event in summary["events"][:6]]
    stacked: dict[str, list[dict[str, Any]]] = {}
    for label, pattern in ("Voltage (kV)", "v{}_kv"), ("Current (kA)", "i{}_ka"):
        for phase, colour in PHASE_COLOURS.items():
            if (channel := f"{meter}.{pattern.format(phase)}") not in waveforms:
                continue
            traces, legend = stacked.setdefault(label, []), {"showlegend": pattern[0] == "v", "legendgroup": phase}
            traces.append(
                against_time(
                    phase.upper(), waveforms["t_s"], waveforms[channel], colour, most, whole_s, width=0.9, **legend
                )
            )
            if sampled:
                legend["legendgroup"], values = f"{phase} sampled", sampled[pattern.format(phase)]
                traces.append(
                    against_time(
                        f"{phase.upper()}, sampled", sampled["t_s"], values, colour, most, whole_s, dash="dot", **legend
                    )
                )
    return panels(title, caption, summary["duration_s"], stacked)


def _angles(summary: dict[str, Any], waveforms: Arrays) -> list[Chart]:
    angles = {name.removesuffix(".angle_deg"): wave for name, wave in waveforms.items() if name.endswith(".angle_deg")}
    if len(angles) < 2:
        return []
    reference = summary["angle_reference"]
    reference_deg, most = angles.pop(reference), max(20_000 // len(angles), 200)
    traces = [
        against_time(
            name.replace(".", " ", 1),
            waveforms["t_s"],
            wave - reference_deg,
            COLOURS[k % len(COLOURS)],
            min(most, 1500),
        )
        for k, (name, wave) in enumerate(angles.items())
    ]
    caption = f"Against {reference.replace('.', ' ', 1)}. Each 360° gained is one pole slipped."
    chart = panels("Rotor angles", caption, summary["duration_s"], {"Angle (°)": traces})
    chart.layout["showlegend"] = len(traces) <= 20
    return [chart]


def _upfc(name: str, summary: dict[str, Any], waveforms: Arrays) -> Chart:
    colours, stacked = iter(COLOURS), {}
    for label, outputs in UPFC_PANELS.items():
        waves = {
            words: waveforms[key] for output, words in outputs.items() if (key := f"upfc.{name}.{output}") in waveforms
        }
        if waves:
            stacked[label] = [
                against_time(words, waveforms["t_s"], wave, next(colours)) for words, wave in waves.items()
            ]
    caption = "P and Q flow into the line beyond the series transformer. They and the bus voltage are one-cycle means."
    return panels(f"UPFC {name}", caption, summary["duration_s"], stacked)
