"""A line's records from one end or two: setting them on one clock, and listing their faults."""

from dataclasses import replace
from typing import Any

from emtlab.records.faults import Disturbance
from emtlab.records.locating import Trace, locate
from protection.location import LongLine

TOGETHER_CYCLES = 0.4  # two ends find one fault's inception this close
MOST_MATCHED = 20  # disturbances at each end


def list_faults(near: list[Trace], far: list[Trace], line: LongLine | None) -> list[dict[str, Any]]:
    """Each fault's entry in summary.json. `far` is on the near end's clock, and may be empty."""
    entries = []
    for trace in near:
        if line and far:
            trace.confirm([each.onset for each in trace.disturbances if _is_hidden_fault(line, trace, each, far)])
        for fault in trace.faults:
            inception_s = float(trace.t_s[fault.onset])
            entry: dict[str, Any] = {
                "type": fault.kind,
                "inception_s": round(inception_s, 6),
                "cleared_s": None if fault.end is None else round(float(trace.t_s[fault.end]), 6),
            }
            if line:
                other = _covering(far, inception_s)
                found = locate(line, trace, fault, other)
                if far and not other:
                    found.doubts.append("the far record does not cover it")
                position = None if found.position is None else round(found.position, 4)
                entry |= {"position": position, "where": found.where, "ends": found.ends, "doubts": found.doubts}
            entries.append(entry)
    return entries


def _covering(traces: list[Trace], t_s: float) -> Trace | None:
    return next((each for each in traces if each.t_s[0] <= t_s <= each.t_s[-1]), None)


def _is_hidden_fault(line: LongLine, near: Trace, disturbance: Disturbance, far: list[Trace]) -> bool:
    """Through a resistance, or at a weak end, a fault can look like load. Both ends show that the line takes it."""
    other = _covering(far, near.t_s[disturbance.onset])
    if disturbance.is_fault or disturbance.kind == "inrush" or not other:
        return False
    return locate(line, near, replace(disturbance, kind=disturbance.phases), other).inside


def matching_offset_s(near: list[Trace], far: list[Trace], stated_s: float, frequency_hz: float) -> float:
    """How much later the far record starts: `stated_s`, unless another time brings more of their faults together."""
    ours = _moments(near)
    theirs = _moments(far)
    within_s = TOGETHER_CYCLES / frequency_hz

    def agreement(offset_s: float) -> int:
        return sum(
            (own.is_fault + other.is_fault) * (1 + (own.phases == other.phases))
            for own_s, own in ours
            for other_s, other in theirs
            if abs(own_s - other_s - offset_s) < within_s
        )

    if agreement(stated_s):
        return stated_s
    offsets_s = [own_s - other_s for own_s, _ in ours for other_s, _ in theirs]
    best_s = max(offsets_s, key=agreement, default=stated_s)  # of equals, the first fault in each
    return best_s if agreement(best_s) else stated_s


def _moments(traces: list[Trace]) -> list[tuple[float, Disturbance]]:
    moments = [(float(trace.t_s[each.onset]), each) for trace in traces for each in trace.disturbances]
    return sorted(moments, key=lambda moment: not moment[1].is_fault)[:MOST_MATCHED]
