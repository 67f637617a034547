"""Analyses a UPFC's loops on its linear model, and finds gains for a settling time."""

import itertools
import math
from dataclasses import asdict, replace
from typing import Any

import control
import numpy as np
import tomli_w

from devices.facts.controller import Gains
from devices.facts.linear import LinearUpfc
from emtlab.common.errors import InputError, listing, suggestion
from emtlab.model.builder import Builder
from emtlab.report.chart import Chart
from emtlab.report.page import Listing, Page
from emtlab.report.report import Report
from emtlab.report.tune_charts import (
    COLUMNS,
    bode_chart,
    loop_listing,
    loop_sentence,
    pole_map,
    step_chart,
)
from emtlab.study.study import StudyTables
from emtlab.study.upfc import SETTINGS_FORMAT
from protection.blocks import Floats

BAND = 0.01
OMEGA_RAD_S = np.geomspace(0.5, 3e4, 1500)
OUTER_LOOPS = "V", "P", "Q"
OUTER = {"voltage": ("V",), "power": ("P", "Q")}  # the loops that share each pair of gains
AIMS = 1.0, 0.9, 0.8, 0.7, 0.6  # of the wanted settling time
LEAST_MARGIN_DEG = 30.0
METHOD = (
    "The linear model holds the machines' EMFs fixed, and takes the network as the resistance and inductance that give "
    "its impedance at nominal frequency, or for a weakly damped fast pole at that pole's own. No limit acts in it."
)


def settling_s(t_s: Floats, response: Floats, band: float = BAND) -> float | None:
    """When a unit step's response last leaves the band round 1. None if it is still outside near the end."""
    outside = np.flatnonzero(~(np.abs(response - 1) <= band))
    return float(t_s[outside[-1] + 1]) if outside[-1] < 0.9 * len(t_s) else None


def linearise(study: StudyTables, name: str | None) -> tuple[str, LinearUpfc, Gains]:
    """The UPFC's name, its model, and its default gains."""
    model = Builder(study).start(check_gains=False)
    upfcs = {upfc.point.name: upfc for upfc in model.upfcs}
    if not upfcs:
        raise InputError("the study has no UPFC that is switched on")
    if name is None and len(upfcs) > 1:
        raise InputError(f"choose a UPFC with --upfc: {listing(list(upfcs))}")
    name = name or next(iter(upfcs))
    if name not in upfcs:
        raise InputError(f"the study has no UPFC '{name}' that is switched on.{suggestion(name, upfcs)}")
    if upfcs[name].point.table.controller:
        raise InputError(f"upfc.{name}.controller: only the built-in control can be linearised")
    steady = model.simulation.steady
    return name, LinearUpfc(upfcs[name].controller, steady), upfcs[name].default_gains(steady)


def tune_upfc(study: StudyTables, wanted_s: float, name: str | None) -> Report:
    if not 1e-3 <= wanted_s <= 100:
        raise InputError(f"the settling time must be from 0.001 to 100 s, not {wanted_s:g}")
    name, linear, defaults = linearise(study, name)
    t_s = np.linspace(0, max(4 * wanted_s, 1.0), 1001)
    growing = linear.growing_mode()
    suggested, reached_s = _suggest(linear, defaults if growing else linear.gains, defaults, wanted_s, t_s)
    changes = {key: gain for key, gain in asdict(suggested).items() if gain != getattr(linear.gains, key)}
    now = [_figures(linear, loop, linear.gains, t_s) for loop in linear.loops]
    then = [_figures(linear, loop, suggested, t_s) for loop in linear.loops]

    if growing:
        told = [f"UPFC {name} is unstable: {growing}."]
    else:
        told = [f"UPFC {name} is stable at this operating point."]
        told += [loop_sentence(figures) for figures in now]
    offer = listing([f"{key} = {gain:g}" for key, gain in changes.items()]) or "the present gains"
    if reached_s is None:
        told.append("No gains were found that settle with a safe margin.")
    elif reached_s <= wanted_s:
        told.append(f"To settle within {wanted_s:g} s, use {offer}.")
    else:
        told.append(
            f"{wanted_s:g} s is out of reach. The fastest with a safe margin is {reached_s:.3g} s, with {offer}."
        )

    poles = linear.poles()
    sections: list[Chart | Listing] = [
        loop_listing("The present gains", now),
        loop_listing("The suggested gains", then),
        Listing(
            "Gains",
            "settings.toml holds the suggested ones, for a UPFC's settings key.",
            ["Key", "Present", "Suggested"],
            [[key, f"{gain:g}", f"{getattr(suggested, key):g}"] for key, gain in asdict(linear.gains).items()],
            [number for number, key in enumerate(asdict(suggested)) if key in changes],
        ),
        step_chart(linear.loops, t_s, _steps(linear, linear.gains, t_s), _steps(linear, suggested, t_s)),
        bode_chart(OMEGA_RAD_S, {loop: linear.loop_gain(loop, OMEGA_RAD_S) for loop in linear.loops}),
        pole_map(poles),
    ]
    summary = {
        "upfc": name,
        "stable": not growing,
        "gains": asdict(linear.gains),
        "loops": now,
        "poles_per_s": [[pole.real, pole.imag] for pole in poles.tolist()],
        "suggested": {"gains": asdict(suggested), "loops": then, "settling_s": reached_s},
    }
    page = Page(f"{study.title or 'emtlab tune'}: UPFC {name}", METHOD, told, sections)
    # It takes the place of the UPFC's settings file, so it must keep what that one says.
    settings = {"format": SETTINGS_FORMAT} | study.upfc[name].file_keys() | asdict(suggested)
    return Report(page, summary, now, {"settings.toml": tomli_w.dumps(settings)})


