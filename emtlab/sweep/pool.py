"""Runs any task on batches: in this process, on the local cores, or on a dask cluster."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from emtlab.common.errors import InputError, SimulationError
from emtlab.sweep.cluster import GO_ON, Cluster, on_cluster

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
Batch = TypeVar("Batch")
Done = TypeVar("Done")


class Pool(ExitStack):
    """Its workers start with the first batch, and serve every round of work until it is closed."""

    def __init__(self, workers: int | None, scheduler: str | None) -> None:
        super().__init__()
        if workers is not None and workers < 1:
            raise InputError("workers must be at least 1")
        self._workers = workers
        self._scheduler = scheduler
        self._started: Cluster | _Cores | None = None

    def results(self, task: Callable[[Batch], Done], batches: Iterable[Batch]) -> Generator[Done, None, None]:
        """In the order that they finish. Only a few are in flight at once. A task never returns None."""
        waiting = iter(batches)
        if self._workers == 1 and not self._scheduler:
            yield from map(task, waiting)
            return
        first = next(waiting, None)
        if first is None:  # with nothing to do, start no workers
            return
        waiting = itertools.chain([first], waiting)
        workers = self._start()
        running = 0
        while True:
            for batch in itertools.islice(waiting, workers.room - running):
                workers.submit(partial(task, batch))
                running += 1
            if not running:
                return
            finished = workers.finished()
            running -= len(finished)
            yield from finished

    def _start(self) -> "Cluster | _Cores":
        if self._started is None and self._scheduler:
            self._started = self.enter_context(on_cluster(self._scheduler))
        if self._started is None:
            self._started = self.enter_context(_on_cores(self._workers))
        return self._started


class _Cores:
    def __init__(self, executor: Executor, count: int) -> None:
        self._executor = executor
        self._running: set[Future[Any]] = set()
        self.room = 3 * count

    def submit(self, job: Callable[[], Any]) -> None:
        self._running.add(self._executor.submit(job))

    def finished(self) -> list[Any]:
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
