"""The saturating core of a two-winding transformer."""

from typing import Any

from emt.elements.branch import Resistors
from emt.elements.saturation import add_saturation
from emt.phases import GROUND, PEAK_PER_LINE_RMS, SQRT3, Bus, balanced
from emtlab.common.errors import InputError
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.links import Link
from emtlab.model.site import Site
from emtlab.study.base import known

OPEN_ZERO_PU = 1e3  # defines the limbs' zero-sequence voltage where no winding does
PLACEHOLDER_MVA = 9000.0
TYPICAL_VK_PERCENT = 10.0
LARGEST_MVA = 2000.0


def add_middle_core(
    site: Site, name: str, row: dict[str, Any], link: Link, middle: Bus, high_share: float, letters: list[str]
) -> None:
    """`middle` has the limbs' voltages, and `high_share` of the leakage lies between it and the high side."""
    high_kv = _bus_kv(site, row, link, 0) / link.ratio
    low_kv = _bus_kv(site, row, link, 1)
    running_kv = (1 - high_share) * (high_kv or low_kv) + high_share * (low_kv or high_kv)
    # A tap on the low side changes its turns, and so its voltage at rated flux.
    rated_kv = row["vn_hv_kv"] / link.ratio if str(row.get("tap_side")) == "lv" else row["vn_lv_kv"]
    knee_v, air_core_h = _characteristic(site, name, row, rated_kv, running_kv)
    site.notes.add("A core has half of the leakage on each side, unless trafo.leakage_reactance_ratio_hv is given")
    add_saturation(site.circuit, f"{name} (core)", middle, GROUND, knee_v, air_core_h)
    if "d" not in letters:
        open_s = _rating_mva(site, name, row) / rated_kv**2 / OPEN_ZERO_PU
        site.circuit.add(Resistors(f"{name} (core)", middle, balanced(0.0, open_s)))


def add_terminal_core(
    site: Site, name: str, row: dict[str, Any], link: Link, buses: list[Bus], letters: list[str]
) -> None:
    """Across the low-voltage winding, unless only the other can carry zero-sequence current."""
    unearthed = [side in ("y", "z") for side in letters]
    side = int(not unearthed[1] or unearthed[0])
    bus = buses[side]
    rated_kv = row["vn_lv_kv"] * (1 if side else link.ratio)
    knee_v, air_core_h = _characteristic(site, name, row, rated_kv, _bus_kv(site, row, link, side))
    if letters[side] == "d":
        add_saturation(site.circuit, f"{name} (core)", bus, (*bus[1:], bus[0]), knee_v * SQRT3, 3 * air_core_h)
    else:
        star = site.circuit.node(f"{name}, star point") if unearthed[side] else GROUND
        add_saturation(site.circuit, f"{name} (core)", bus, star, knee_v, air_core_h)


def _rating_mva(site: Site, name: str, row: dict[str, Any]) -> float:
    """Of all its parallel units. Converters of load-flow cases write 9,900 or 99,999 MVA where there is none."""
    rating_mva = row["sn_mva"]
    if rating_mva >= PLACEHOLDER_MVA:
        typical_mva = min(rating_mva * TYPICAL_VK_PERCENT / abs(row["vk_percent"]), LARGEST_MVA)
        rating_mva = site.study.network.unrated_transformer_mva or float(f"{typical_mva:.3g}")
        site.notes.add(
            "Cores without a real rating are given network.unrated_transformer_mva, or else one at which the leakage "
            f"is {TYPICAL_VK_PERCENT:g} %, up to {LARGEST_MVA:g} MVA",
            f"{rating_mva:g} MVA for {name}",
        )
    return float(rating_mva * row["parallel"])


def _bus_kv(site: Site, row: dict[str, Any], link: Link, side: int) -> float:
    return abs(voltage_pu(site.grid.flow, row["lv_bus" if side else "hv_bus"])) * site.grid.kv(link.ends[side])


def _characteristic(
    site: Site, name: str, row: dict[str, Any], rated_kv: float, running_kv: float
) -> tuple[float, float]:
    """A star winding's peak voltage at the knee, and its inductance beyond."""
    knee_pu = known(site.study.network.saturation_knee_pu)
    air_core_pu = site.study.network.saturation_air_core_pu
    if running_kv >= knee_pu * rated_kv:
        raise InputError(f"network.saturation_knee_pu: {name} runs at {running_kv / rated_kv:.3f} pu, beyond the knee")
    site.notes.add(f"Transformer cores saturate at {knee_pu:g} pu into an air-core reactance of {air_core_pu:g} pu")
    air_core_ohm = air_core_pu * rated_kv**2 / _rating_mva(site, name, row)
    return knee_pu * rated_kv * 1e3 * PEAK_PER_LINE_RMS, air_core_ohm / site.circuit.timing.omega_rad_s
