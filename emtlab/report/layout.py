"""Where a one-line diagram puts its buses. A place is a complex number."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from protection.blocks import Complexes, Floats

Ends = NDArray[np.int_]  # a row for each branch

ALL_PAIRS_UP_TO = 300  # buses
PIVOTS = 60  # in a larger network, each bus keeps its distance from these and from those near it
NEAR_HOPS = 3
MOST_NEAR_PAIRS = 300_000
ROUNDS = 120
STEP = 0.9  # of the way to a bus's best place, since all move at once
GOLDEN_RAD = math.pi * (3 - math.sqrt(5))  # turns by this angle never line up
BESIDE = 0.3  # of a usual branch's length


def by_topology(count: int, ends: Ends) -> Complexes:
    """Stress majorisation: buses stand as far apart as there are branches between them, as nearly as may be."""
    if count < 3:
        return np.arange(count, dtype=complex)
    graph = _joined_up(_graph(count, ends))
    pivots, hops = _pivots(graph, count if count <= ALL_PAIRS_UP_TO else PIVOTS)
    moved = np.tile(np.arange(count), len(pivots))
    other = np.repeat(pivots, count)
    wanted = hops.ravel()
    weights = count / len(pivots) / np.maximum(wanted, 1) ** 2  # a pivot speaks for the buses round it
    if len(pivots) < count:
        near = _near(graph).tocoo()
        far = wanted > NEAR_HOPS
        moved = np.r_[moved[far], near.row]
        other = np.r_[other[far], near.col]
        weights = np.r_[weights[far] * np.minimum(wanted[far] / (4 * NEAR_HOPS), 1) ** 2, 1 / near.data**2]
        wanted = np.r_[wanted[far], near.data]
    apart = moved != other
    return _level(_relax(_first_guess(hops), moved[apart], other[apart], wanted[apart], weights[apart]))


def by_coordinates(given: list[list[float] | None], ends: Ends) -> Complexes | None:
    """None unless most buses have them. The rest, and those that share a place, stand beside a neighbour."""
    places = np.array([complex(*xy) if xy else np.nan for xy in given], complex)
    known = np.isfinite(places)
    if 2 * known.sum() < len(places) or len(np.unique(places[known])) < max(len(places) / 10, 2):
        return None
    latitude = places[known].imag
    if np.abs(places[known].real).max() <= 180 and 2 * np.ptp(latitude) < abs(latitude.mean()) < 80:
        places = places.real * math.cos(math.radians(latitude.mean())) + 1j * places.imag  # they look like degrees
    lengths = np.abs(places[ends[:, 0]] - places[ends[:, 1]])
    lengths = lengths[lengths > 0]
    usual = np.median(lengths) if len(lengths) else np.abs(places[known] - places[known].mean()).max()

    graph = _joined_up(_graph(len(places), ends))
    while not known.all():
        neighbours = graph @ known.astype(float)
        reached = ~known & (neighbours > 0)
        places[reached] = (graph @ np.where(known, places, 0))[reached] / neighbours[reached]
        known |= reached
    sharing: dict[complex, int] = {}
    for bus in np.argsort([xy is None for xy in given], kind="stable"):
        cell = complex(np.round(places[bus] / usual, 2))
        earlier = sharing[cell] = sharing.get(cell, -1) + 1
        places[bus] += BESIDE * usual * math.sqrt(earlier) * np.exp(1j * GOLDEN_RAD * earlier)
    return (places - places.mean()) / usual


def _graph(count: int, ends: Ends) -> sparse.csr_array:
    both_ways = np.vstack([ends, ends[:, ::-1]]).astype(np.intc)
    graph = sparse.coo_array((np.ones(len(both_ways)), tuple(both_ways.T)), shape=(count, count)).tocsr()
    graph.data[:] = 1
    return graph


def _joined_up(graph: sparse.csr_array) -> sparse.csr_array:
    """With an unseen branch from each island to the next, so that they stand side by side."""
    islands, island_of = connected_components(graph, directed=False)
    if islands == 1:
        return graph
    count = len(island_of)
    firsts = np.unique(island_of, return_index=True)[1]
    lasts = count - 1 - np.unique(island_of[::-1], return_index=True)[1]
    return graph + _graph(count, np.column_stack([lasts[:-1], firsts[1:]]))


def _pivots(graph: sparse.csr_array, count: int) -> tuple[NDArray[np.int_], Floats]:
    """Buses that lie far apart, and the number of branches from each to every bus."""
    if count == graph.shape[0]:
        return np.arange(count), shortest_path(graph, unweighted=True)
    pivots = [0]
    hops = []
    for _ in range(count):
        hops.append(shortest_path(graph, unweighted=True, indices=pivots[-1]))
        pivots.append(int(np.min(hops, axis=0).argmax()))
    return np.array(pivots[:-1]), np.array(hops)


def _near(graph: sparse.csr_array) -> sparse.csr_array:
    """The number of branches between each two buses that are close."""
    hops = graph.copy()
    for count in range(2, NEAR_HOPS + 1):
        reached = hops.astype(bool)
        if (reached @ np.diff(graph.indptr)).sum() > 10 * MOST_NEAR_PAIRS:  # a hub joins nearly all to all
            break
        hops = hops + count * ((reached @ graph.astype(bool)) > reached).astype(float)
    return hops


def _first_guess(hops: Floats) -> Complexes:
    """Classical scaling on the pivots, and a nudge that parts buses with the same neighbours."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    sizes, axes = np.linalg.eigh(centred @ centred.T)
    x, y = (axes[:, :-3:-1] / np.maximum(sizes[:-3:-1], 1e-6) ** 0.25).T @ centred
    places = (x + 1j * y) * hops.max() / max(np.ptp(x), 1e-9)
    return places + 0.1 * np.exp(1j * GOLDEN_RAD * np.arange(len(places)))


def _relax(places: Complexes, moved: Ends, other: Ends, wanted: Floats, weights: Floats) -> Complexes:
    shares = weights / np.bincount(moved, weights)[moved]
    pull = sparse.csr_array((shares, (moved, np.arange(len(moved)))), shape=(len(places), len(moved)))
    for _ in range(ROUNDS):
        apart = places[moved] - places[other]
        places = places + STEP * (pull @ (apart * (wanted / np.maximum(np.abs(apart), 1e-9) - 1)))
    return places


def _level(places: Complexes) -> Complexes:
    """Turned to lie along the page, with the first bus on the left."""
    places = places - places.mean()
    places = places * np.exp(-0.5j * np.angle((places**2).sum()))
    return -places if places[0].real > 0 else places
