"""Scores batches on the local cores, or on a dask cluster."""

import io
import itertools
import json
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from emtlab.common.errors import InputError, SimulationError
from emtlab.extend.detectors import register_detector
from emtlab.study.relays import Blocking
from emtlab.sweep.scenarios import Scenario
from emtlab.sweep.store import Row
from protection.blocks import Floats
from protection.detectors.base import Detector
from protection.journal import QUANTITIES

Scored = tuple[list[Row], dict[str, bytes]]  # and any waveforms, by scenario
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Task:
    schemes: dict[str, Blocking]
    plugins: list[type[Detector]]
    two_ended: bool
    keep_waveforms: bool

    def __call__(self, batch: list[Scenario]) -> Scored:
        from emtlab.sweep.judge import Judge  # only a worker needs pandapower and numba
        from emtlab.sweep.simulate import simulate

        for plugin in self.plugins:
            register_detector(plugin)
        rows = []
        waveforms = {}
        for scenario, trial in simulate(batch, self.two_ended):
            row: Row = {"scenario": scenario.name, "group": scenario.group, "axes": scenario.axes}
            rows.append(row)
            if isinstance(trial, str):
                row |= {"truth": {"kind": "failed", "error": trial}, "outcomes": {}}
                continue
            judge = Judge(trial)
            row |= {"truth": judge.truth, "outcomes": judge.outcomes(self.schemes)}
            if self.keep_waveforms:
                waveforms[scenario.name] = _packed(trial.fed, {"format": 1, "axes": scenario.axes} | judge.truth)
        return rows, waveforms


def _packed(fed: Floats, label: dict[str, Any]) -> bytes:
    names = [*QUANTITIES, *(f"far.{name}" for name in QUANTITIES)]
    file = io.BytesIO()
    arrays: dict[str, Any] = dict(zip(names, (1e-3 * fed[:, 1:].T).astype(np.float32), strict=False))
    np.savez_compressed(file, t_s=fed[:, 0], label=json.dumps(label), **arrays)
    return file.getvalue()


def scored(
    task: Task, batches: Iterable[list[Scenario]], workers: int | None, scheduler: str | None
) -> Iterator[Scored]:
    """In the order that they finish. Only a few are in flight at once."""
    waiting = iter(batches)
    first = next(waiting, None)
    if first is None:  # with nothing to do, start no workers
        return
    waiting = itertools.chain([first], waiting)
    if workers == 1 and not scheduler:
        yield from map(task, waiting)
        return
    pool = _cluster(scheduler) if scheduler else _cores(workers)
    running: set[Future[Scored]] = set()
    with pool as (executor, count):
        try:
            while True:
                for batch in itertools.islice(waiting, 3 * count - len(running)):
                    running.add(executor.submit(task, batch))
                if not running:
                    break
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        except BrokenExecutor:
            raise SimulationError("a worker died; run the same command again to go on") from None


@contextmanager
def _cores(workers: int | None) -> Iterator[tuple[Executor, int]]:
    import loky

    count = workers or loky.cpu_count()
    # The timeout ends workers whose parent was killed.
    executor = loky.ProcessPoolExecutor(count, timeout=20, env=ONE_THREAD)
    try:
        yield executor, count
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs dask: pip install distributed") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"there is no dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 2)
        except KilledWorker:
            raise SimulationError("one batch kept killing its worker; run the same command again to go on") from None
