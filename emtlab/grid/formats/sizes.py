"""Refuses a network file that is too large, before it fills the memory."""

import contextlib
from pathlib import Path

from emtlab.common.errors import InputError
from emtlab.common.text import read_bytes

MB = 1_000_000
MOST_BUSES = 30_000


def check_size(path: Path, largest_mb: int) -> None:
    size = 0
    with contextlib.suppress(OSError, ValueError):  # reading it will say why
        size = path.stat().st_size
    if size > largest_mb * MB:
        raise InputError(f"has {size / MB:,.0f} MB, and a network of this kind can have at most {largest_mb} MB")


def check_buses(count: int) -> None:
    if count > MOST_BUSES:
        raise InputError(f"has {count:,} buses, and a network file can have at most {MOST_BUSES:,}")


def read_at_most(path: Path, largest_mb: int) -> bytes:
    check_size(path, largest_mb)
    return read_bytes(path)
