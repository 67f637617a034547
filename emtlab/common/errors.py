"""The two ways a job can fail, and the wording that their messages share."""

import difflib
import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """The study, its network or a file cannot be used as given. The message names the place and the cause.

    It is a `ValueError`.
    """


class SimulationError(ArithmeticError):
    """The run failed numerically. The message gives the time and the device.

    It is an `ArithmeticError`.
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts `place` before the message of an InputError raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shortage(error: BaseException) -> str | None:
    """What the computer ran out of, in words, if that is the cause."""
    number = getattr(error, "errno", None)
    if number in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full"
    library_did_not_fit = "failed to map segment" in str(error)
    if isinstance(error, MemoryError) or number == errno.ENOMEM or library_did_not_fit:
        return "there is not enough memory; free some, or shorten the run, lengthen its step or use fewer meters"
    return None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence to append that offers the nearest choice, or lists the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.55):
        return f" Did you mean '{by_lower[near[0]]}'?"
    return f" Choose from {listing(list(by_lower.values()), most=40)}." if by_lower else ""


def listing(names: Sequence[str], most: int = 12) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    all_but_last = ", ".join(names[:-1])
    return " and ".join(part for part in (all_but_last, *names[-1:]) if part)
