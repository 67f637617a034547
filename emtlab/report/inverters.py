"""Inverter plant in words and pictures."""

from typing import Any

from emtlab.report.arrays import Arrays
from emtlab.report.chart import COLOURS, Chart, against_time, panels
from emtlab.report.page import Listing

Plants = dict[str, dict[str, Any]]  # as in summary.json

RIDE_THROUGH_WORDS = {"ride_through": "Ride-through", "ride_through_end": "Voltage back"}
MOST_TOLD = 4  # more plants than this are told as one
MOST_LISTED = 50
PANELS = {
    "p_mw": "P (MW)",
    "q_mvar": "Q (Mvar)",
    "current_pu": "Current (pu)",
    "voltage_pu": "Voltage (pu)",
    "frequency_hz": "Frequency (Hz)",
}
COLUMNS = {
    "element": "Element",
    "model": "Model",
    "sn_mva": "Rating (MVA)",
    "short_circuit_ratio": "Short-circuit ratio",
    "start_p_mw": "P at the start (MW)",
    "p_mw": "P at the end (MW)",
    "peak_current_pu": "Peak current (pu)",
    "ride_throughs": "Ride-throughs",
    "tripped_s": "Tripped (s)",
    "trip_cause": "Cause",
}


def inverter_verdicts(plants: Plants) -> list[str]:
    if len(plants) <= MOST_TOLD:
        return [f"Inverter {name} ({each['model']}, bus {each['bus']}) {_fate(each)}" for name, each in plants.items()]
    start_mw = sum(each["start_p_mw"] for each in plants.values())
    end_mw = sum(each["p_mw"] for each in plants.values())
    told = f"The {len(plants)} inverters began at {start_mw:.4g} MW and ended at {_figures(end_mw, plants)} MW."
    if trips_s := [each["tripped_s"] for each in plants.values() if each["tripped_s"] is not None]:
        return [f"{told} {len(trips_s)} tripped, the first at {min(trips_s):.3f} s."]
    disturbed = sum(each["ride_throughs"] > 0 for each in plants.values())
    return [f"{told} {disturbed} rode through a disturbance, and none tripped." if disturbed else told]


def _figures(power_mva: float, plants: Plants) -> str:
    """To four figures of the plants' rating, so that a trace of power reads as none."""
    rating_mva = sum(each["sn_mva"] for each in plants.values())
    decimals = 3 - int(f"{rating_mva:e}".partition("e")[2])
    return f"{round(power_mva, decimals) + 0:g}"


def _fate(plant: dict[str, Any]) -> str:
    if plant["tripped_s"] is not None:
        return f"tripped at {plant['tripped_s']:.3f} s, on {plant['trip_cause']}."
    p_mw, q_mvar = (_figures(plant[key], {"": plant}) for key in ("p_mw", "q_mvar"))
    ended = f"ended at {p_mw} MW, {q_mvar} Mvar and {plant['frequency_hz']:.2f} Hz."
    if plant["ride_throughs"]:
        return f"rode through at up to {plant['peak_current_pu']:.2f} pu of current, and {ended}"
    return ended


def inverter_sections(summary: dict[str, Any], waveforms: Arrays) -> list[Chart | Listing]:
    plants = summary.get("inverters")
    return [_chart(summary, waveforms), _listing(plants)] if plants else []


def _chart(summary: dict[str, Any], waveforms: Arrays) -> Chart:
    recorded = [name for name in summary["inverters"] if f"inverter.{name}.p_mw" in waveforms]
    most = min(max(6000 // len(recorded), 200), 1500)
    t_s = waveforms["t_s"]
    stacked: dict[str, list[dict[str, Any]]] = {}
    if "inverters.p_mw" in waveforms:
        stacked["All (MW, Mvar)"] = [
            against_time("P of all", t_s, waveforms["inverters.p_mw"], "#000000", most),
            against_time("Q of all", t_s, waveforms["inverters.q_mvar"], "#000000", most, dash="dot"),
        ]
    for key, label in PANELS.items():
        stacked[label] = []
        for number, name in enumerate(recorded):
            wave = waveforms[f"inverter.{name}.{key}"]
            legend: dict[str, Any] = {"showlegend": key == "p_mw", "legendgroup": str(number)}
            stacked[label].append(against_time(name, t_s, wave, COLOURS[number % len(COLOURS)], most, **legend))
    caption = (
        "As each plant's control measures them, which overshoots for a cycle after a sudden change. The current is "
        "the highest phase's amplitude, and the voltage is positive sequence."
    )
    return panels("Inverters", caption, summary["duration_s"], stacked)


def _listing(plants: Plants) -> Listing:
    ranked = sorted(plants, key=lambda name: (plants[name]["tripped_s"] is None, -plants[name]["sn_mva"]))
    rows = []
    for name in ranked[:MOST_LISTED]:
        plant = plants[name] | {"p_mw": _figures(plants[name]["p_mw"], {name: plants[name]})}
        rows.append([name, *(_cell(plant[key]) for key in COLUMNS)])
    caption = "Those that tripped come first, then the largest. summary.json has them all."
    caption = caption if len(plants) > MOST_LISTED else ""
    return Listing(f"All inverters ({len(plants)})", caption, ["Name", *COLUMNS.values()], rows, folded=True)


def _cell(value: Any) -> str:
    if value is None:
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
