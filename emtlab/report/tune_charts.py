"""A linearised UPFC's loops, in words, tables and figures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from devices.facts.controller import Gains
from devices.facts.linear import LinearUpfc
from emtlab.common.errors import listing
from emtlab.report.chart import AXIS, COLOURS, GREY, RED, Chart, line, panels
from emtlab.report.page import Listing

OMEGA_RAD_S = np.geomspace(0.5, 3e4, 1500)
OUTER_LOOPS = "V", "P", "Q"
NEGLIGIBLE_DB = -30
COLUMNS = {
    "loop": "Loop",
    "crossover_hz": "Crossover (Hz)",
    "phase_margin_deg": "Phase margin (°)",
    "gain_margin_db": "Gain margin (dB)",
    "settling_s": "Settles to 1 % (s)",
    "overshoot_percent": "Overshoot (%)",
}


def loop_sentence(figures: dict[str, Any]) -> str:
    parts = {
        "crossover_hz": "crosses over at {:.3g} Hz",
        "phase_margin_deg": "has {:.0f}° of phase margin",
        "settling_s": "settles in {:.3g} s",
    }
    told = [words.format(figures[key]) for key, words in parts.items() if figures[key] is not None]
    return f"Its {figures['loop']} loop {listing(told) or 'has no crossover'}."


def loop_listing(title: str, loops: list[dict[str, Any]]) -> Listing:
    rows = [
        [value if isinstance(value, str) else "–" if value is None else f"{value:.3g}" for value in each.values()]
        for each in loops
    ]
    caption = "Each loop is opened with the others closed. A negative gain margin is how far the gain may fall."
    return Listing(title, caption, list(COLUMNS.values()), rows)


def step_chart(linear: LinearUpfc, suggested: Gains, t_s: Any) -> Chart:
    both = ("present", linear.gains, "solid"), ("suggested", suggested, "dash")
    stable = [(label, gains, dash) for label, gains, dash in both if not linear.growing_mode(gains)]
    traces = []
    for loop, colour in zip(linear.loops, COLOURS, strict=False):
        for label, gains, dash in stable:
            if loop in OUTER_LOOPS:
                traces.append(line(f"{loop}, {label}", t_s, linear.step(loop, t_s, gains), colour, dash=dash))
    stacked = {"Response (of the step)": traces}
    return panels("Step responses", "To a unit step in each set-point.", t_s[-1] / 2, stacked)


def bode_chart(linear: LinearUpfc) -> Chart:
    hz = OMEGA_RAD_S / math.tau
    gains = []
    phases = []
    for loop, colour in zip(linear.loops, COLOURS, strict=False):
        gain = linear.loop_gain(loop, OMEGA_RAD_S)
        gain_db = 20 * np.log10(np.abs(gain) + 1e-6)
        phase_deg = (np.angle(gain, deg=True) - 90) % 360 - 270
        phase_deg[(np.abs(np.diff(phase_deg, prepend=phase_deg[0])) > 90) | (gain_db < NEGLIGIBLE_DB)] = np.nan
        gains.append(line(loop, hz, gain_db, colour, legendgroup=loop))
        phases.append(line(loop, hz, phase_deg, colour, legendgroup=loop, showlegend=False))
    phases.append(line("−180°", hz[[0, -1]], [-180, -180], GREY, dash="dash"))
    caption = f"The loop gains with the present settings. Phase is left out below {NEGLIGIBLE_DB} dB."
    chart = panels("Bode plots", caption, 1, {"Gain (dB)": gains, "Phase (°)": phases})
    chart.layout["xaxis"] |= {"title": {"text": "Frequency (Hz)"}, "type": "log", "range": None, "dtick": 1}
    return replace(chart, timed=False)


def pole_map(poles: Any) -> Chart:
    near = poles[poles.real > -400]
    marker = {"symbol": "x", "size": 8, "color": [RED if pole.real > 1e-6 else COLOURS[0] for pole in near]}
    axes = {
        "xaxis": AXIS | {"title": {"text": "Real part (1/s)"}, "autorangeoptions": {"include": 10}},
        "yaxis": AXIS | {"title": {"text": "Frequency (Hz)"}},
    }
    data = [line("Poles", near.real, near.imag / math.tau, RED, mode="markers", marker=marker)]
    caption = "The closed-loop poles slower than 400/s, with the present gains. Those right of zero grow, and are red."
    return Chart("Poles", caption, data, axes | {"height": 420, "showlegend": False}, timed=False)
