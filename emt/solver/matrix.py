"""Assembles the nodal matrix from stamps, and factorises it into a form that the loop can substitute with."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from emt.circuit import Circuit
from emt.kernel import Floats, Rows
from emt.solver.loop import ENTRY

Stamp: TypeAlias = tuple[tuple[int, ...], NDArray[Any]]  # nodes, and the matrix over them

ROUNDING_MARGIN = 1e-15  # a few units in the last place


def assemble(stamps: Iterable[Stamp], node_count: int) -> sparse.csc_array:
    """The nodal matrix without earth's row and column, so that node n is at index n − 1."""
    rows = [np.zeros(0, int)]
    columns = [np.zeros(0, int)]
    values = [np.zeros(0)]
    for nodes, matrix in stamps:
        row, column = np.nonzero(matrix)
        rows.append(np.array(nodes, int)[row])
        columns.append(np.array(nodes, int)[column])
        values.append(matrix[row, column])
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return sparse.csc_array(entries, shape=(node_count, node_count))[1:, 1:]


@dataclass(frozen=True)
class Conductances:
    """The companion matrix, and a twin in which every device weighs the same."""

    matrix: sparse.csc_array
    structure: sparse.csc_array

    @classmethod
    def of(cls, stamps: list[Stamp], node_count: int) -> "Conductances":
        evened = [(nodes, matrix / np.trace(matrix)) for nodes, matrix in stamps if matrix.any()]
        return cls(assemble(stamps, node_count), assemble(evened, node_count))

    def __add__(self, other: "Conductances") -> "Conductances":
        return Conductances(self.matrix + other.matrix, self.structure + other.structure)


def references(conductances: Conductances, circuit: Circuit) -> sparse.csc_array:
    """Stamps that tie each floating part of the circuit to earth at one place.

    A delta winding or an opened branch has no defined voltage to earth. A single tie defines it and, having no return
    path, carries no current. Floating parts show as zero pivots of the evened matrix, where they cannot be confused
    with the gap between a closed breaker and a large reactor.
    """
    size = conductances.structure.shape[0]
    factors = _symmetric_lu(conductances.structure + 1e-13 * sparse.eye_array(size))
    floating = np.flatnonzero(np.abs(factors.U.diagonal())[factors.perm_c] < 1e-8)
    bus_of = {node: bus for bus in circuit.buses for node in bus} if len(floating) else {}
    diagonal = np.abs(conductances.matrix.diagonal())
    stamps = []
    for index in floating.tolist():
        # Tying the whole bus along the free direction keeps a floating three-phase system centred on earth.
        nodes = bus_of.get(index + 1, (index + 1,))
        free = factors.solve(np.eye(1, size, index)[0])[np.array(nodes) - 1]
        stamps.append((nodes, (diagonal[index] or 1.0) * np.outer(free, free) / (free @ free)))
    return assemble(stamps, size + 1)


def erring_lossy(matrix: sparse.csc_array) -> sparse.csc_array:
    """The matrix with its diagonal rounded up, so that rounding errors absorb energy and never make it.

    Beside a closed pole, the capacitance that earths a short, isolated line is in the diagonal's last digits. Rounded
    down, it would be a negative conductance, and the line's voltage would grow without bound.
    """
    return matrix + sparse.diags_array(ROUNDING_MARGIN * matrix.diagonal())


def factorise(matrix: sparse.csc_array) -> tuple[Rows, Floats]:
    """L D Lᵀ by node number: the entries of L in the order of use, and the reciprocals of D."""
    factors = _symmetric_lu(matrix)
    if not np.array_equal(factors.perm_r, factors.perm_c):
        raise ArithmeticError("the circuit's conductance matrix has a zero pivot")
    node = np.argsort(factors.perm_c) + 1
    lower = sparse.tril(factors.L, -1, format="csc").tocoo()
    # Entries of one level do not depend on each other, so the processor can overlap them.
    level = [0] * len(node)
    for row, column in zip(lower.row.tolist(), lower.col.tolist(), strict=True):
        level[row] = max(level[row], level[column] + 1)
    order = np.argsort(np.array(level)[lower.col], kind="stable")
    entries = np.zeros(lower.nnz, ENTRY)
    entries["row"] = node[lower.row]
    entries["column"] = node[lower.col]
    entries["value"] = lower.data
    reciprocals = np.zeros(len(node) + 1)  # earth's stays zero
    reciprocals[node] = 1 / factors.U.diagonal()
    return entries[order], reciprocals


def voltages_for(matrix: sparse.csc_array, injected_a: Floats) -> Floats:
    """One solution outside the loop. Both arrays go by node number, earth included."""
    return np.concatenate([[0.0], _symmetric_lu(matrix).solve(injected_a[1:])])


def _symmetric_lu(matrix: sparse.csc_array) -> SuperLU:
    options = {"SymmetricMode": True, "Equil": False}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, options=options)
