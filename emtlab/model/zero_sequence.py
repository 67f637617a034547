"""A transformer's zero-sequence circuit, from pandapower's columns and as its short-circuit calculation reads them."""

import math
from dataclasses import dataclass
from typing import Any

from emtlab.common.errors import InputError
from emtlab.grid.line_data import given
from emtlab.model.links import Link
from emtlab.model.site import Site

SIDES = ("hv", "mv", "lv")
LEAST_SHARE = 1e-4  # of the leakage on one side, since a branch needs an impedance
YZN_FACTOR = 1.1547  # pandapower's, on a Yzn's admittance
YZN_DOUBTFUL = 2.0  # an impedance further than this factor from vk0_percent


@dataclass(frozen=True)
class ZeroSequence:
    """A T, in ohms on the low side. Each pair is the high side's, then the low side's.

    An earthed star's arm leads to its bus, and a delta's to earth. Other windings leave theirs open. An earthed zigzag
    balances its own current, so it is a shunt at its bus and passes none on.
    """

    arms_ohm: tuple[complex, complex]
    core_ohm: complex | None = None
    zigzags_ohm: tuple[complex | None, complex | None] = (None, None)


def high_share(name: str, row: dict[str, Any], column: str) -> float | None:
    """A column that gives the high side's share of the leakage."""
    share = given(row, column)
    if share is not None and not 0 <= share <= 1:
        raise InputError(f"network: {name}: {column} must lie between 0 and 1, not {share:g}")
    return None if share is None else min(max(share, LEAST_SHARE), 1 - LEAST_SHARE)


def _not_negative(name: str, row: dict[str, Any], column: str) -> float:
    value = given(row, column) or 0.0
    if not 0 <= value < math.inf:
        raise InputError(f"network: {name}: {column} must be finite and not negative, not {value:g}")
    return value


def two_winding(
    site: Site, name: str, row: dict[str, Any], link: Link, letters: list[str], nominal_ratio: float
) -> ZeroSequence:
    """`nominal_ratio` is that of its buses."""
    in_full = site.study.network.transformer_zero_sequence == "full" and link.series_ohm.imag >= 0
    leakage_ohm = _leakage_ohm(site, name, row, link, in_full)
    neutral_ohm = 3 * complex(_not_negative(name, row, "rn_ohm"), given(row, "xn_ohm") or 0)
    high_neutral_ohm = neutral_ohm / link.ratio**2
    core_ohm = _core_ohm(site, name, row, leakage_ohm, letters) if in_full else None
    given_share = high_share(name, row, "si0_hv_partial") if in_full else None
    share = given_share or 0.5
    high_ohm = share * leakage_ohm
    low_ohm = leakage_ohm - high_ohm
    if core_ohm and not given_share:
        site.notes.add("Half of the zero-sequence leakage is assumed on each side (trafo.si0_hv_partial)", name)

    match letters:
        case ["yn", "yn"] if core_ohm:
            if neutral_ohm:
                site.notes.add("As in pandapower, si0_hv_partial shares rn_ohm and xn_ohm between both neutrals", name)
            total_ohm = leakage_ohm + high_neutral_ohm
            return ZeroSequence((share * total_ohm, (1 - share) * total_ohm), core_ohm)
        case ["yn", "yn" | "d"]:  # beside a delta, vk0_percent is measured with the core in it
            return ZeroSequence((high_ohm + high_neutral_ohm, low_ohm))
        case ["d", "yn"]:
            return ZeroSequence((high_ohm, low_ohm + neutral_ohm))
        case ["yn", "y" | "z"]:
            return ZeroSequence((leakage_ohm + high_neutral_ohm, low_ohm), core_ohm)
        case ["y" | "z", "yn"]:
            return ZeroSequence((high_ohm, leakage_ohm + neutral_ohm), core_ohm)
        case ["zn", _]:
            own_ohm = high_ohm * (nominal_ratio / link.ratio) ** 2 if given_share else leakage_ohm
            return ZeroSequence((high_ohm, low_ohm), core_ohm, (own_ohm + high_neutral_ohm, None))
        case ["y", "zn"] if core_ohm:
            own_ohm = (low_ohm + core_ohm) / YZN_FACTOR
            if not 1 / YZN_DOUBTFUL < abs(own_ohm / leakage_ohm) < YZN_DOUBTFUL:
                site.notes.warnings.append(
                    f"As in pandapower, mag0_percent makes Z0 of {name} {abs(own_ohm / leakage_ohm):.3g} times its "
                    "vk0_percent, though a real zigzag's does not depend on the core. Without mag0_percent it is vk0."
                )
            return ZeroSequence((high_ohm, low_ohm), core_ohm, (None, own_ohm + neutral_ohm))
        case [_, "zn"]:
            return ZeroSequence((high_ohm, low_ohm), core_ohm, (None, leakage_ohm + neutral_ohm))
    return ZeroSequence((high_ohm, low_ohm), core_ohm)


