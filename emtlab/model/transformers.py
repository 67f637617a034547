"""Two- and three-winding transformers: their vector groups, and the branches that make them up."""

import re
from typing import Any

from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.elements.transformer import Transformer, Winding, clock_of
from emt.phases import EARTH, Bus
from emtlab.common.errors import InputError
from emtlab.grid.line_data import given
from emtlab.model.cores import add_middle_core, add_terminal_core
from emtlab.model.links import Link
from emtlab.model.shunts import add_admittance
from emtlab.model.site import Site
from emtlab.model.zero_sequence import SIDES, ZeroSequence, high_share, star_legs_pu, two_winding

# As the core sees them: no zero-sequence current of a zigzag reaches it.
WINDINGS: dict[str, Winding] = {"yn": "earthed", "y": "star", "d": "delta", "zn": "star", "z": "star"}
GROUPS = "Give each winding as YN, Y, D or A, or on a two-winding transformer one as ZN, as in Dyn5"


def add_transformers(site: Site) -> None:
    grid = site.grid
    for number, index, row in grid.elements("trafo"):
        branch = grid.branch("trafo", number)
        if ends := grid.ends(branch):
            _add_transformer(site, index, row, Link.of(site, branch, ends))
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


def _clock(site: Site, name: str, row: dict[str, Any], shift_deg: float, later_winding: int = 0) -> int:
    """The vector group's own, unless the shift belies it. pandapower's groups have none, and leave it to the shift."""
    numbers = re.findall(r"(?:yn|y|d|zn|z|a)(\d*)", str(row.get("vector_group")).lower())[1:]
    number = numbers[later_winding] if later_winding < len(numbers) else ""
    if number and abs((shift_deg - 30 * int(number) + 180) % 360 - 180) < 90:
        return int(number)
    clock = clock_of(shift_deg)
    if not clock and abs((shift_deg + 180) % 360 - 180) > 30:
        site.notes.add("These are phase shifters of clock number 0, unless vector_group has one, as in YNyn6", name)
    return clock


def _two_letters(site: Site, name: str, row: dict[str, Any]) -> list[str]:
    letters = _vector_group(site, name, row, [row["shift_degree"]])
    in_full = site.study.network.transformer_zero_sequence == "full"
    if letters == ["z", "d"] and in_full and given(row, "si0_hv_partial") is not None:
        site.notes.add("As in pandapower, the vector group Zd is an earthing transformer, ZNd", name)
        return ["zn", "d"]
    if letters:
        return letters
    steps_up = row["lv_bus"] in site.grid.net.gen.bus.values
    if not _odd_clock(row["shift_degree"]):
        letters = ["yn", "yn"]
    elif steps_up:
        letters = ["yn", "d"]
    else:
        letters = ["d", "yn"]
    site.notes.add(f"The vector group {letters[0].upper()}{letters[1]} is assumed (trafo.vector_group)", name)
    return letters


def _add_transformer(site: Site, index: int, row: dict[str, Any], link: Link) -> None:
    grid = site.grid
    network = site.study.network
    name = grid.names.describe("trafo", index)
    letters = _two_letters(site, name, row)
    clock = _clock(site, name, row, row["shift_degree"])
    windings = WINDINGS[letters[0]], WINDINGS[letters[1]]
    zero = two_winding(site, name, row, link, letters, grid.kv(link.ends[0]) / grid.kv(link.ends[1]))
    buses = [site.terminal(("trafo", index), name, point) for point in link.ends]
    saturates = network.saturation_knee_pu is not None
    core_inside = saturates and network.saturation_at == "middle" and link.series_ohm.imag > 0

    shunts_ohm = list(zero.zigzags_ohm)
    if core_inside or (zero.core_ohm and letters == ["yn", "yn"]):
        x_share = high_share(name, row, "leakage_reactance_ratio_hv") or 0.5
        r_share = high_share(name, row, "leakage_resistance_ratio_hv") or 0.5
        high_ohm = complex(r_share * link.series_ohm.real, x_share * link.series_ohm.imag)
        middle = _add_halves(site, name, link, buses, letters, clock, high_ohm, zero)
        if core_inside:
            add_middle_core(site, name, row, link, middle, x_share, letters)
    else:
        link.add(site, ("trafo", index), buses, windings, sum(zero.arms_ohm), clock)
        if zero.core_ohm and "yn" in letters and "d" not in letters:  # the core alone balances this star's current
            side = letters.index("yn")
            shunts_ohm[side] = zero.arms_ohm[side] + zero.core_ohm
    for bus, shunt_ohm, ratio in zip(buses, shunts_ohm, (link.ratio, 1.0), strict=True):
        _add_zero_shunt(site, name, bus, shunt_ohm and shunt_ohm * ratio**2)
    if not saturates:
        site.notes.add("Transformers do not saturate (network.saturation_knee_pu)")
    elif not core_inside:
        add_terminal_core(site, name, row, link, buses, letters)


