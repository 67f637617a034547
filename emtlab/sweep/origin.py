"""What every task carries to its worker, so that all of a sweep's results come from one code and one set of files."""

import gc
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from emtlab.common.errors import InputError, SimulationError
from emtlab.extend.detectors import register_detector
from emtlab.sweep import code
from emtlab.sweep.digest import of_file
from protection.detectors.base import Detector

OBJECTS_BETWEEN_COLLECTIONS = 20_000


@dataclass(frozen=True)
class Origin:
    plugins: list[type[Detector]]
    files: dict[str, str]  # the fingerprint that each had as the sweep began: `Digest.files`
    code: str = field(default_factory=lambda: code.CODE)
    sweep: str = field(default_factory=lambda: uuid.uuid4().hex)  # the key to a worker's `grids_of`

    @contextmanager
    def working(self) -> Iterator[None]:
        """Goes round a worker's batch, after its heavy imports."""
        code.check_one_version()
        for plugin in self.plugins:
            register_detector(plugin)
        self._check_unchanged()
        with _rarely_collecting():
            yield
        self._check_unchanged()

    def _check_unchanged(self) -> None:
        if self.code != code.CODE:
            raise InputError("emtlab's files have changed since this sweep began, and two versions are never mixed")
        for path, fingerprint in self.files.items():
            if of_file(path) not in (fingerprint, None):  # one that is missing fails the scenarios that need it
                raise InputError(f"{path} is not what it was as the sweep began, or differs on a worker; put it back")


@contextmanager
def importing() -> Iterator[None]:
    """Goes round a worker's heavy imports. What they make is never garbage, so Python need not search it."""
    modules = len(sys.modules)
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()  # into the oldest generation, which is seldom searched
        if was_enabled:
            gc.enable()


@contextmanager
def _rarely_collecting() -> Iterator[None]:
    """Python's search for garbage goes through all that pandapower imports, and would take a twentieth of a sweep."""
    before = gc.get_threshold()
    gc.set_threshold(max(before[0], OBJECTS_BETWEEN_COLLECTIONS), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


def cause_of(error: Exception) -> tuple[str, bool]:
    """Why a scenario failed, and whether that may pass.

    A study that is refused or diverges will do so again. A lack of memory, a lost file or the like may pass.
    """
    is_known = isinstance(error, InputError | SimulationError)
    may_pass = not is_known
    cause = error.__context__
    while cause:
        may_pass |= isinstance(cause, MemoryError | OSError)
        cause = cause.__context__
    reason = str(error) if is_known else f"{type(error).__name__}: {error}".removesuffix(": ")
    return reason, may_pass
