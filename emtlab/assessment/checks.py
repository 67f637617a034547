"""The table of checks. A new one is a function from a `Bench` to a `Verdict`, and a line here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from emtlab.assessment import backup, own_events, reach, screen, security, swings
from emtlab.assessment.bench import Bench
from emtlab.assessment.verdict import Verdict
from emtlab.common.errors import InputError, suggestion


class Check(NamedTuple):
    name: str
    group: str
    title: str
    judge: Callable[[Bench], Verdict]


CHECKS = [
    Check("zone1-reach", "reach", "Zone 1's reach", reach.zone1_reach),
    Check("zone2-reach", "reach", "Zone 2's reach", reach.zone2_reach),
    Check("clearing", "reach", "Clearing from both ends", reach.clearing),
    Check("load", "security", "Load", security.load),
    Check("switching", "security", "Switching", security.switching),
    Check("faults-beyond", "security", "Faults beyond the line", security.beyond),
    Check("faults-behind", "security", "Faults behind the relay", security.behind),
    Check("parallel-line", "security", "Faults on a parallel line", security.parallel),
    Check("zone2-grading", "backup", "Zone 2's grading", backup.grading),
    Check("zone3-backup", "backup", "Zone 3's backup", backup.zone3_backup),
    Check("stable-swing", "swings", "A stable swing", swings.stable_swing),
    Check("unstable-swing", "swings", "An unstable swing", swings.unstable_swing),
    Check("fault-in-swing", "swings", "Faults during a swing", swings.fault_in_swing),
    Check("prc-026", "swings", "Screen after PRC-026", screen.prc026),
    Check("own-events", "study", "The study's own events", own_events.own_events),
]


def chosen(only: Sequence[str]) -> list[Check]:
    """By their names or their groups'. With none given, all."""
    known = [name for check in CHECKS for name in (check.group, check.name)]
    for name in only:
        if name not in known:
            raise InputError(f"only: there is no check or group '{name}'.{suggestion(name, known)}")
    return [check for check in CHECKS if not only or check.name in only or check.group in only]