def _add_halves(
    site: Site,
    name: str,
    link: Link,
    buses: list[Bus],
    letters: list[str],
    clock: int,
    high_ohm: complex,
    zero: ZeroSequence,
) -> Bus:
    """Adds each side's leakage, and returns the bus between them. Its voltages are the limbs', on the low side."""
    circuit = site.circuit
    timing = circuit.timing
    middle = circuit.bus(f"{name} (core)")
    # A star's phases lie each on one limb. Those of a delta or a zigzag are 30° from the limbs.
    if letters[1].startswith("y"):
        low_deg = 0.0
    elif letters[0].startswith("y"):
        low_deg = link.shift_deg
        clock = 0
    else:
        low_deg = 30.0
    high = Series.of(high_ohm, timing)
    low = Series.of(link.series_ohm - high_ohm, timing)
    high_zero, low_zero = (Series.of(arm_ohm, timing) for arm_ohm in zero.arms_ohm)
    first, second = (WINDINGS[side] for side in letters)
    high_deg = link.shift_deg - low_deg
    circuit.add(Transformer(name, buses[0], middle, high, link.ratio, (first, "earthed"), high_deg, high_zero, clock))
    circuit.add(Transformer(name, middle, buses[1], low, 1.0, ("earthed", second), low_deg, low_zero, clock=0))
    if "d" not in letters:
        _add_zero_shunt(site, name, middle, zero.core_ohm)
    link.add_shunts(site, name, buses, (first, second))
    return middle


def _add_zero_shunt(site: Site, name: str, bus: Bus, zero_ohm: complex | None) -> None:
    if zero_ohm:
        zero = Series.of(zero_ohm, site.circuit.timing)
        site.circuit.add(CoupledBranch(f"{name} (zero sequence)", bus, EARTH, None, zero))


def _add_three_winding(site: Site, name: str, row: dict[str, Any], number: int) -> None:
    grid = site.grid
    shifts_deg = [row["shift_mv_degree"], row["shift_lv_degree"]]
    branches = [grid.branch("trafo3w", number + leg * len(grid.net.trafo3w)) for leg in range(3)]
    letters = _vector_group(site, name, row, shifts_deg)
    if not letters:
        letters = ["yn", *("d" if _odd_clock(shift_deg) else "yn" for shift_deg in shifts_deg)]
        site.notes.add(f"The vector group YN{letters[1]}{letters[2]} is assumed (trafo3w.vector_group)", name)
    site.notes.add("Three-winding transformers do not saturate, and their neutrals are solidly earthed or open", name)
    zero_legs_pu = star_legs_pu(site, name, row)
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
        zero_ohm = link.series_ohm
        if zero_legs_pu:
            zero_ohm = zero_legs_pu[leg] * _leg_kv(row, leg, link) ** 2 / row["sn_hv_mva"]
        # A leg may be negative or nil. Only the three together are physical, so it stays an inductance.
        omega_rad_s = site.circuit.timing.omega_rad_s
        leakage, zero = (Series(ohm.real, (ohm.imag or 1e-9) / omega_rad_s) for ohm in (link.series_ohm, zero_ohm))
        clock = _clock(site, name, row, shifts_deg[leg - 1], leg - 1) if leg else 0
        site.circuit.add(Transformer(name, buses[0], buses[1], leakage, ratio, windings, link.shift_deg, zero, clock))


def _leg_kv(row: dict[str, Any], leg: int, link: Link) -> float:
    """The rated voltage of a leg's second side, on its present tap."""
    rated_kv = row["vn_hv_kv"], row[f"vn_{SIDES[leg]}_kv"]
    at_star_point = bool(given(row, "tap_at_star_point"))
    tap_is_second = str(row.get("tap_side")) == SIDES[leg] and at_star_point == (leg == 0)
    return float(rated_kv[0] / link.ratio if tap_is_second else rated_kv[1])
