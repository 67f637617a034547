"""Faults, and the breaker operations that clear them."""

import copy

from emt.device import Order
from emt.elements.arc import add_arcing_fault
from emt.elements.switch import Switch, add_fault
from emt.phases import PEAK_PER_LINE_RMS, Bus
from emtlab.common.errors import InputError, located
from emtlab.model.lines import Lines, Stop
from emtlab.model.site import Site
from emtlab.study.faults import Fault

SOLID_OHM_PER_KV2 = 1e-6  # 1e-4 pu on 100 MVA
MOST_SOLID_OHM = 0.01
MOST_ARC_PU = 0.8  # below what each arc of a fault between two phases is given


class PlacedFault:
    """A line fault's switch exists once the lines are built."""

    switch: Switch
    bus: Bus
    points: tuple[int, ...]  # its bus, or its line's ends

    def __init__(self, site: Site, lines: Lines, name: str, table: Fault) -> None:
        self._site = site
        self.name = name
        self.table = table
        self.line: int | None = None
        self.channels: list[str] = []
        if table.line is None:
            with located(f"fault.{name}.bus"):
                self._point = site.live_point(table.bus or "")
            self.points = (self._point,)
            self.place = f"at bus {table.bus}"
            self._attach(site.bus(self._point))
            return
        with located(f"fault.{name}.line"):
            line, end = lines.claim(table.line, table.from_bus)
        position = 0.5 if table.position is None else table.position
        self.table = table.model_copy(update={"position": position})
        self.line = line.index
        self._point = line.ends[0]
        self.points = line.ends
        self.place = f"on {line.name}, {100 * position:.3g} % from {site.label(line.ends[end.reversed])}"
        self.fraction = end.fraction(position)  # from the line's first bus
        line.stops.append(Stop(self.fraction, rank=0, insert=self._attach))

    def _attach(self, bus: Bus) -> Bus:
        site = self._site
        if "resistance_ohm" not in self.table.model_fields_set:
            self._make_solid()
        table = self.table
        r_ohm = max(table.resistance_ohm, site.closed_ohm(self._point))
        name = f"fault {self.name}"
        if table.arc_length_m is None:
            self.switch = add_fault(site.circuit, name, bus, table.type, r_ohm)
        else:
            arc_v = table.arc_length_m * table.arc_v_per_m
            self._check_arc(arc_v)
            nodes = tuple(bus[phase] for phase in self.phases)
            self.switch = add_arcing_fault(site.circuit, name, nodes, table.type.endswith("G"), r_ohm, arc_v)
        self.bus = bus
        if table.point_on_wave_deg is not None:
            self.channels = site.record_phases(f"fault.{self.name}", bus)
        return bus

    def _check_arc(self, arc_v: float) -> None:
        peak_v = self._site.grid.kv(self._point) * 1e3 * PEAK_PER_LINE_RMS
        if arc_v > MOST_ARC_PU * peak_v:
            raise InputError(
                f"fault.{self.name}.arc_length_m: its arc needs {arc_v / 1e3:.3g} kV, which a phase voltage of "
                f"{peak_v / 1e3:.3g} kV at its peak cannot keep burning"
            )
        self._site.notes.add(
            "An arc keeps its length and its voltage, and strikes again at once at each current zero (arc_v_per_m)",
            f"{arc_v / 1e3:.3g} kV for fault {self.name}",
        )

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
        if table.clear_after_s is None:
            return orders
        for element in map(self._site.grid.names.branch, table.also_opens):
            # One that is dead from the start has no breakers, and nothing to break.
            orders += [each.opening(inception_s + table.clear_after_s) for each in self._site.breakers.get(element, [])]
        if self.line is None:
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
