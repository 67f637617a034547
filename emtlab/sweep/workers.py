"""Scores batches on the local cores, or on a dask cluster."""

import gc
import itertools
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from emtlab.common.errors import InputError, SimulationError
from emtlab.extend.detectors import register_detector
from emtlab.study.relays import Blocking
from emtlab.sweep import code
from emtlab.sweep.cluster import GO_ON, on_cluster
from emtlab.sweep.digest import of_file
from emtlab.sweep.scenarios import Scenario
from emtlab.sweep.store import Row
from protection.detectors.base import Detector

Scored = tuple[list[Row], dict[str, bytes]]  # and any waveforms, by scenario
OBJECTS_BETWEEN_COLLECTIONS = 20_000
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@contextmanager
def _rarely_collecting() -> Iterator[None]:
    """Python's search for garbage goes through all that pandapower imports, and would take a twentieth of a sweep."""
    before = gc.get_threshold()
    gc.set_threshold(max(before[0], OBJECTS_BETWEEN_COLLECTIONS), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


@dataclass(frozen=True)
class Task:
    schemes: dict[str, Blocking]
    plugins: list[type[Detector]]
    two_ended: bool
    keep_waveforms: bool
    code: str
    files: dict[str, str]  # the fingerprint that each had as the sweep began
    sweep: str = field(default_factory=lambda: uuid.uuid4().hex)

    @_rarely_collecting()
    def __call__(self, batch: list[Scenario]) -> Scored:
        from emtlab.sweep.grids import grids_of  # only a worker needs pandapower and numba
        from emtlab.sweep.judge import Judge
        from emtlab.sweep.kept import packed
        from emtlab.sweep.simulate import simulate

        code.check_one_version()
        for plugin in self.plugins:
            register_detector(plugin)
        self._check_unchanged()
        rows = []
        waveforms = {}
        for scenario, trial in simulate(batch, self.two_ended, grids_of(self.sweep)):
            row: Row = {"scenario": scenario.name, "group": scenario.group, "axes": scenario.axes}
            rows.append(row)
            if isinstance(trial, Exception):
                row |= _failure(trial)
                continue
            try:
                judge = Judge(trial)
                row |= {"truth": judge.truth, "outcomes": judge.outcomes(self.schemes)}
            except MemoryError as error:
                row |= _failure(error)
                continue
            row["may_pass"] = judge.may_pass
            if self.keep_waveforms:
                waveforms[scenario.name] = packed(scenario, trial, judge.truth)
        self._check_unchanged()
        return rows, waveforms

    def _check_unchanged(self) -> None:
        if self.code != code.CODE:
            raise InputError("emtlab's files have changed since this sweep began, and two versions are never mixed")
        for path, fingerprint in self.files.items():
            if of_file(path) not in (fingerprint, None):  # one that is missing fails the scenarios that need it
                raise InputError(f"{path} is not what it was as the sweep began, or differs on a worker; put it back")


def _failure(error: Exception) -> Row:
    """A study that is refused or diverges will do so again. A lack of memory, a lost file or the like may pass."""
    is_known = isinstance(error, InputError | SimulationError)
    may_pass = not is_known
    cause = error.__context__
    while cause:
        may_pass |= isinstance(cause, MemoryError | OSError)
        cause = cause.__context__
    reason = str(error) if is_known else f"{type(error).__name__}: {error}".removesuffix(": ")
    return {"truth": {"kind": "failed", "error": reason}, "outcomes": {}, "may_pass": may_pass}


def scored(
    task: Task, batches: Iterable[list[Scenario]], workers: int | None, scheduler: str | None
) -> Generator[Scored, None, None]:
    """In the order that they finish. Only a few are in flight at once."""
    waiting = iter(batches)
    first = next(waiting, None)
    if first is None:  # with nothing to do, start no workers
        return
    waiting = itertools.chain([first], waiting)
    if workers == 1 and not scheduler:
        yield from map(task, waiting)
        return
    with on_cluster(scheduler) if scheduler else _on_cores(workers) as pool:
        running = 0
        while True:
            for batch in itertools.islice(waiting, pool.room - running):
                pool.submit(partial(task, batch))
                running += 1
            if not running:
                break
            results = pool.finished()
            running -= len(results)
            yield from results


class _Cores:
    def __init__(self, executor: Executor, count: int) -> None:
        self._executor = executor
        self._running: set[Future[Scored]] = set()
        self.room = 3 * count

    def submit(self, job: Callable[[], Scored]) -> None:
        self._running.add(self._executor.submit(job))

    def finished(self) -> list[Scored]:
        """The results of at least one job."""
        done, self._running = wait(self._running, return_when=FIRST_COMPLETED)
        return [future.result() for future in done]


@contextmanager
def _on_cores(workers: int | None) -> Iterator[_Cores]:
    import loky

    count = workers or loky.cpu_count()
    # The timeout ends workers whose parent was killed.
    executor = loky.ProcessPoolExecutor(count, timeout=20, env=ONE_THREAD)
    try:
        yield _Cores(executor, count)
    except BrokenExecutor:
        raise SimulationError(f"a worker died; {GO_ON}") from None
    finally:
        executor.shutdown(kill_workers=True)
