"""Lumped branches between buses: impedances, switches that have one, and the body of a transformer."""

from dataclasses import dataclass

from pandapower.pypower.idx_brch import BR_B, BR_B_ASYM, BR_G, BR_G_ASYM, BR_R, BR_X, SHIFT, TAP

from emt.elements.companion import Series
from emt.elements.transformer import Transformer, Winding
from emt.kernel import Floats
from emt.phases import Bus
from emtlab.grid.line_data import given
from emtlab.model.shunts import add_admittance
from emtlab.model.site import Site


@dataclass(frozen=True)
class Link:
    """A branch of the load flow's model, in ohms and siemens. The series impedance is on the second side."""

    ratio: float
    shift_deg: float
    series_ohm: complex
    shunts_s: tuple[complex, complex]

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
        )

    def add(
        self,
        site: Site,
        name: str,
        buses: list[Bus],
        windings: tuple[Winding, Winding] = ("earthed", "earthed"),
        zero_ohm: complex | None = None,
    ) -> None:
        series = Series.of(self.series_ohm, site.circuit.timing)
        zero = Series.of(zero_ohm or self.series_ohm, site.circuit.timing)
        site.circuit.add(Transformer(name, buses[0], buses[1], series, self.ratio, windings, self.shift_deg, zero))
        for bus, shunt_s, winding in zip(buses, self.shunts_s, windings, strict=True):
            add_admittance(site, f"{name} (shunt branch)", bus, shunt_s, earthed=winding == "earthed")


def add_links(site: Site) -> None:
    grid = site.grid
    for number, index, row in grid.elements("impedance"):
        branch = grid.branch("impedance", number)
        if ends := grid.ends(branch):
            name = grid.names.describe("impedance", index)
            link = Link.of(site, branch, ends)
            zero_pu = complex(given(row, "rft0_pu") or 0, given(row, "xft0_pu") or 0)
            if not zero_pu:
                site.notes.add("Z0 = Z1 is assumed (impedance.rft0_pu and xft0_pu)", name)
            link.add(site, name, list(map(site.bus, ends)), zero_ohm=zero_pu * grid.kv(ends[1]) ** 2 / row["sn_mva"])
    for number, index in enumerate(grid.impedance_switches):
        branch = grid.branch("switch", number)
        if ends := grid.ends(branch):
            name = grid.names.describe("switch", index)
            site.notes.add("As in pandapower, a switch's z_ohm has R/X = 2", name)
            Link.of(site, branch, ends).add(site, name, list(map(site.bus, ends)))
