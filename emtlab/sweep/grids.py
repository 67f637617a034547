"""Keeps the grids that a worker has solved, for the rest of one sweep."""

from collections.abc import Callable
from functools import lru_cache

from emtlab.model.solved import Solved, solve_network
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep.sharing import fingerprint, grid_study

MOST_GRIDS = 64
MOST_BUSES = 20_000  # in all of them, which bounds the memory


class Grids:
    def __init__(self) -> None:
        self._kept: dict[str, Solved] = {}  # the least recently used first

    def solved(self, study: StudyTables) -> Solved:
        """It is solved from the very tables that it is kept under, so nothing else can make it stale."""
        bare = grid_study(study)
        natural = bare.model_copy(update={"upfc": {}})

        def place_upfcs() -> Solved:
            return self._keep("natural", natural, lambda: solve_network(natural)).with_upfcs(bare)

        return self._keep("whole", bare, place_upfcs)

    def _keep(self, stage: str, study: StudyTables, solve: Callable[[], Solved]) -> Solved:
        key = stage + fingerprint(given_keys(study))
        solved = self._kept.pop(key, None) or solve()
        self._make_room(len(solved.grid.net.bus))
        self._kept[key] = solved
        return solved

    def _make_room(self, buses: int) -> None:
        for key in list(self._kept):
            kept_buses = sum(len(each.grid.net.bus) for each in list(self._kept.values()))
            if len(self._kept) < MOST_GRIDS and kept_buses + buses <= MOST_BUSES:
                return
            self._kept.pop(key, None)


@lru_cache(1)
def grids_of(sweep: str) -> Grids:
    """Files may change between sweeps, so a new sweep starts with none. Within one, its task watches them."""
    return Grids()
