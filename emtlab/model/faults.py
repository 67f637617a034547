"""Faults, and the breaker operations that clear them."""

import copy

from emt.device import Order
from emt.elements.switch import Switch, add_fault
from emt.phases import Bus
from emtlab.common.errors import located
from emtlab.model.lines import Lines, Stop
from emtlab.model.site import Site
from emtlab.study.faults import Fault

SOLID_OHM_PER_KV2 = 1e-6  # 1e-4 pu on 100 MVA
MOST_SOLID_OHM = 0.01


class PlacedFault:
    """A line fault's switch exists once the lines are built."""

    switch: Switch
    bus: Bus

    def __init__(self, site: Site, lines: Lines, name: str, table: Fault) -> None:
        self._site = site
        self.name = name
        self.table = table
        self.line: int | None = None
        self.channels: list[str] = []
        if table.line is None:
            with located(f"fault.{name}.bus"):
                self._point = site.live_point(table.bus or "")
            self.place = f"at bus {table.bus}"
            self._attach(site.bus(self._point))
            return
        with located(f"fault.{name}.line"):
            line, end = lines.claim(table.line, table.from_bus)
        position = 0.5 if table.position is None else table.position
        self.table = table.model_copy(update={"position": position})
        self.line = line.index
        self._point = line.ends[0]
        self.place = f"on {line.name}, {100 * position:.3g} % from {site.label(line.ends[end.reversed])}"
        self.fraction = end.fraction(position)  # from the line's first bus
        line.stops.append(Stop(self.fraction, rank=0, insert=self._attach))

    def _attach(self, bus: Bus) -> Bus:
        site = self._site
        if "resistance_ohm" not in self.table.model_fields_set:
            self._make_solid()
        table = self.table
        r_ohm = max(table.resistance_ohm, site.closed_ohm(self._point))
        self.switch = add_fault(site.circuit, f"fault {self.name}", bus, table.type, r_ohm)
        self.bus = bus
        if table.point_on_wave_deg is not None:
            self.channels = site.record_phases(f"fault.{self.name}", bus)
        return bus

    def _make_solid(self) -> None:
        """A network's impedances go with the square of its voltage, and so must a resistance that is to be small."""
        kv = self._site.grid.kv(self._point)
        solid_ohm = float(f"{min(SOLID_OHM_PER_KV2 * kv**2, MOST_SOLID_OHM):.4g}")
        self.table = self.table.model_copy(update={"resistance_ohm": solid_ohm})
        self._site.notes.add("A fault without resistance_ohm is solid", f"{solid_ohm:g} Ω for fault {self.name}")

    def retimed(self, table: Fault) -> "PlacedFault":
        twin = copy.copy(self)
        twin.table = table
        return twin

    @property
    def phases(self) -> tuple[int, ...]:
        return tuple("ABC".index(phase) for phase in self.table.type.removesuffix("G"))

    def orders(self, inception_s: float) -> list[Order]:
        table = self.table
        orders = [self.switch.closing(inception_s)]
        out_after_s = table.clear_after_s if self.line is None else table.out_after_s
        if out_after_s is not None:
            orders.append(self.switch.opening(inception_s + out_after_s))
        if self.line is None or table.clear_after_s is None:
            return orders
        poles = self.phases if table.clear_poles == "faulted" else None
        for breaker in self._site.breakers["line", self.line]:
            orders.append(breaker.opening(inception_s + table.clear_after_s, poles))
            if table.reclose_after_s is not None:
                reclosed_s = table.clear_after_s + table.reclose_after_s
                orders.append(breaker.closing(inception_s + reclosed_s, poles))
                if out_after_s is None or out_after_s > reclosed_s:  # onto the fault: all poles open for good
                    orders.append(breaker.opening(inception_s + reclosed_s + table.clear_after_s))
        return orders
