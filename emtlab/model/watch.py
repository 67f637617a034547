"""Puts every bus, and every winding whose rating is known, under watch. docs/reference/warnings.md has the limits."""

from dataclasses import dataclass
from typing import NamedTuple

from devices.instruments.watch import BusWatch, WindingWatch
from devices.machines.synchronous import SynchronousMachine
from emt.device import Signal
from emt.elements.coupled import CoupledBranch
from emt.phases import PEAK_PER_LINE_RMS, Bus
from emtlab.model.site import Site


class Limit(NamedTuple):
    """Too much: an RMS value above this level, for this long without a break."""

    level_pu: float
    for_s: float


BETWEEN_PHASES = Limit(1.25, 0.5), Limit(1.35, 0.2), Limit(1.6, 0.08)
TO_EARTH = Limit(1.45, 0.3), Limit(2.1, 0.08)  # an earth fault can take a healthy phase past the first
CURRENT = Limit(1.5, 1.0), Limit(2.5, 0.4)
UNRATED_MVA = 99.999, 9900.0, 99999.0  # what pandapower's cases and its converter give a branch with no rating


class WatchedBus(NamedTuple):
    name: str
    kv: float


class Winding(NamedTuple):
    name: str
    current: Signal  # a space vector
    rated: float  # its length at the rating


@dataclass(frozen=True)
class Watch:
    """Each list has an entry for each row of its device."""

    buses: list[WatchedBus]
    on_buses: BusWatch
    windings: list[Winding]
    on_windings: WindingWatch | None
    row_of: dict[Bus, int]  # in `on_buses`


def add_watch(site: Site, rated_machines: list[SynchronousMachine]) -> Watch:
    """Once all else is built, so that it sees each step's own currents."""
    buses = _buses(site)
    on_buses = BusWatch(
        buses=list(buses),
        peaks_v=[1e3 * bus.kv * PEAK_PER_LINE_RMS for bus in buses.values()],
        between_pu=[limit.level_pu for limit in BETWEEN_PHASES],
        earth_pu=[limit.level_pu for limit in TO_EARTH],
    )
    site.circuit.add(on_buses)
    site.circuit.add(on_buses.history)
    windings = [Winding(f"the {each.name}", Signal(each, "current_dq"), 1.0) for each in rated_machines]
    windings += _transformers(site)
    on_windings = None
    if windings:
        on_windings = WindingWatch(
            currents=[winding.current for winding in windings],
            rated=[winding.rated for winding in windings],
            levels_pu=[limit.level_pu for limit in CURRENT],
        )
        site.circuit.add(on_windings)
    return Watch(list(buses.values()), on_buses, windings, on_windings, {bus: row for row, bus in enumerate(buses)})


def _buses(site: Site) -> dict[Bus, WatchedBus]:
    """The network's own, and what lies behind each breaker. A transformer's star point is no place, and is left out."""
    grid = site.grid
    real = set(grid.point_of.values())
    at_points = {bus: WatchedBus(site.label(point), grid.kv(point)) for point, bus in site.buses.items()}
    buses = {bus: at_points[bus] for point, bus in site.buses.items() if point in real}
    for breakers in site.breakers.values():
        for breaker in breakers:
            a, b, c, far_a, far_b, far_c = breaker.nodes
            sides = (a, b, c), (far_a, far_b, far_c)
            for outer, inner in sides, sides[::-1]:
                if outer in at_points and inner not in at_points:
                    buses[inner] = WatchedBus(breaker.name, at_points[outer].kv)
    return buses


def _transformers(site: Site) -> list[Winding]:
    """A leakage branch bears its transformer's name, and its current is referred to its second side."""
    grid = site.grid
    leakages: dict[str, list[CoupledBranch]] = {}
    for device in site.circuit.devices:
        if isinstance(device, CoupledBranch) and device.positive:
            leakages.setdefault(device.name, []).append(device)

    def winding(name: str, leakage: CoupledBranch, rating_mva: float, kv: float) -> Winding:
        return Winding(name, Signal(leakage, "current_a"), 1e3 * rating_mva / kv * PEAK_PER_LINE_RMS)

    windings = []
    for _, index, row in grid.elements("trafo"):
        name = grid.names.describe("trafo", index)
        if name in leakages and round(row["sn_mva"], 3) not in UNRATED_MVA:
            windings.append(winding(name, leakages[name][-1], row["sn_mva"] * row["parallel"], row["vn_lv_kv"]))
    for number, index, row in grid.elements("trafo3w"):
        name = grid.names.describe("trafo3w", index)
        ends = [grid.ends(grid.branch("trafo3w", number + leg * len(grid.net.trafo3w))) for leg in range(3)]
        live = [(side, end[1]) for side, end in zip(("hv", "mv", "lv"), ends, strict=True) if end]
        for (side, point), leakage in zip(live, leakages.get(name, []), strict=False):
            kv = grid.kv(point) * row[f"vn_{side}_kv"] / grid.net.bus.at[row[f"{side}_bus"], "vn_kv"]
            windings.append(winding(f"the {side.upper()} winding of {name}", leakage, row[f"sn_{side}_mva"], kv))
    return [each for each in windings if each.rated > 0]
