"""A linearised UPFC's loops, in words, tables and figures."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from emtlab.common.errors import listing
from emtlab.report.chart import AXIS, COLOURS, GREY, RED, Chart, line, panels
from emtlab.report.page import Listing
from protection.blocks import Complexes, Floats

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
    rows = [list(map(_cell, figures.values())) for figures in loops]
    caption = "Each loop is opened with the others closed. A negative gain margin is how far the gain may fall."
    return Listing(title, caption, list(COLUMNS.values()), rows)


def _cell(value: str | float | None) -> str:
    if value is None:
        return "–"
    return value if isinstance(value, str) else f"{value:.3g}"


def step_chart(loops: Iterable[str], t_s: Floats, present: dict[str, Floats], suggested: dict[str, Floats]) -> Chart:
    """The responses are by loop. `loops` also has those with none, so that the colours match the Bode plots'."""
    traces = []
    for loop, colour in zip(loops, COLOURS, strict=False):
        if loop in present:
            traces.append(line(f"{loop}, present", t_s, present[loop], colour))
        if loop in suggested:
            traces.append(line(f"{loop}, suggested", t_s, suggested[loop], colour, dash="dash"))
    stacked = {"Response (of the step)": traces}
    return panels("Step responses", "To a unit step in each set-point.", t_s[-1] / 2, stacked)


def bode_chart(omega_rad_s: Floats, loop_gains: dict[str, Complexes]) -> Chart:
    hz = omega_rad_s / math.tau
    gains = []
    phases = []
    for (loop, gain), colour in zip(loop_gains.items(), COLOURS, strict=False):
        gain_db = 20 * np.log10(np.abs(gain) + 1e-6)
        phase_deg = (np.angle(gain, deg=True) - 90) % 360 - 270
        wraps = np.abs(np.diff(phase_deg, prepend=phase_deg[0])) > 90
        phase_deg[wraps | (gain_db < NEGLIGIBLE_DB)] = np.nan
        gains.append(line(loop, hz, gain_db, colour, legendgroup=loop))
        phases.append(line(loop, hz, phase_deg, colour, legendgroup=loop, showlegend=False))
    phases.append(line("−180°", hz[[0, -1]], [-180, -180], GREY, dash="dash"))
    caption = f"The loop gains with the present settings. Phase is left out below {NEGLIGIBLE_DB} dB."
    chart = panels("Bode plots", caption, 1, {"Gain (dB)": gains, "Phase (°)": phases})
    chart.layout["xaxis"] |= {"title": {"text": "Frequency (Hz)"}, "type": "log", "range": None, "dtick": 1}
    return replace(chart, timed=False)


def pole_map(poles: Complexes) -> Chart:
    near = poles[poles.real > -400]
    marker = {"symbol": "x", "size": 8, "color": [RED if pole.real > 1e-6 else COLOURS[0] for pole in near]}
    axes = {
        "xaxis": AXIS | {"title": {"text": "Real part (1/s)"}, "autorangeoptions": {"include": 10}},
        "yaxis": AXIS | {"title": {"text": "Frequency (Hz)"}},
    }
    data = [line("Poles", near.real, near.imag / math.tau, RED, mode="markers", marker=marker)]
    caption = "The closed-loop poles slower than 400/s, with the present gains. Those right of zero grow, and are red."
    return Chart("Poles", caption, data, axes | {"height": 420, "showlegend": False}, timed=False)
