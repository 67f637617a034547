"""The record's own trip: which status channel has it, and when it rose."""

import re
from typing import Any

import numpy as np

from emtlab.common.errors import InputError, suggestion
from emtlab.records.record import Record, labels

TRIP = re.compile(
    r"trip|(?<![a-z])(trp?|operate|aus)(?![a-z])|ausl[oö]s|d[ée]clench|disparo|跳闸|跳开关|永跳|三跳|跳[abc]|откл", re.I
)
# Others that have the word: supervision, blocking, a breaker's failure or its position, and commands by hand.
NO_TRIP = re.compile(
    r"block|blk|inhib|superv|circuit|coil|fail|re-?trip|ready|enabl|force|reset|perm|alarm|\bled\b|manual|"
    r"位|闭锁|失灵|手|блок|ключ|отключен\b",
    re.I,
)


def recorded_trip(record: Record, named: str | None) -> dict[str, Any] | None:
    """`channel`, and `t_s`, which is None if it never rose. Of several, the first to rise. None if there is none."""
    names = labels(record.statuses)
    if named is None:
        found = [k for k, name in enumerate(names) if TRIP.search(name) and not NO_TRIP.search(name.replace("_", " "))]
    else:
        found = [k for k, name in enumerate(names) if name.lower() == named.lower()]
        if not found:
            raise InputError(f"trip_channel: it has no status channel '{named}'.{suggestion(named, names)}")
    rises = []
    never_on = []
    for k in found:
        flags = record.statuses[k].values
        if len(rose := np.flatnonzero(flags[1:] & ~flags[:-1])):
            rises.append((int(rose[0]) + 1, k))
        elif not flags.any():
            never_on.append(k)
        elif named:
            raise InputError(f"trip_channel: '{named}' is on from the start, and never rises")
    if rises:
        sample, k = min(rises)
        return {"channel": names[k], "t_s": round(float(record.t_s[sample]), 6)}
    return {"channel": names[never_on[0]], "t_s": None} if never_on else None
