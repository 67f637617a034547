"""Loads whose phases differ: pandapower's asymmetric loads, and ordinary ones that a study shares out unevenly."""

from collections.abc import Sequence

from emt.elements.branch import Branch
from emt.elements.companion import Series
from emt.phases import GROUND, Bus
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.site import Site

X_PER_R = 10.0  # of a reactor, where the load's losses allow


def add_asymmetric_loads(site: Site) -> None:
    grid = site.grid
    for _, index, row in grid.elements("asymmetric_load"):
        name = grid.names.describe("asymmetric_load", index)
        point = grid.point_of[row["bus"]]
        kv = grid.kv(point) * abs(voltage_pu(grid.flow, row["bus"]))
        if not kv:
            site.notes.add("These start on a dead bus, and are left out", name)
            continue
        drawn_mva = [complex(row[f"p_{phase}_mw"], row[f"q_{phase}_mvar"]) * row["scaling"] for phase in "abc"]
        add_unbalanced_load(site, name, site.bus(point), kv, drawn_mva, delta=str(row["type"]).lower() == "delta")


def add_shared_load(site: Site, name: str, bus: Bus, kv: float, drawn_mva: complex, shares: Sequence[float]) -> None:
    """An unearthed load is a delta, whose shares are those of AB, BC and CA."""
    each_mva = [drawn_mva * share / sum(shares) for share in shares]
    add_unbalanced_load(site, name, bus, kv, each_mva, delta=not site.study.network.loads_earthed)


def add_unbalanced_load(site: Site, name: str, bus: Bus, kv: float, drawn_mva: Sequence[complex], delta: bool) -> None:
    """Constant impedances that draw these powers at a balanced `kv`: from A, B and C to earth, or on AB, BC and CA."""
    ends = (*bus[1:], bus[0]) if delta else (GROUND, GROUND, GROUND)
    across_kv2 = kv**2 if delta else kv**2 / 3
    for start, end, own_mva in zip(bus, ends, drawn_mva, strict=True):
        admittance_s = own_mva.conjugate() / across_kv2
        reactive_s = complex(min(admittance_s.real, max(-admittance_s.imag / X_PER_R, 0.0)), admittance_s.imag)
        for part_s in filter(None, (reactive_s, admittance_s - reactive_s)):
            site.circuit.add(Branch(name, start, end, Series.of(1 / part_s, site.circuit.timing)))
    site.notes.add(
        "Unbalanced loads are constant impedances, which would draw their powers at the balanced load flow's voltage",
        name,
    )
