"""Which generators drive a line's current, and the faults most likely to set them swinging across it."""

import math

from emtlab.assessment.choosing import line_label
from emtlab.assessment.equivalent import Element, Equivalent
from emtlab.assessment.subject import Disturbance, Generation
from emtlab.common.errors import listing
from emtlab.model.site import Site
from emtlab.study.study import StudyTables

TIMING = {"at_s", "clear_after_s", "clear_poles", "reclose_after_s", "out_after_s"}  # of a fault
MOST_OPENED = 2  # as when a breaker fails
LEAST_BYPASS = 0.02  # of a current between the line's ends
LEAST_DRIVE = 1e-4  # of the strongest generator's


class Drivers:
    def __init__(self, site: Site, network: Equivalent, line: Element, points: tuple[int, int]) -> None:
        self._site = site
        self._grid = grid = site.grid
        self._network = network
        self._line = line
        self._points = points
        columns_pu = network.columns_pu(points)
        buses = sorted({row["bus"] for table in ("ext_grid", "gen") for _, _, row in grid.elements(table)})
        self._drives: dict[int, float] = {}  # by bus: the voltage along the line, for each per unit of its EMF
        self._holds: dict[int, float] = {}  # and likewise the voltage at its middle
        for bus in buses:
            point = grid.point_of[bus]
            if point in network.sources_pu and point < len(columns_pu):
                along_pu = columns_pu[point, 0] - columns_pu[point, 1]
                self._drives[bus] = float((along_pu * network.sources_pu[point]).real)
                self._holds[bus] = float((columns_pu[point].mean() * network.sources_pu[point]).real)

    def generation(self) -> list[Generation]:
        found = []
        pushing = self._pushing()
        for bus in self._drives:
            transient_mva = None
            if machine := self._site.machines.get(bus):  # it stands for any others there
                subtransient_mva = abs(self._network.sources_pu[self._grid.point_of[bus]]) * self._grid.base_mva
                transient_mva = float(f"{subtransient_mva * machine.data.xdpp_pu / machine.data.xdp_pu:.4g}")
            found.append(Generation(self._grid.names.bus_labels[bus], bus in pushing, transient_mva))
        return found

    def _pushing(self) -> list[int]:
        """Those nearest to the first end that, in opposition to the rest, leave least voltage at mid-line."""
        joined = [bus for bus in self._drives if self._holds[bus] > 0]
        ranked = sorted(joined, key=lambda bus: -self._drives[bus] / self._holds[bus])

        def off_centre(count: int) -> float:
            middle = sum(self._holds[bus] for bus in ranked[:count]) - sum(self._holds[bus] for bus in ranked[count:])
            along = sum(self._drives[bus] for bus in ranked[:count])
            return abs(middle) / along if along > 0 else math.inf

        return ranked[: min(range(1, len(ranked)), key=off_centre, default=0)]

    def disturbances(self, study: StudyTables) -> list[Disturbance]:
        """The study's own first. Then faults beside machines, and at the sending end, that open other paths."""
        if not self._site.machines:
            return []
        found = self._own(study)
        bypasses = self._bypasses()
        for count in sorted(range(len(bypasses) + 1), key=lambda count: (not count, count)):
            opened = [self._grid.net.line.index[number] for _, number in bypasses[:count]]
            found += [self._at(bus, opened) for bus in self._fault_buses()]
        opened = [self._grid.net.line.index[number] for _, number in bypasses]
        net = self._grid.net
        sends = net.res_line.p_from_mw[net.line.index[self._line[1]]] > 0
        sending = net.line["from_bus" if sends else "to_bus"].iloc[self._line[1]]
        return found + [self._at(sending, opened)] * (sending not in self._fault_buses())

    def _own(self, study: StudyTables) -> list[Disturbance]:
        names = self._grid.names
        own_line = self._grid.net.line.index[self._line[1]]
        found = []
        for name, fault in study.fault.items():
            opened = [names.branch(label) for label in fault.also_opens]
            if fault.line is not None:
                opened.append(("line", names.element("line", fault.line)))
            if fault.clear_after_s and ("line", own_line) not in opened:
                keys = fault.model_dump(exclude_unset=True, exclude_none=True, exclude=TIMING)
                found.append(Disturbance(f"the study's fault {name}", keys))
        return found[:1]

    def _fault_buses(self) -> list[int]:
        """Beside the machine that drives the line hardest from each end."""
        least = LEAST_DRIVE * max(map(abs, self._drives.values()), default=0.0)
        machines = [bus for bus, drive in self._drives.items() if bus in self._site.machines and abs(drive) > least]
        strongest: dict[bool, int] = {}
        for bus in sorted(machines, key=lambda bus: -abs(self._drives[bus])):
            strongest.setdefault(self._drives[bus] > 0, bus)
        return list(dict.fromkeys(map(self._high_side, strongest.values())))

    def _high_side(self, bus: int) -> int:
        """Of its step-up transformer, if it has one."""
        point = self._grid.point_of[bus]
        beside = {end for each in self._network.branches.values() if point in each.ends for end in each.ends} - {point}
        if len(beside) != 1 or self._grid.kv(min(beside)) < self._grid.kv(point):
            return bus
        return next((other for other, at in self._grid.point_of.items() if at in beside), bus)

    def _bypasses(self) -> list[Element]:
        """The lines that carry most of what goes round the line, each once those before it are open."""
        network = self._network
        opened: list[Element] = []
        while len(opened) < MOST_OPENED:
            columns_pu = network.columns_pu(self._points, opened)
            voltages_pu = columns_pu[:, 0] - columns_pu[:, 1]
            currents_pu = {
                element: abs((voltages_pu[branch.ends[0]] - voltages_pu[branch.ends[1]]) / branch.series_pu)
                for element, branch in network.branches.items()
                if element[0] == "line" and element not in (self._line, *opened)
            }
            carrying = [element for element, current_pu in currents_pu.items() if current_pu > LEAST_BYPASS]
            carrying.sort(key=lambda element: -round(currents_pu[element], 6))
            chosen = next((element for element in carrying if not network.splits([*opened, element])), None)
            if chosen is None:
                break
            opened.append(chosen)
        return opened

    def _at(self, bus: int, opened: list[int]) -> Disturbance:
        names = self._grid.names
        label = names.bus_labels[bus]
        words = f"an ABC fault at bus {label}"
        if not opened:
            return Disturbance(words, {"bus": label})
        lines = listing([names.describe("line", index) for index in opened])
        labels = [line_label(self._grid, index) for index in opened]
        return Disturbance(f"{words} that opens {lines}", {"bus": label, "also_opens": labels})
