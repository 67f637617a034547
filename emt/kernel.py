"""Compiles device kernels, and caches them on disk so that a stale one cannot run."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import is_jitted
from numpy.typing import NDArray

from emt import lanes
from emt.timing import CLOCK

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Row: TypeAlias = Any  # one record, its fields read as attributes
Rows: TypeAlias = Any  # an array of records
Clock: TypeAlias = Any  # one CLOCK record

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" among the fast-math flags: the loop must still see a NaN to report it.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "_nrt": False}


def inline(function: Function) -> Function:
    """Marks a helper that kernels may call."""
    return numba.njit(forceinline=True, **OPTIONS)(function)


def compiled(function: Function) -> Function:
    """Compiles a function that Python calls. It may not allocate arrays."""
    return numba.njit(cache=_key_cache_by_sources(function), **OPTIONS)(function)


class _Announcer(event.Listener):
    told = False

    def on_start(self, event: Any) -> None:
        if not _Announcer.told:
            _Announcer.told = True
            logging.getLogger("emtlab").warning("Compiling the kernels that have not run before. They are kept.")

    def on_end(self, event: Any) -> None:
        pass


def announcing_compilation() -> AbstractContextManager[None]:
    """Tells the user, once, if anything within has to be compiled."""
    return event.install_listener("numba:compile", _Announcer())


class Kernel:
    """The compiled step of one kind of device. It is compiled, or loaded from the cache, on first use."""

    def __init__(self, function: Callable[..., None], row: np.dtype[Any], switching: bool, slow: bool = False) -> None:
        if row.itemsize % 8 or not row.isalignedstruct:
            raise ValueError(f"{function.__name__}: a row needs align=True and at least one 8-byte field")
        self.function = function
        self.row = row
        self.switching = switching
        self.slow = slow

    @cached_property
    def machine_code(self) -> Any:
        floats = types.float64[::1]
        signature = types.void(numba.from_dtype(self.row)[::1], numba.from_dtype(CLOCK), floats, floats)
        unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        return numba.njit(signature, cache=_key_cache_by_sources(self.function), **unwrapped, **OPTIONS)(self.function)

    @cached_property
    def address(self) -> int:
        """For a call by numba's own convention. Its wrapper for C would cost more than a small kernel does."""
        (result,) = self.machine_code.overloads.values()
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def step_kernel(
    row: np.dtype[Any], *, switching: bool = False, slow: bool = False
) -> Callable[[Callable[..., None]], Kernel]:
    """Declares `step(rows, clock, state, injected)`, which runs once after each solution.

    It brings its rows up to `clock.t_s` and adds their Norton currents for the step to come to `injected`.
    `state[node]` is a node's voltage, and `state[slot]` any other signal.

    Args:
        row: The structured dtype of one row, made with `align=True`.
        switching: Whether its conductance can change. Such kernels run first, before the length and method of the step
            to come are decided. Their rows have a flag `closed`, on which alone their conductance depends, and they
            set `clock.switched` when they change one.
        slow: Whether it is a control that injects nothing, and may run as seldom as every 250 µs. `clock.ahead_s` is
            then the time until its next turn.
    """
    return lambda function: Kernel(function, row, switching, slow)


def _key_cache_by_sources(function: Callable[..., Any]) -> bool:
    """Puts a digest of everything `function` uses into its name, and says whether it can be cached.

    numba names cache files after the function, and by itself watches only the function's own file.
    """
    if function.__closure__:  # made at run time, from values that no file holds
        return False
    try:
        sources = [Path(__file__).read_bytes(), Path(lanes.__file__).read_bytes(), *_sources(function, set())]
    except OSError:  # typed at a prompt
        return False
    function.__qualname__ = f"{function.__name__}_{hashlib.sha256(b''.join(sources)).hexdigest()[:16]}"
    return True


def _sources(function: Callable[..., Any], seen: set[Any]) -> list[bytes]:
    if function in seen:
        return []
    seen.add(function)
    found = [Path(inspect.getfile(function)).read_bytes()]
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module).get(name) for name in names]
    for value in values:
        if is_jitted(value):
            found += _sources(value.py_func, seen)  # type: ignore[union-attr]
        elif isinstance(value, np.ndarray):
            found.append(value.tobytes())
        elif isinstance(value, int | float | complex | tuple):  # numba freezes these into the code
            found.append(repr(value).encode())
    return found
