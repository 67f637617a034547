"""Users' own detectors. Their code runs only when they hand it over, never because a study names it."""

import inspect
import os
import re
import runpy
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emtlab.common.errors import InputError
from protection.detectors import DETECTORS
from protection.detectors.base import Decision, Detector
from protection.detectors.window import WindowDetector
from protection.phasor import Measurement
from protection.settings import RelaySettings
from protection.windows import Windows

RESERVED = {*DETECTORS, "none", "own"}
PLUGINS: dict[str, type[Detector]] = {}
FILES_LOADED: dict[str, None] = {}  # in order, for the commands that rerun a scenario


def register_detector(detector: type[Detector]) -> type[Detector]:
    """Makes `detector`, a subclass of `Detector`, selectable by its `name` in studies made from now on.

    It returns the class, so it can be used as a decorator. It raises `InputError` if the class's `name`, `finds` or
    `plotted` is not valid, or if the name is a built-in detector's.
    """
    if not (isinstance(detector, type) and issubclass(detector, Detector)):
        raise InputError(f"{detector!r:.80} is not a subclass of emtlab.Detector")
    name = getattr(detector, "name", None)
    finds = getattr(detector, "finds", None)
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise InputError(f"{detector.__name__} needs a name of lower-case letters, digits and hyphens")
    if name in RESERVED:
        raise InputError(f"{detector.__name__}: the name '{name}' is taken")
    if not isinstance(finds, tuple | list) or not finds or not set(finds) <= {"swing", "fault"}:
        raise InputError(f'{detector.__name__}.finds must be ("swing",), ("fault",) or ("swing", "fault")')
    if unknown := [key for key in detector.plotted if key not in detector.defaults]:
        raise InputError(f"{detector.__name__}.plotted names {unknown[0]!r}, which is not in its defaults")
    attributes = {
        "name": detector.name,
        "finds": detector.finds,
        "index_label": detector.index_label,
        "defaults": detector.defaults,
        "two_ended": detector.two_ended,
        "latches": detector.latches,
        "plotted": detector.plotted,
        "own": detector,
    }
    PLUGINS[name] = detector
    DETECTORS[name] = type(detector.__name__, (Guarded,), attributes)
    return detector


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Runs the Python file at `path`, and registers each `Detector` that it defines with a `name` of its own.

    The file runs with your rights, so load only what you trust. It raises `InputError` if the file is missing, fails,
    or defines no such detector.
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        found = runpy.run_path(os.fspath(path), run_name="emtlab_plugin").values()
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: {_in_words(error)}") from None
    classes = [each for each in found if isinstance(each, type) and issubclass(each, Detector)]
    own = [each for each in classes if each.__module__ == "emtlab_plugin" and "name" in vars(each)]
    if not own:
        raise InputError(f"{path}: it has no subclass of emtlab.Detector with a name")
    for each in own:
        register_detector(each)
    FILES_LOADED[os.fspath(path)] = None


def files_of(detector: type[Detector]) -> list[Path]:
    """Its `files`. A relative path may start at the file with its `process` or `score`, or at the working folder."""
    names = [detector.files] if isinstance(detector.files, str | os.PathLike) else detector.files
    if not isinstance(names, tuple | list) or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(f"{detector.__name__}.files must be a tuple of paths")
    method = detector.score if issubclass(detector, WindowDetector) else detector.process
    code = getattr(inspect.unwrap(method), "__code__", None)
    beside = Path(code.co_filename).parent if code else Path()
    paths = []
    for name in names:
        found = [path.absolute() for path in (beside / name, Path(name)) if path.is_file()]
        if not found:
            raise InputError(f"{detector.__name__}.files: there is no file {name}")
        paths.append(found[0])
    return paths


def _in_words(error: BaseException) -> str:
    """With the last line of the user's own that it came through."""
    ours = __file__, *map(inspect.getfile, (Detector, WindowDetector, Windows)), runpy.run_path.__code__.co_filename
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename not in ours]
    own = [each for each in frames if each.filename == frames[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {str(error).strip()}{where}"


class Guarded(Detector):
    """Stands in for a user's detector. If that raises or returns nonsense, this says why and stays silent."""

    own: type[Detector]
    may_pass = False  # whether the cause of its failure may be gone next time

    def __init__(self, relay: RelaySettings, given: Mapping[str, float] | None = None) -> None:
        self.relay = relay
        self.settings = dict.fromkeys(self.defaults, 0.0)
        self._shapes: dict[str, tuple[int, ...]] = {}  # of one row of each part, as it first came
        try:
            self._own = self.own(relay, given)
            self.settings = {key: float(value) for key, value in self._own.settings.items()}
        except (Exception, SystemExit) as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        self.failure = _in_words(error)
        self.may_pass = isinstance(error, MemoryError | OSError)

    def process(self, measured: Measurement) -> Decision:
        count = len(measured.t_s)
        if not self.failure:
            try:
                with np.errstate(all="ignore"):  # the copy keeps it from changing what the others see
                    return self._checked(self._own.process(measured.copy()), count)
            except (Exception, SystemExit) as error:
                self._fail(error)
        return self._silence(count)

    def _silence(self, count: int) -> Decision:
        def zeros(key: str, kind: type) -> NDArray[Any]:
            return np.zeros((count, *self._shapes.get(key, ())), kind)

        flags = {key: zeros(key, bool) for key in self.finds}
        return Decision(zeros("index", float), **flags)

    def _checked(self, decision: object, count: int) -> Decision:
        if not isinstance(decision, Decision):
            raise TypeError(f"process must return a Decision, not {type(decision).__name__}")
        parts = {key: np.array(getattr(decision, key)) for key in ("index", *self.finds)}
        for key, values in parts.items():
            shapes = [(count,)] if key == "swing" else [(count,), (count, 3)]
            if values.shape not in shapes or values.shape[1:] != self._shapes.setdefault(key, values.shape[1:]):
                raise ValueError(f"{key} must have a row for each sample, but has the shape {values.shape}")
            if key == "index" and (values.dtype.kind not in "fiu" or not np.isfinite(values).all()):
                raise ValueError("index must hold finite real numbers")
            if key != "index" and values.dtype != bool:
                raise ValueError(f"{key} must hold True or False, not {values.dtype}")
        return Decision(**parts)
