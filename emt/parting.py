"""Poles that reach a current zero in the same step part one after another, as real ones do.

Two poles that feed an unearthed fault from a stiff source carry a huge current in opposite directions, and between them
a small one that returns to the line's far end. Their zeros are microseconds apart. Once one has parted, the other
carries all of the small current, and must wait for its zero: to part both would chop it in the line's inductance.
"""

from collections.abc import Callable

import numpy as np

from emt.elements.switch import ROUNDING
from emt.kernel import Floats, Row


def part_in_turn(poles: list[Row], voltages_v: Floats, respond: Callable[[Floats], Floats]) -> None:
    """Closes again each of these newly opened `poles` that is no longer at a zero once the earlier ones have parted.

    `respond` gives the change in the nodes' voltages for currents injected into them, with the poles as they then are.
    """
    start, end, closed_s, current_a, change_a = (
        np.array([pole[field] for pole in poles]) for field in ("start", "end", "closed_s", "current_a", "change_a")
    )
    noise_a = ROUNDING * closed_s * np.abs(voltages_v[start])
    own_change_a = np.abs(change_a)
    for pole in poles:
        pole["closed"] = True
    conducting = list(range(len(poles)))
    at_zero = conducting
    while at_zero:
        first = min(at_zero, key=lambda k: -current_a[k] / change_a[k] if change_a[k] else 0.0)
        poles[first]["closed"] = False
        conducting.remove(first)
        if not conducting:
            return
        diverted_a = np.zeros(len(voltages_v))
        diverted_a[start[first]] += 1
        diverted_a[end[first]] -= 1
        response_v = respond(diverted_a)
        share = closed_s * (response_v[start] - response_v[end])
        current_a += share * current_a[first]
        change_a += share * change_a[first]
        # Where most of the change has gone, so has the current that was passing zero. What is left is another.
        reach_a = np.where(np.abs(change_a) > own_change_a / 2, np.abs(change_a), 0.0) + noise_a
        at_zero = [k for k in conducting if abs(current_a[k]) <= reach_a[k]]
