"""Runs batches on a dask cluster, which may fail in more ways than the local cores."""

import itertools
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from emtlab.common.errors import InputError, SimulationError
from emtlab.sweep.code import CODE, version

CONNECT_S = 10
LOOKS_PER_S = 50
LONGEST_IDLE_S = 20  # with no worker at all
GO_ON = "run the same command again to go on"


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._running: set[Any] = set()
        self._staffed_s = time.monotonic()  # when it last had a worker
        self.room = 3 * max(sum(client.nthreads().values()), 2)

    def submit(self, job: Callable[[], Any]) -> None:
        import cloudpickle

        self._running.add(self._client.submit(_if_same_code(), CODE, cloudpickle.dumps(job), pure=False))

    def finished(self) -> list[Any]:
        """The results of at least one job."""
        looks = itertools.count(1)
        while not (done := {future for future in self._running if future.done()}):
            time.sleep(1 / LOOKS_PER_S)  # a future knows its state without asking the scheduler
            if next(looks) % LOOKS_PER_S == 0:
                self._check_staffed()
        self._staffed_s = time.monotonic()
        self._running -= done
        results = [future.result() for future in done]
        if None in results:
            raise InputError(
                f"a worker at {self._address} does not have this {version()}, and two versions are never mixed; "
                f"install the same on every worker, restart them, and {GO_ON}"
            )
        return results

    def _check_staffed(self) -> None:
        if self._client.status != "running":
            raise ConnectionError
        if self._client.nthreads():
            self._staffed_s = time.monotonic()
        elif time.monotonic() - self._staffed_s > LONGEST_IDLE_S:
            raise SimulationError(
                f"the scheduler at {self._address} has had no workers for {LONGEST_IDLE_S} s; start some, and {GO_ON}"
            )


def _if_same_code() -> Callable[[str, bytes], Any]:
    """A nested function is sent whole, so it runs even on a worker whose emtlab knows nothing of it."""

    def score(code: str, job: bytes) -> Any:
        import pickle

        try:
            from emtlab.sweep.code import CODE as own
        except ImportError:
            return None
        return pickle.loads(job)() if own == code else None

    return score


@contextmanager
def on_cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs dask: pip install distributed") from None
    with _silenced("distributed.client", "distributed.batched", "tornado.application"):
        try:
            client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"there is no dask scheduler at {address}: {error}") from None
        with client:
            try:
                yield Cluster(client, address)
            except KilledWorker:
                raise SimulationError(f"one batch kept killing its worker; {GO_ON}") from None
            except Exception as error:
                if client.status == "running" and not isinstance(error, OSError | CancelledError):
                    raise
                raise SimulationError(f"the scheduler at {address} was lost; once it is back, {GO_ON}") from None


@contextmanager
def _silenced(*loggers: str) -> Iterator[None]:
    """dask logs a lost scheduler with a traceback for each of its connections."""

    def nothing(record: logging.LogRecord) -> bool:
        return False

    for name in loggers:
        logging.getLogger(name).addFilter(nothing)
    try:
        yield
    finally:
        for name in loggers:
            logging.getLogger(name).removeFilter(nothing)
