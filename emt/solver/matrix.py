"""Assembles the nodal matrix from stamps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from emt.circuit import Circuit
from emt.kernel import Floats

Stamp: TypeAlias = tuple[tuple[int, ...], NDArray[Any]]  # nodes, and the matrix over them

ROUNDING_MARGIN = 1e-15  # a few units in the last place


@dataclass(frozen=True)
class Entries:
    """A nodal matrix without earth's row and column, so that node n is at index n − 1.

    Entries at one place add up. It stands in for SciPy's sparse sums, whose set-up costs more than a small matrix.
    """

    places: NDArray[np.int_]  # column × size + row
    values: NDArray[Any]
    size: int

    @classmethod
    def of(cls, stamps: Iterable[Stamp], node_count: int) -> "Entries":
        rows = [np.zeros(0, int)]
        columns = [np.zeros(0, int)]
        values = [np.zeros(0)]
        for nodes, matrix in stamps:
            row, column = matrix.nonzero()
            indices = np.array(nodes, int) - 1
            rows.append(indices[row])
            columns.append(indices[column])
            values.append(matrix[row, column])
        row, column, value = map(np.concatenate, (rows, columns, values))
        off_earth = (row >= 0) & (column >= 0)
        size = node_count - 1
        return cls((column * size + row)[off_earth], value[off_earth], size)

    @classmethod
    def total(cls, parts: Sequence["Entries"]) -> "Entries":
        """With one entry at each place that is not zero, in order."""
        places = np.concatenate([part.places for part in parts])
        order = places.argsort(kind="stable")  # quick, since most parts are in order
        places = places[order]
        values = np.concatenate([part.values for part in parts])[order]
        is_first = np.ones(len(places), bool)
        is_first[1:] = places[1:] != places[:-1]
        sums = np.zeros(len(places), values.dtype)
        np.add.at(sums, is_first.cumsum() - 1, values)
        kept = sums.nonzero()
        return cls(places[is_first][kept], sums[kept], parts[0].size)

    def __add__(self, other: "Entries") -> "Entries":
        return Entries.total([self, other])

    def diagonal(self) -> Floats:
        on_it = self.places % (self.size + 1) == 0
        return np.bincount(self.places[on_it] // (self.size + 1), self.values[on_it], self.size).astype(float)

    def plus_diagonal(self, values: Floats) -> "Entries":
        return self + Entries(np.arange(self.size) * (self.size + 1), values, self.size)

    def csc(self) -> sparse.csc_array:
        """Of a total."""
        starts = np.searchsorted(self.places, np.arange(self.size + 1) * self.size)
        rows = self.places % self.size
        return sparse.csc_array((self.values, rows.astype(np.intc), starts.astype(np.intc)), (self.size, self.size))


@dataclass(frozen=True)
class Conductances:
    """The companion matrix, and a twin in which every device weighs the same."""

    matrix: Entries
    structure: Entries

    @classmethod
    def of(cls, stamps: list[Stamp], node_count: int) -> "Conductances":
        evened = [(nodes, matrix / matrix.trace()) for nodes, matrix in stamps if matrix.any()]
        return cls(Entries.of(stamps, node_count), Entries.of(evened, node_count))

    @classmethod
    def total(cls, parts: Sequence["Conductances"]) -> "Conductances":
        return cls(Entries.total([part.matrix for part in parts]), Entries.total([part.structure for part in parts]))


def references(conductances: Conductances, circuit: Circuit) -> Entries:
    """Stamps that tie each floating part of the circuit to earth at one place.

    A delta winding or an opened branch has no defined voltage to earth. A single tie defines it and, having no return
    path, carries no current. Floating parts show as zero pivots of the evened matrix, where they cannot be confused
    with the gap between a closed breaker and a large reactor.
    """
    size = conductances.structure.size
    factors = symmetric_lu(conductances.structure.plus_diagonal(np.full(size, 1e-13)).csc())
    floating = np.flatnonzero(np.abs(factors.U.diagonal())[factors.perm_c] < 1e-8)
    if not len(floating):
        return Entries(floating, np.zeros(0), size)
    bus_of = {node: bus for bus in circuit.buses for node in bus}
    diagonal = np.abs(conductances.matrix.diagonal())
    stamps = []
    for index in floating.tolist():
        # Tying the whole bus along the free direction keeps a floating three-phase system centred on earth.
        nodes = bus_of.get(index + 1, (index + 1,))
        free = factors.solve(np.eye(1, size, index)[0])[np.array(nodes) - 1]
        stamps.append((nodes, (diagonal[index] or 1.0) * np.outer(free, free) / (free @ free)))
    return Entries.of(stamps, size + 1)


def erring_lossy(matrix: Entries) -> Entries:
    """The matrix with its diagonal rounded up, so that rounding errors absorb energy and never make it.

    Beside a closed pole, the capacitance that earths a short, isolated line is in the diagonal's last digits. Rounded
    down, it would be a negative conductance, and the line's voltage would grow without bound.
    """
    on_diagonal = matrix.places % (matrix.size + 1) == 0
    return Entries(matrix.places, matrix.values + ROUNDING_MARGIN * on_diagonal * matrix.values, matrix.size)


def voltages_for(matrix: Entries, injected_a: Floats) -> Floats:
    """One solution outside the loop. Both arrays go by node number, earth included."""
    return np.concatenate([[0.0], symmetric_lu(matrix.csc()).solve(injected_a[1:])])


def symmetric_lu(matrix: sparse.csc_array, ordering: str = "MMD_AT_PLUS_A") -> SuperLU:
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix, permc_spec=ordering, diag_pivot_thresh=0.0, relax=1, options=options)
