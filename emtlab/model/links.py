"""Lumped branches between buses: impedances, switches that have one, and the body of a transformer."""

from dataclasses import dataclass

from pandapower.pypower.idx_brch import BR_B, BR_B_ASYM, BR_G, BR_G_ASYM, BR_R, BR_X, SHIFT, TAP

from emt.elements.companion import Series
from emt.elements.transformer import Transformer, Winding
from emt.kernel import Floats
from emt.phases import Bus
from emtlab.grid.line_data import given
from emtlab.model.capacitors import PlacedCapacitor, capacitor_tables
from emtlab.model.shunts import add_admittance
from emtlab.model.site import Site


@dataclass(frozen=True)
class Link:
    """A branch of the load flow's model, in ohms and siemens. The series impedance is on the second side."""

    ratio: float
    shift_deg: float
    series_ohm: complex
    shunts_s: tuple[complex, complex]
    ends: tuple[int, int]  # points

    @classmethod
    def of(cls, site: Site, branch: Floats, ends: tuple[int, int]) -> "Link":
        ratio = (branch[TAP] or 1) * site.grid.kv(ends[0]) / site.grid.kv(ends[1])
        base_ohm = site.grid.kv(ends[1]) ** 2 / site.grid.base_mva
        first_s = complex(branch[BR_G], branch[BR_B]) / 2 / base_ohm
        second_s = first_s + complex(branch[BR_G_ASYM], branch[BR_B_ASYM]) / 2 / base_ohm
        return cls(
            ratio=ratio,
            shift_deg=branch[SHIFT],
            series_ohm=complex(branch[BR_R], branch[BR_X]) * base_ohm,
            shunts_s=(first_s / ratio**2, second_s),
            ends=ends,
        )

    def add(
        self,
        site: Site,
        element: tuple[str, int],
        buses: list[Bus],
        windings: tuple[Winding, Winding] = ("earthed", "earthed"),
        zero_ohm: complex | None = None,
        clock: int = 0,
    ) -> None:
        name = site.grid.names.describe(*element)
        series_ohm = self.series_ohm
        zero_ohm = zero_ohm or series_ohm
        end = buses[1]
        if series_ohm.imag < 0:  # the capacitor stands at the second bus, and the rest of the branch before it
            end = site.circuit.bus(f"{name} (capacitor)")
            PlacedCapacitor(site, element, series_ohm, self.ends).add(end, buses[1])
            least_ohm = site.closed_ohm(self.ends[1])
            if windings[1] == "earthed":
                zero_ohm = complex(max(zero_ohm.real, least_ohm), zero_ohm.imag - series_ohm.imag)
            series_ohm = max(series_ohm.real, least_ohm)
        series = Series.of(series_ohm, site.circuit.timing)
        zero = Series.of(zero_ohm, site.circuit.timing)
        site.circuit.add(Transformer(name, buses[0], end, series, self.ratio, windings, self.shift_deg, zero, clock))
        self.add_shunts(site, name, buses, windings)

    def add_shunts(self, site: Site, name: str, buses: list[Bus], windings: tuple[Winding, Winding]) -> None:
        for bus, shunt_s, winding in zip(buses, self.shunts_s, windings, strict=True):
            add_admittance(site, f"{name} (shunt branch)", bus, shunt_s, earthed=winding == "earthed")


def add_links(site: Site) -> None:
    grid = site.grid
    capacitor_tables(site)  # refuses a wrong table, in a network without capacitors too
    for number, index, row in grid.elements("impedance"):
        branch = grid.branch("impedance", number)
        if ends := grid.ends(branch):
            name = grid.names.describe("impedance", index)
            link = Link.of(site, branch, ends)
            zero_pu = complex(given(row, "rft0_pu") or 0, given(row, "xft0_pu") or 0)
            if not zero_pu:
                site.notes.add("Z0 = Z1 is assumed (impedance.rft0_pu and xft0_pu)", name)
            zero_ohm = zero_pu * grid.kv(ends[1]) ** 2 / row["sn_mva"]
            link.add(site, ("impedance", index), list(map(site.bus, ends)), zero_ohm=zero_ohm)
    for number, index in enumerate(grid.impedance_switches):
        branch = grid.branch("switch", number)
        if ends := grid.ends(branch):
            name = grid.names.describe("switch", index)
            r_per_x = grid.net._options["switch_rx_ratio"]
            site.notes.add(f"As in pandapower, a switch's z_ohm has R/X = {r_per_x:g}", name)
            Link.of(site, branch, ends).add(site, ("switch", index), list(map(site.bus, ends)))
