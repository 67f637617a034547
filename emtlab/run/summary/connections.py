"""Which parts of a circuit its breakers join."""

import itertools
import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from emt.device import Device
from emt.elements.switch import Switch
from emt.phases import GROUND
from emtlab.model.site import Site

Poles = dict[tuple[Device, int], bool]  # whether each is closed


def starting_poles(site: Site) -> Poles:
    breakers = [breaker for ends in site.breakers.values() for breaker in ends]
    return {(breaker, pole): breaker.closed for breaker in breakers for pole in range(3)}


@lru_cache(64)  # a sweep's scenarios ask of the same few circuits, and SciPy is slow to begin
def _parts(pairs: bytes, size: int) -> NDArray[np.int_]:
    ends = np.frombuffer(pairs, np.intc).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(ends.shape[1]), ends), shape=(size, size))
    return connected_components(graph, directed=False)[1]


class Connections:
    """One closed pole joins two buses. `trips_s` has the time at which each source that tripped did so."""

    def __init__(self, site: Site, trips_s: dict[Device, float]) -> None:
        self.trips_s = trips_s
        circuit = site.circuit
        self._circuit = circuit
        joined = [
            [node for node in device.nodes if node != GROUND]
            for device in circuit.devices
            if not isinstance(device, Switch)
        ]
        pairs = [pair for nodes in [*joined, *circuit.buses] for pair in itertools.pairwise(nodes)]
        self._fixed = _parts(np.array(pairs, np.intc).tobytes(), len(circuit.node_names))

    def parts(self, poles: Poles) -> NDArray[np.int_]:
        """The number of each node's part."""
        parts = self._fixed.copy()
        for (breaker, pole), is_closed in poles.items():
            start, end = breaker.nodes[pole::3]
            if is_closed and parts[start] != parts[end]:
                parts[parts == parts[end]] = parts[start]
        return parts

    def live(self, poles: Poles, at_s: float) -> NDArray[np.bool_]:
        """Whether each node is joined to a source."""
        parts = self.parts(poles)
        nodes = [max(source.nodes) for source in self._sources if at_s < self.trips_s.get(source, math.inf)]
        is_fed = np.zeros(len(parts), bool)
        is_fed[parts[nodes]] = True
        return is_fed[parts]

    @cached_property
    def _sources(self) -> list[Device]:
        circuit = self._circuit
        return [device for device in circuit.devices if device.source(circuit.timing).any()]
