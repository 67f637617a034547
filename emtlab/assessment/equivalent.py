"""A network as a short-circuit study takes it: series impedances and generators, with no loads, charging or taps."""

from collections.abc import Collection
from dataclasses import dataclass

import networkx as nx
import numpy as np
from pandapower.pypower.idx_brch import BR_R, BR_X
from scipy import sparse
from scipy.sparse.linalg import splu

from devices.machines.synchronous import SynchronousMachine
from emt.elements.source import Source
from emt.kernel import Complexes
from emtlab.model.site import Site

Element = tuple[str, int]  # a table of pandapower's, and a position in it
LEAK_PU = 1e-9  # at each point, so that a part with no source has a solution
NO_SOURCE = 1e4  # times the impedance between the two points


@dataclass(frozen=True)
class Branch:
    ends: tuple[int, int]  # points
    series_pu: complex


class Equivalent:
    """Machines stand behind their subtransient reactance. Inverters count only if they are plain sources."""

    def __init__(self, site: Site) -> None:
        self._grid = site.grid
        self.branches = {
            element: Branch(ends, complex(row[BR_R], row[BR_X])) for element, ends, row in site.grid.live_branches()
        }
        self.sources_pu = self._sources_pu(site)  # admittances, by point
        self._size = 1 + max(point for branch in self.branches.values() for point in branch.ends)

    def base_ohm(self, point: int) -> float:
        return self._grid.kv(point) ** 2 / self._grid.base_mva

    def _sources_pu(self, site: Site) -> dict[int, complex]:
        points = {tuple(bus): point for point, bus in site.buses.items()}
        found: dict[int, complex] = {}
        for device in site.circuit.devices:
            if isinstance(device, SynchronousMachine):
                source_s = 1 / (complex(device.data.ra_pu, device.data.xdpp_pu) * device.base_ohm)
            elif isinstance(device, Source):
                source_s = device.series.admittance_s(1j * site.circuit.timing.omega_rad_s)
            else:
                continue
            if (point := points.get(tuple(device.nodes[:3]))) is not None:
                found[point] = found.get(point, 0) + source_s * self.base_ohm(point)
        return found

    def joined(self, point: int, without: Collection[Element] = ()) -> set[int]:
        """The points that branches join to this one."""
        graph = nx.Graph(branch.ends for element, branch in self.branches.items() if element not in without)
        graph.add_node(point)
        return nx.node_connected_component(graph, point)

    def splits(self, elements: Collection[Element]) -> bool:
        """Whether the network falls apart without these."""
        ends = [self.branches[element].ends for element in elements]
        return any(end not in self.joined(start, elements) for start, end in ends)

    def columns_pu(self, points: tuple[int, int], without: Collection[Element] = ()) -> Complexes:
        """Of the impedance matrix, by (point, each of these two)."""
        entries = [(point, point, LEAK_PU + self.sources_pu.get(point, 0j)) for point in range(self._size)]
        for element, branch in self.branches.items():
            if element not in without:
                start, end = branch.ends
                series = 1 / branch.series_pu
                entries += [(start, start, series), (end, end, series), (start, end, -series), (end, start, -series)]
        rows, columns, values = zip(*entries, strict=True)
        injected = np.zeros((self._size, 2), complex)
        injected[points, (0, 1)] = 1
        return splu(sparse.csc_array((values, (rows, columns)))).solve(injected)

    def two_port_s(self, points: tuple[int, int]) -> Complexes:
        """The admittance matrix between two points of one voltage level."""
        return np.linalg.inv(self.columns_pu(points)[list(points)]) / self.base_ohm(points[0])


def behind_ohm(two_port_s: Complexes) -> list[complex | None]:
    """The source behind each end, with the transfer impedance between them left out. None where there is none."""
    least_s = abs(two_port_s[0, 1]) / NO_SOURCE
    return [complex(1 / source_s) if abs(source_s) > least_s else None for source_s in two_port_s.sum(axis=1)]
