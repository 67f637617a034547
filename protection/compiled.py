"""Compiles the loops that NumPy has no quick form for. numba is slow to import, so that waits for the first call."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """The function may not allocate arrays, nor use anything from another file, which numba's cache does not watch."""

    @cache
    def machine_code() -> Any:
        import numba

        return numba.njit(cache=True, error_model="numpy", _nrt=False)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    return cast(Function, call)
