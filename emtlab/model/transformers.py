"""Two- and three-winding transformers: their vector groups, zero sequence and cores."""

import math
import re
from typing import Any

from emt.elements.companion import Series
from emt.elements.saturation import add_saturation
from emt.elements.transformer import Transformer, Winding
from emt.phases import GROUND, PEAK_PER_LINE_RMS, Bus
from emtlab.common.errors import InputError
from emtlab.grid.line_data import given
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.links import Link
from emtlab.model.shunts import add_admittance
from emtlab.model.site import Site

WINDINGS: dict[str, Winding] = {"yn": "earthed", "y": "star", "d": "delta", "zn": "earthed", "z": "star"}
GROUPS = "Give each winding as YN, Y, D or A, or on a two-winding transformer one as ZN, as in Dyn5"


def add_transformers(site: Site) -> None:
    grid = site.grid
    for number, index, row in grid.elements("trafo"):
        branch = grid.branch("trafo", number)
        if ends := grid.ends(branch):
            _add_transformer(site, index, row, Link.of(site, branch, ends), ends)
    for number, index, row in grid.elements("trafo3w"):
        _add_three_winding(site, grid.names.describe("trafo3w", index), row, number)


def _vector_group(site: Site, name: str, row: dict[str, Any], shifts_deg: list[float]) -> list[str] | None:
    """Each winding's letters in lower case, if the network gives them."""
    group = row.get("vector_group")
    if not isinstance(group, str) or not group.strip():
        return None
    pattern = r"(yn|y|d|zn|z)" + r"(yn|y|d|zn|z)(\d*)" * len(shifts_deg)  # later windings may have a clock number
    found = re.fullmatch(pattern, group.strip().lower().replace("a", "yn"))
    letters = [found[1], *found.groups()[1::2]] if found else []
    most_zigzags = 1 if len(letters) == 2 else 0
    if not found or letters.count("zn") > most_zigzags:
        raise InputError(f"network: {name}: there is no model of the vector group '{group}'. {GROUPS}")
    for side, clock, shift_deg in zip(letters[1:], found.groups()[2::2], shifts_deg, strict=True):
        if clock:
            disagrees = (30 * int(clock) - shift_deg) % 360 != 0
        else:
            one_is_star = (letters[0][0] == "y") != (side[0] == "y")
            disagrees = one_is_star != _odd_clock(shift_deg)
        if disagrees:
            site.notes.add("As in pandapower, the phase shift follows shift_degree and not the vector group", name)
    return letters


def _odd_clock(shift_deg: float) -> bool:
    return abs(shift_deg % 60 - 30) < 1e-6


def _add_transformer(site: Site, index: int, row: dict[str, Any], link: Link, ends: tuple[int, int]) -> None:
    name = site.grid.names.describe("trafo", index)
    letters = _vector_group(site, name, row, [row["shift_degree"]])
    if not letters:
        steps_up = row["lv_bus"] in site.grid.net.gen.bus.values
        if not _odd_clock(row["shift_degree"]):
            letters = ["yn", "yn"]
        elif steps_up:
            letters = ["yn", "d"]
        else:
            letters = ["d", "yn"]
        site.notes.add(f"The vector group {letters[0].upper()}{letters[1]} is assumed (trafo.vector_group)", name)
    first, second = (WINDINGS[side] for side in letters)
    # An earthed zigzag balances its own zero-sequence current, as if it faced a delta, and passes none on.
    windings: tuple[Winding, Winding] = (
        "delta" if letters[1] == "zn" else first,
        "delta" if letters[0] == "zn" else second,
    )

    zero_ohm = link.series_ohm
    if vk0 := given(row, "vk0_percent"):
        vkr0 = min(given(row, "vkr0_percent") or 0, vk0)
        zero_ohm = complex(vkr0, math.sqrt(vk0**2 - vkr0**2)) * abs(link.series_ohm / row["vk_percent"])
    else:
        site.notes.add("Transformers without a vk0_percent have the same leakage in zero sequence")
    neutral_ohm = complex(given(row, "rn_ohm") or 0, given(row, "xn_ohm") or 0)
    zero_ohm += 3 * neutral_ohm / (link.ratio**2 if windings[0] == "earthed" else 1)
    if link.series_ohm.imag < 0:
        site.notes.add("A negative reactance is taken as a series capacitor", name)

    buses = [site.terminal(("trafo", index), name, point) for point in ends]
    link.add(site, name, buses, windings, zero_ohm)
    side = int(second != "star" or first == "star")  # the inner winding, if zero-sequence flux can link it
    rated_kv = row["vn_lv_kv"] * (1 if side else link.ratio)
    rating_mva = row["sn_mva"] * row["parallel"]
    bus_kv = abs(voltage_pu(site.grid.flow, row[f"{'lv' if side else 'hv'}_bus"])) * site.grid.kv(ends[side])
    _add_core(site, name, buses[side], (first, second)[side], rated_kv, rating_mva, bus_kv)


