"""A fault's measured distance against the place where it was put."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from emtlab import Fault, Network, Relay, Result, Study, replay
from protection.journal import QUANTITIES
from verification.check import Check, Figure

TYPES: tuple[Any, ...] = "AG", "BC", "CAG", "ABC", "CG", "AB", "BCG"
POSITIONS = 0.05, 0.3, 0.55, 0.8, 0.95
IEEE39_LINES = "1-2", "3-18", "5-8", "14-4", "16-17", "21-22", "26-29", "28-29"


def two_grids(kv: float, km: float, frequency_hz: float) -> Any:
    """One line between a strong grid and a weaker one of another angle, 15° apart."""
    net = pp.create_empty_network(f_hz=frequency_hz)
    ends = [pp.create_bus(net, kv, name) for name in "SR"]
    for bus, degrees, source_ohm, r_per_x in zip(ends, (15, 0), (8, 25), (0.06, 0.2), strict=True):
        mva = kv**2 / source_ohm
        pp.create_ext_grid(net, bus, 1.0, degrees, s_sc_max_mva=mva, rx_max=r_per_x, x0x_max=1.2, r0x0_max=0.1)
    zero = {"r0_ohm_per_km": 0.25, "x0_ohm_per_km": 1.1, "c0_nf_per_km": 7}
    pp.create_line_from_parameters(net, *ends, km, 0.035, 0.35, 11, 2, "line", **zero)
    return net


def faulted(network: Network, line: str, ends: list[str], number: int, resistance_ohm: float) -> tuple[Result, float]:
    """The numbers go through the types, places and instants of inception."""
    position = POSITIONS[number % len(POSITIONS)]
    fault = Fault(
        line=line,
        from_bus=ends[0],
        position=position,
        type=TYPES[number % len(TYPES)],
        resistance_ohm=resistance_ohm,
        at_s=0.06 + 0.0013 * number,
        clear_after_s=0.08,
    )
    relays = {
        name: Relay(line=line, from_bus=bus, trips=False, noise_percent=0.2, noise_seed=seed)
        for seed, (name, bus) in enumerate(zip(("near", "far"), ends, strict=True))
    }
    return Study(network=network, duration_s=0.25, fault={"f": fault}, relay=relays).run(), position


def replayed_position(result: Result, both_ends: bool) -> float:
    """The far record starts 7 samples late, with no clock, and then the line's capacitance is not given either."""
    relay = result.summary["relays"]["near"]
    keys = dict(zip(("r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm"), relay["line_ohm"] + relay["line_zero_ohm"], strict=True))
    near, far = (pd.DataFrame(result.relays[name][list(QUANTITIES)]) for name in ("near", "far"))
    if not both_ends:
        keys["c1_nf"], keys["c0_nf"] = relay["line_nf"]
    faults = replay(near, values=keys, far=far.iloc[7:] if both_ends else None).summary["faults"]
    return faults[0]["position"] if len(faults) == 1 and faults[0]["ends"] == 1 + both_ends else np.inf


def errors(name: str, places: list[tuple[Network, str, list[str]]], count: int) -> Iterator[Figure]:
    one_end = []
    in_run = []
    no_clock = []
    for number, (network, line, ends) in zip(range(count), itertools.cycle(places), strict=False):
        for resistance_ohm in 0.01, (10, 50)[number % 2]:
            result, position = faulted(network, line, ends, number, resistance_ohm)
            located = result.summary["relays"]["near"]["located"]
            in_run.append(located[0]["position"] - position if len(located) == 1 else np.inf)
            no_clock.append(replayed_position(result, both_ends=True) - position)
            if resistance_ohm < 1:
                one_end.append(replayed_position(result, both_ends=False) - position)
    unit = "% of the line"
    yield Figure(f"{name}: one end, {len(one_end)} solid faults", 100 * np.abs(one_end).max(), unit, high=2)
    yield Figure(f"{name}: both ends, {len(in_run)} faults to 50 Ω", 100 * np.abs(in_run).max(), unit, high=1)
    yield Figure(f"{name}: the same, replayed with no clock", 100 * np.abs(no_clock).max(), unit, high=1)


def on_one_line(kv: float, km: float, frequency_hz: float) -> Iterator[Figure]:
    """Faults of seven types, from 5 to 95 % of the line, last 80 ms. Each end has the default CT, CVT, filter and ADC,
    and 0.2 % of noise. The figure is the largest distance between where a fault was put and where it was found. With
    no clock, the far record starts late, and the line's capacitance is not given.
    """
    network = Network(source=two_grids(kv, km, frequency_hz))
    yield from errors(f"{km:g} km at {kv:g} kV", [(network, "line", ["S", "R"])], count=14)


def on_ieee39() -> Iterator[Figure]:
    network = Network(source="case39", machines="ieee39")
    yield from errors("IEEE 39, eight lines", [(network, line, line.split("-")) for line in IEEE39_LINES], count=16)


TITLE = "A fault's distance, through the instruments"
CHECKS = [
    *(Check(TITLE, on_one_line, line, quick=False) for line in ((132, 30, 50), (230, 100, 60), (500, 350, 60))),
    Check(TITLE, on_ieee39, quick=False),
]
