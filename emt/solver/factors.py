"""The nodal matrix as L D Lᵀ in blocks of a bus each, and the substitution that solves it at every step."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from emt.kernel import Floats, Rows, inline
from emt.lanes import WIDTH, Lanes, lanes_of, load, load_at, store_at
from emt.phases import Bus, nodes_of
from emt.solver.matrix import Entries, symmetric_lu

Indices: TypeAlias = NDArray[np.int_]

BLOCK = "f8", (3, WIDTH)  # by column
GROUP = np.dtype([("inverse", *BLOCK), ("nodes", "u4", 3)], align=True)  # a bus, or a lone node and earth twice
# A block of L. Its row and column are where their groups lie in the work space.
COUPLING = np.dtype([("block", *BLOCK), ("transposed", *BLOCK), ("row", "u4"), ("column", "u4")], align=True)


class Factors(NamedTuple):
    groups: Rows
    couplings: Rows  # in the order of use


@inline
def _product(block: Any, values: Floats, first: int) -> Lanes:
    of_a = values[np.uintp(first)] * load(block[0])
    of_b = values[np.uintp(first + 1)] * load(block[1])
    of_c = values[np.uintp(first + 2)] * load(block[2])
    return of_a + of_b + of_c


@inline
def substitute(groups: Rows, couplings: Rows, work: Floats, injected: Floats, state: Floats) -> None:
    """Turns the injected currents into the nodes' voltages, and clears them."""
    for number in range(len(groups)):
        a, b, c = nodes_of(groups[number].nodes)
        store_at(work, WIDTH * number, lanes_of(injected[a], injected[b], injected[c]))
    for node in range(len(injected)):
        injected[node] = 0.0
    for each in couplings:
        store_at(work, each.row, load_at(work, each.row) - _product(each.block, work, each.column))
    for number in range(len(groups)):
        store_at(work, WIDTH * number, _product(groups[number].inverse, work, WIDTH * number))
    for back in range(len(couplings)):
        each = couplings[np.uintp(len(couplings) - 1 - back)]
        store_at(work, each.column, load_at(work, each.column) - _product(each.transposed, work, each.row))
    for number in range(len(groups)):
        a, b, c = nodes_of(groups[number].nodes)
        voltages = load_at(work, WIDTH * number)
        state[a] = voltages[0]
        state[b] = voltages[1]
        state[c] = voltages[2]


def factorise(matrix: sparse.csc_array, buses: list[Bus]) -> Factors:
    nodes = _groups(matrix.shape[0], buses)
    count = len(nodes)
    rows, columns = _places(matrix, nodes)
    nodes = nodes[_sparing_order(rows // 3, columns // 3, count)]
    is_node = nodes.ravel() > 0
    rows, columns = _places(matrix, nodes)
    padded = Entries(columns * 3 * count + rows, matrix.data, 3 * count).plus_diagonal((~is_node).astype(float))
    factors = symmetric_lu(padded.csc(), "NATURAL")
    if not np.array_equal(factors.perm_r, np.arange(3 * count)):
        raise ArithmeticError("the circuit's conductance matrix has a zero pivot")

    rows, columns, lower = _blocks(factors.L, count)
    on_diagonal = rows == columns
    # Each group's own triangle moves from L into D, which leaves L with identities on its diagonal.
    untangled = _inverted_triangles(lower[on_diagonal])
    reciprocals = (is_node / factors.U.diagonal()).reshape(count, 3, 1)
    groups = np.zeros(count, GROUP)
    groups["nodes"] = nodes
    groups["inverse"][..., :3] = untangled.transpose(0, 2, 1) @ (reciprocals * untangled)

    rows = rows[~on_diagonal]
    columns = columns[~on_diagonal]
    blocks = lower[~on_diagonal] @ untangled[columns]
    couplings = np.zeros(len(rows), COUPLING)
    couplings["row"] = WIDTH * rows
    couplings["column"] = WIDTH * columns
    couplings["block"][..., :3] = blocks.transpose(0, 2, 1)
    couplings["transposed"][..., :3] = blocks
    return Factors(groups, couplings[_by_level(rows, columns, count)])


def _groups(node_count: int, buses: list[Bus]) -> Indices:
    in_buses = np.array(buses, int).reshape(-1, 3)
    lone = np.setdiff1d(np.arange(1, node_count + 1), in_buses)
    return np.vstack([in_buses, np.outer(lone, [1, 0, 0])])


def _indices(matrix: sparse.csc_array) -> tuple[Indices, Indices]:
    """Each entry's row and column."""
    return matrix.indices.astype(int), np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def _places(matrix: sparse.csc_array, nodes: Indices) -> tuple[Indices, Indices]:
    """The same, with three places to a group."""
    place_of = np.zeros(matrix.shape[0] + 1, int)
    place_of[nodes.ravel()] = np.arange(nodes.size)
    rows, columns = _indices(matrix)
    return place_of[rows + 1], place_of[columns + 1]


def _sparing_order(rows: Indices, columns: Indices, count: int) -> Indices:
    """For little fill-in, as SuperLU orders a matrix with a row a group."""
    links = Entries(columns * count + rows, np.ones(len(rows)), count).plus_diagonal(np.full(count, 1.0 * len(rows)))
    return np.argsort(symmetric_lu(links.csc()).perm_c)


def _blocks(matrix: sparse.csc_array, count: int) -> tuple[Indices, Indices, Floats]:
    """Those that hold entries, row by row."""
    rows, columns = _indices(matrix)
    places, which = np.unique(rows // 3 * count + columns // 3, return_inverse=True)
    blocks = np.zeros((len(places), 3, 3))
    blocks[which, rows % 3, columns % 3] = matrix.data
    return places // count, places % count, blocks


def _inverted_triangles(lower: Floats) -> Floats:
    """Each has ones on its diagonal, so the series of its strictly lower part ends with the square."""
    strict = lower - np.eye(3)
    return np.eye(3) - strict + strict @ strict


def _by_level(rows: Indices, columns: Indices, count: int) -> Indices:
    """Blocks of one level do not depend on each other, so the processor can overlap them. `rows` must be sorted."""
    level = [0] * count
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        level[row] = max(level[row], level[column] + 1)
    return np.argsort(np.array(level, int)[columns], kind="stable")