def _add_three_winding(site: Site, name: str, row: dict[str, Any], number: int) -> None:
    grid = site.grid
    shifts_deg = [row["shift_mv_degree"], row["shift_lv_degree"]]
    branches = [grid.branch("trafo3w", number + leg * len(grid.net.trafo3w)) for leg in range(3)]
    letters = _vector_group(site, name, row, shifts_deg)
    if not letters:
        letters = ["yn", *("d" if _odd_clock(shift_deg) else "yn" for shift_deg in shifts_deg)]
        site.notes.add(f"The vector group YN{letters[1]}{letters[2]} is assumed (trafo3w.vector_group)", name)
    site.notes.add("Three-winding transformers have the same leakage in zero sequence, and do not saturate", name)
    for leg, (branch, side) in enumerate(zip(branches, letters, strict=True)):
        ends = grid.ends(branch)
        if not ends:
            continue
        link = Link.of(site, branch, ends)
        buses = list(map(site.bus, ends))
        # At the star point a magnetising branch would form an unstable loop with a negative leg. So it moves to the
        # terminal, and the ratio takes up the small voltage drop that it caused.
        windings: tuple[Winding, Winding]
        if leg == 0:  # from its terminal to the star point
            at_star_s = link.shunts_s[1] + grid.shunt_s(ends[1])
            terminal = buses[0]
            terminal_s = at_star_s / link.ratio**2 + link.shunts_s[0]
            ratio = link.ratio * abs(1 + link.series_ohm * at_star_s)
            windings = (WINDINGS[side], "earthed")
        else:  # from the star point to its terminal
            at_star_s = link.shunts_s[0] * link.ratio**2
            terminal = buses[1]
            terminal_s = at_star_s + link.shunts_s[1]
            ratio = link.ratio / abs(1 + link.series_ohm * at_star_s)
            windings = ("earthed", WINDINGS[side])
        add_admittance(site, f"{name} (shunt branch)", terminal, terminal_s, earthed=side == "yn")
        # A leg may be negative or nil. Only the three together are physical, so it stays an inductance.
        leakage = Series(link.series_ohm.real, (link.series_ohm.imag or 1e-9) / site.circuit.timing.omega_rad_s)
        site.circuit.add(Transformer(name, buses[0], buses[1], leakage, ratio, windings, link.shift_deg))


def _add_core(
    site: Site, name: str, bus: Bus, winding: Winding, rated_kv: float, rating_mva: float, bus_kv: float
) -> None:
    knee_pu = site.study.network.saturation_knee_pu
    air_core_pu = site.study.network.saturation_air_core_pu
    if knee_pu is None:
        site.notes.add("Transformers do not saturate (network.saturation_knee_pu)")
        return
    if bus_kv >= knee_pu * rated_kv:
        raise InputError(f"network.saturation_knee_pu: {name} runs at {bus_kv / rated_kv:.3f} pu, beyond the knee")
    site.notes.add(f"Transformer cores saturate at {knee_pu:g} pu into an air-core reactance of {air_core_pu:g} pu")
    knee_v = knee_pu * rated_kv * 1e3 * PEAK_PER_LINE_RMS
    air_core_h = air_core_pu * rated_kv**2 / rating_mva / site.circuit.timing.omega_rad_s
    if winding == "delta":
        add_saturation(site.circuit, f"{name} (core)", bus, (*bus[1:], bus[0]), knee_v * math.sqrt(3), 3 * air_core_h)
    else:
        star = GROUND if winding == "earthed" else site.circuit.node(f"{name}, star point")
        add_saturation(site.circuit, f"{name} (core)", bus, star, knee_v, air_core_h)