def _steps(linear: LinearUpfc, gains: Gains, t_s: Floats) -> dict[str, Floats]:
    """Each outer loop's response to a unit step. There are none if these gains are unstable."""
    if linear.growing_mode(gains):
        return {}
    return {loop: linear.step(loop, t_s, gains) for loop in linear.loops if loop in OUTER_LOOPS}


def _figures(linear: LinearUpfc, loop: str, gains: Gains, t_s: Floats) -> dict[str, Any]:
    gain = linear.loop_gain(loop, OMEGA_RAD_S, gains)
    figures: dict[str, Any] = dict.fromkeys(COLUMNS) | {"loop": loop}
    if np.abs(gain).max() < 1e-9:  # the loop is switched off
        return figures
    margin, phase_deg, _, _, crossover_rad_s, _ = control.stability_margins(control.frd(gain, OMEGA_RAD_S, smooth=True))
    found = {
        "crossover_hz": crossover_rad_s / math.tau,
        "phase_margin_deg": phase_deg,
        "gain_margin_db": 20 * math.log10(margin),
    }
    figures |= {key: float(value) for key, value in found.items() if math.isfinite(value)}
    if loop in OUTER_LOOPS and not linear.growing_mode(gains):
        response = linear.step(loop, t_s, gains)
        figures |= {
            "settling_s": settling_s(t_s, response),
            "overshoot_percent": max(round(100 * float(response.max() - 1), 2), 0.0),
        }
    return figures


def _suggest(
    linear: LinearUpfc, gains: Gains, defaults: Gains, wanted_s: float, t_s: Floats
) -> tuple[Gains, float | None]:
    """Each loop's gains move the others' response. Where that leaves one just too slow, it aims sooner."""
    tried = []
    for aim_s in wanted_s * np.array(AIMS):
        found, found_s = _search(linear, gains, defaults, aim_s, t_s)
        tried.append((found, found_s))
        if not wanted_s < found_s < 1.3 * aim_s:
            break
    best, reached_s = min(tried, key=lambda each: each[1])
    return best, reached_s if math.isfinite(reached_s) else None


def _search(linear: LinearUpfc, gains: Gains, defaults: Gains, wanted_s: float, t_s: Floats) -> tuple[Gains, float]:
    """For each outer loop in turn, the lowest gains that settle in time, or else the fastest that are safe."""
    groups = {}
    for group, members in OUTER.items():
        if present := [loop for loop in members if loop in linear.loops]:
            groups[group] = present
    factors = np.geomspace(1, 10, 17) * min(0.04 / wanted_s, 0.4)  # of the default gains, which settle in about 0.12 s

    def slowest_s(trial: Gains, loops: list[str]) -> float:
        if linear.closed(trial).poles().real.max() > 1e-6:
            return math.inf
        return max(settling_s(t_s, linear.step(loop, t_s, trial)) or math.inf for loop in loops)

    turns = list(groups) * len(groups)  # two groups go twice, since each one's gains move the other's response
    for group in turns:
        loops = groups[group]
        best_s = math.inf
        for factor, lead in itertools.product(factors, (1, 3)):  # more proportional gain damps the loops' interplay
            scales = {f"{group}_kp_pu": factor * lead, f"{group}_ki_per_s": factor}
            rounded = {key: float(f"{getattr(defaults, key) * scale:.3g}") for key, scale in scales.items()}
            trial = replace(gains, **rounded)
            time_s = slowest_s(trial, loops)
            if time_s < best_s and _safe(linear, loops, trial):
                gains = trial
                best_s = time_s
            if best_s <= wanted_s:
                break
    return gains, slowest_s(gains, [loop for loops in groups.values() for loop in loops])


def _safe(linear: LinearUpfc, loops: list[str], gains: Gains) -> bool:
    """The loop gain keeps as far from −1 as it would with the least phase margin."""
    nearest = min(np.abs(1 + linear.loop_gain(loop, OMEGA_RAD_S[::10], gains)).min() for loop in loops)
    return nearest >= 2 * math.sin(math.radians(LEAST_MARGIN_DEG) / 2) and not linear.growing_mode(gains)