def _leakage_ohm(site: Site, name: str, row: dict[str, Any], link: Link, in_full: bool) -> complex:
    vk0 = given(row, "vk0_percent")
    if not vk0:
        site.notes.add("Transformers without a vk0_percent have the same leakage in zero sequence")
        return link.series_ohm
    vkr0 = _not_negative(name, row, "vkr0_percent")
    if in_full and not vkr0 and row["vkr_percent"] < abs(vk0):
        site.notes.add("As in pandapower, vkr_percent stands in for a vkr0_percent that is absent or 0", name)
        vkr0 = row["vkr_percent"]
    vkr0 = min(vkr0, abs(vk0))
    vkx0 = math.copysign(math.sqrt(vk0**2 - vkr0**2), vk0)
    return complex(vkr0, vkx0) * abs(link.series_ohm / row["vk_percent"])


def _core_ohm(site: Site, name: str, row: dict[str, Any], leakage_ohm: complex, letters: list[str]) -> complex | None:
    percent = _not_negative(name, row, "mag0_percent")
    if not percent:
        if "yn" in letters and "d" not in letters:
            site.notes.add(
                "A core without a mag0_percent draws no more zero-sequence current than its i0_percent", name
            )
        return None
    direction = complex(_not_negative(name, row, "mag0_rx"), 1)
    return percent / 100 * abs(leakage_ohm) * direction / abs(direction)


def star_legs_pu(site: Site, name: str, row: dict[str, Any]) -> list[complex] | None:
    """A three-winding transformer's legs on its high side's rating. None if they are those of positive sequence."""
    full = site.study.network.transformer_zero_sequence == "full"
    if not full or not any(given(row, f"vk0_{side}_percent") for side in SIDES):
        site.notes.add("The same leakage is assumed in zero sequence (trafo3w.vk0_hv_percent and so on)", name)
        return None
    pairs_pu = []  # hv to mv, mv to lv, and lv to hv
    for side, following in zip(SIDES, (*SIDES[1:], SIDES[0]), strict=True):
        vk0 = _not_negative(name, row, f"vk0_{side}_percent")
        vkr0 = _not_negative(name, row, f"vkr0_{side}_percent")
        if not vk0 or given(row, f"vkr0_{side}_percent") is None:
            site.notes.add("Positive-sequence values stand in for absent vk0 and vkr0 columns", name)
            vkr0 = row[f"vkr_{side}_percent"]
        vk0 = vk0 or row[f"vk_{side}_percent"]
        if vkr0 > vk0:
            raise InputError(f"network: {name}: vkr0_{side}_percent must not be above vk0_{side}_percent")
        rating_mva = min(row[f"sn_{side}_mva"], row[f"sn_{following}_mva"])
        pairs_pu.append(complex(vkr0, math.sqrt(vk0**2 - vkr0**2)) / 100 * row["sn_hv_mva"] / rating_mva)
    legs_pu = [sum(pairs_pu) / 2 - pairs_pu[(leg + 1) % 3] for leg in range(3)]
    if not _passive(*(leg.imag for leg in legs_pu)):
        raise InputError(f"network: {name}: no transformer has these three vk0 values; their star would make energy")
    if not _passive(*(leg.real for leg in legs_pu)):
        site.notes.add("A leg's negative zero-sequence resistance would make energy, and is taken as 0", name)
        return [complex(max(leg.real, 0), leg.imag) for leg in legs_pu]
    return legs_pu


def _passive(first: float, second: float, third: float) -> bool:
    return first * second + second * third + third * first >= 0
