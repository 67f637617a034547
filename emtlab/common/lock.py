"""Keeps two writers out of one folder.

The lock is the system's, so it ends with its process. Unlike the `filelock` package's, its file is always removed.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from emtlab.common.errors import InputError

RETRY_S = 0.05
HELD_BY_ANOTHER = errno.EACCES, errno.EAGAIN, errno.EDEADLK


@contextmanager
def locked(path: Path, wait_s: float) -> Iterator[None]:
    """Holds the lock whose file is `path`, once any other holder has let go."""
    deadline_s = time.monotonic() + wait_s
    while (file := _try_for(path)) is None:
        if time.monotonic() >= deadline_s:
            raise InputError(f"{path.parent}: another command is writing there; wait for it, or choose another folder")
        time.sleep(RETRY_S)
    try:
        yield
    finally:
        if sys.platform == "win32":  # there an open file cannot be removed, which also protects the next holder's
            file.close()
        with suppress(OSError):
            path.unlink()
        file.close()


def _try_for(path: Path) -> BinaryIO | None:
    file = path.open("ab")
    with suppress(FileNotFoundError):
        # The last holder may have removed this file since it was opened, and then its lock means nothing.
        if _take(file) and os.path.samestat(os.fstat(file.fileno()), path.stat()):
            return file
    file.close()
    return None


def _take(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in HELD_BY_ANOTHER  # a file system that has no locks must still take results
    return True
