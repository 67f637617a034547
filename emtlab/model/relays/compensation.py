"""What series capacitors near a relay do to it: how short zone 1 must be, and what it cannot cope with."""

from emt.solver.steady import SteadyState
from emtlab.common.errors import listing
from emtlab.model.lines import Line
from emtlab.model.site import Site
from emtlab.study.base import known
from emtlab.study.relays import Distance

LEAST_SHARE = 0.2  # of the line: a shorter zone 1 is of no use
SAFE_SHARE = 0.9  # of the nearest fault outside


class Compensation:
    """It takes each capacitor at its full reactance, as before its varistor conducts."""

    def __init__(self, site: Site, line: Line, near: int, nearby: set[int], steady: SteadyState) -> None:
        self._site = site
        self._line_ohm = line.positive.series_ohm
        self._ends = [site.bus(near), site.bus(line.ends[line.ends[0] == near])]
        self._steady = steady
        self._behind = [name for name, ends in site.capacitors if near in ends]
        self._share = 1.0
        self._ahead = ""
        for name, ends in site.capacitors:
            if near not in ends and not nearby.isdisjoint(ends):
                self._share, self._ahead = min((self._share, self._ahead), *((self._seen(end), name) for end in ends))

    @property
    def nearest_outside_ohm(self) -> float:
        return max(self._share, LEAST_SHARE) * abs(self._line_ohm)

    def _seen(self, point: int) -> float:
        """The reactance that a solid fault there shows the relay, over the line's. It is 1 if that is no threat."""
        matrix_ohm = self._steady.impedances_ohm([*self._ends, self._site.bus(point)])
        near_pu, far_pu = 1 - matrix_ohm[:2, 2] / matrix_ohm[2, 2]
        drop_pu = near_pu - far_pu
        if drop_pu.real < 1e-3:  # the line feeds no such fault
            return 1.0
        share = (self._line_ohm * near_pu / drop_pu).imag / self._line_ohm.imag
        return float(share) if share < 0.99 else 1.0

    def tell(self, name: str, table: Distance) -> None:
        """Once the table is filled."""
        notes = self._site.notes
        reach_ohm = max(known(table.zone1_reach_ohm), table.zone1_earth_reach_ohm or 0)
        seen_ohm = self._share * abs(self._line_ohm)
        seen = f"a fault beyond the series capacitor of {self._ahead} can measure as little as {seen_ohm:.3g} Ω"
        if self._ahead and reach_ohm > SAFE_SHARE * seen_ohm:
            mend = "Shorten it" if self._share > LEAST_SHARE else "No reach is safe: delay it, and use a pilot scheme"
            notes.warnings.append(f"Relay {name}'s zone 1 of {reach_ohm:.3g} Ω can over-reach, since {seen}. {mend}.")
        elif self._ahead:
            notes.add(f"Relay {name}'s zone 1 must be short, since {seen}")
        if not self._behind:
            return
        behind = f"the series capacitor of {listing(self._behind)}"
        if self._steady.impedances_ohm(self._ends[:1])[0, 0].imag < 0:
            notes.warnings.append(
                f"Relay {name} has a capacitive source, through {behind}. Unless its varistor conducts, the current of "
                "a near fault leads, and the relay takes that fault to be behind it."
            )
        elif table.logic == "plain" or not table.memory_s:
            notes.warnings.append(
                f"Relay {name} can take a fault behind {behind} for one ahead, since only the secure logic's memory "
                "outlasts an inverted voltage."
            )
