"""Compiles the loops that go sample by sample. numba is slow to import, so that waits for the first call."""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

Row: TypeAlias = Any  # one record, its fields read as attributes
Rows: TypeAlias = Any  # an array of records

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}, "_nrt": False}

_unregistered: list[Callable[..., Any]] = []
_registering = threading.Lock()


def inline(function: Function) -> Function:
    """Marks a helper that compiled functions may call. To Python it stays an ordinary function."""
    _unregistered.append(function)
    return function


def compiled(function: Function) -> Function:
    """Compiles a function that Python calls. It may not allocate arrays, and its indices are not checked."""

    @cache
    def machine_code() -> Any:
        import numba.extending

        with _registering:
            while _unregistered:
                numba.extending.register_jitable(forceinline=True, **OPTIONS)(_unregistered.pop())
        # numba names its cache after the function, and watches only that function's own file.
        function.__qualname__ = f"{function.__name__}_{_package_digest()}"
        return numba.njit(cache=True, **OPTIONS)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    return cast(Function, call)


@cache
def _package_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
