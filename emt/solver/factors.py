"""The nodal matrix as L D Lᵀ in blocks of a bus each, and the substitution that solves it at every step."""

from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from emt.kernel import Floats, Rows, inline
from emt.lanes import WIDTH, Lanes, aligned, lanes_of, load, load_at, store_at
from emt.phases import nodes_of
from emt.ports import to_modes, to_phases
from emt.solver.matrix import Entries, symmetric_lu

Indices: TypeAlias = NDArray[np.int_]

BLOCK = "f8", (3, WIDTH)  # by column
PADDING = "padding", "f8", WIDTH - 1  # after two indices, so that the next row's lanes are aligned
# The work is done where a group's port has its currents.
GROUP = np.dtype([("inverse", *BLOCK), ("first_node", "u4"), ("work", "u4"), PADDING], align=True)
# A block of L. Its row and column are its groups' work.
COUPLING = np.dtype([("block", *BLOCK), ("transposed", *BLOCK), ("row", "u4"), ("column", "u4"), PADDING], align=True)
LOOSE = np.dtype([("nodes", "u4", 3), ("port", "u4")], align=True)  # a port on three nodes that are not one group


class Groups(NamedTuple):
    """In the order of their nodes. Each is a bus, or a lone node and earth twice."""

    nodes: Indices
    ports: Indices


class Factors(NamedTuple):
    groups: Rows
    couplings: Rows  # in the order of use


@inline
def _product(block: Any, values: Lanes) -> Lanes:
    return values[0] * load(block[0]) + values[1] * load(block[1]) + values[2] * load(block[2])


@inline
def _subtract(state: Floats, target: int, block: Any, source: int) -> None:
    store_at(state, target, load_at(state, target) - _product(block, load_at(state, source)))


@inline
def substitute(groups: Rows, couplings: Rows, loose: Rows, injected: Floats, state: Floats) -> float:
    """Turns the currents into the nodes and ports into their voltages, and clears those currents.

    Returns the sum of the voltages' squares.

    A group's lanes run on into the next nodes. Its blocks ignore those, and the next groups write over them.
    """
    nothing = lanes_of(0.0, 0.0, 0.0)
    for each in loose:
        currents = to_phases(load_at(state, each.port + WIDTH))
        store_at(state, each.port + WIDTH, nothing)
        for phase in range(3):
            injected[each.nodes[phase]] += currents[phase]
    for group in groups:
        store_at(state, group.work, load_at(injected, group.first_node) + to_phases(load_at(state, group.work)))
    for node in range(len(injected)):
        injected[node] = 0.0

    for each in couplings:
        _subtract(state, each.row, each.block, each.column)
    for group in groups:
        store_at(state, group.work, _product(group.inverse, load_at(state, group.work)))
    for back in range(len(couplings)):
        each = couplings[np.uintp(len(couplings) - 1 - back)]
        _subtract(state, each.column, each.transposed, each.row)

    squares = nothing
    for group in groups:
        work = group.work
        voltages = load_at(state, work)
        squares = squares + voltages * voltages
        store_at(state, group.first_node, voltages)
        store_at(state, work - WIDTH, to_modes(voltages))
        store_at(state, work, nothing)
    for each in loose:
        a, b, c = nodes_of(each.nodes)
        store_at(state, each.port, to_modes(lanes_of(state[a], state[b], state[c])))
    return squares[0] + squares[1] + squares[2]


def factorise(matrix: Entries, by_node: Groups) -> Factors:
    count = len(by_node.nodes)
    rows, columns = _places(matrix, by_node.nodes)
    order = _sparing_order((columns // 3 * count + rows // 3).tobytes(), count)
    nodes = by_node.nodes[order]
    work = by_node.ports[order] + WIDTH
    is_node = nodes.ravel() > 0
    rows, columns = _places(matrix, nodes)
    padded = Entries(columns * 3 * count + rows, matrix.values, 3 * count).plus_diagonal((~is_node).astype(float))
    factors = symmetric_lu(padded.csc(), "NATURAL")
    if not np.array_equal(factors.perm_r, np.arange(3 * count)):
        raise ArithmeticError("the circuit's conductance matrix has a zero pivot")

    rows, columns, lower = _blocks(factors.L, count)
    on_diagonal = rows == columns
    # Each group's own triangle moves from L into D, which leaves L with identities on its diagonal.
    untangled = _inverted_triangles(lower[on_diagonal])
    reciprocals = (is_node / factors.U.diagonal()).reshape(count, 3, 1)
    groups = np.zeros(count, GROUP)
    groups["first_node"][order] = nodes[:, 0]
    groups["work"][order] = work
    groups["inverse"][order, :, :3] = untangled.transpose(0, 2, 1) @ (reciprocals * untangled)

    rows = rows[~on_diagonal]
    columns = columns[~on_diagonal]
    blocks = lower[~on_diagonal] @ untangled[columns]
    couplings = np.zeros(len(rows), COUPLING)
    couplings["row"] = work[rows]
    couplings["column"] = work[columns]
    couplings["block"][..., :3] = blocks.transpose(0, 2, 1)
    couplings["transposed"][..., :3] = blocks
    return Factors(aligned(groups), aligned(couplings[_by_level(rows, columns, count)]))


def _places(matrix: Entries, nodes: Indices) -> tuple[Indices, Indices]:
    """Each entry's row and column, with three places to a group."""
    place_of = np.zeros(matrix.size + 1, int)
    place_of[nodes.ravel()] = np.arange(nodes.size)
    columns, rows = np.divmod(matrix.places, matrix.size)
    return place_of[rows + 1], place_of[columns + 1]


@lru_cache(64)  # a sweep's circuits differ in their values far more than in their shape
def _sparing_order(entries: bytes, count: int) -> Indices:
    """For little fill-in, as SuperLU orders a matrix with a row a group and an entry at each of these places."""
    places = np.frombuffer(entries, int)
    links = Entries(places, np.ones(len(places)), count).plus_diagonal(np.full(count, 1.0 * len(places)))
    return np.argsort(symmetric_lu(links.csc()).perm_c)


def _blocks(matrix: sparse.csc_array, count: int) -> tuple[Indices, Indices, Floats]:
    """Those that hold entries, row by row."""
    rows = matrix.indices.astype(int)
    columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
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
