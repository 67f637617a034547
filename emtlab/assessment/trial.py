"""A scenario with what happened in it, and how far that can be trusted."""

import math
import re
from dataclasses import dataclass, field

from emtlab.assessment.scenario import Scenario
from emtlab.assessment.subject import End
from emtlab.sweep.sharing import SCORED
from emtlab.sweep.store import Row

Spans = list[list[float]]
# Warnings that cannot turn a failure into a pass. They speak of a setting, which the checks try anyway, or of what a
# deliberately long fault or slip does to equipment. Any other, and so any that is added later, casts doubt.
HARMLESS = re.compile(
    r"The run ends (before switch|with )|Lasting over|Speed far from nominal|A DC offset kept"
    r"|Relays? (?!.* broke, and was silent)|(relay|upfc|switch|fault|source|inverter|coupling|network)\."
    r"|UPFC .*'s own keys override|The swing of the .* grows"
)
# A warning that the quiet network has already is told once, unless it says that the model is unsound.
UNSOUND = re.compile(r"The run starts|An oscillation grows|.*unstable|.* broke, and was silent")
NUMBER = re.compile(r"[-+]?\d[\d.e+-]*")


@dataclass(frozen=True)
class Seen:
    """What one relay did. Times count from the run's start."""

    trip_s: float | None
    cause: str
    zones_s: list[Spans]  # when each had picked up, blocked or not
    blocked_s: Spans
    releases_s: list[float]
    is_timing: bool  # at the end
    load_a: float  # at the start
    measured_ohm: list[float] | None = None  # in the faulted loop, before any breaker parted
    locus: list[list[float]] = field(default_factory=list)

    @property
    def zone(self) -> int | None:
        """The one whose timer tripped it."""
        found = re.match(r"zone (\d)", self.cause)
        return int(found[1]) if found else None

    @property
    def element(self) -> str:
        """What tripped it, without the loops."""
        return f"zone {self.zone}" if self.zone else self.cause

    def picked_up_s(self, zone: int, from_s: float, to_s: float = math.inf) -> float | None:
        """When that zone first had, within these times."""
        return next(
            (max(on_s, from_s) for on_s, off_s in self.zones_s[zone - 1] if off_s > from_s and on_s <= to_s), None
        )

    def was_blocked(self, from_s: float, to_s: float) -> bool:
        return any(off_s > from_s and on_s < to_s for on_s, off_s in self.blocked_s)


@dataclass(frozen=True)
class Trial:
    name: str
    scenario: Scenario
    row: Row

    @property
    def ran(self) -> bool:
        return "error" not in self.row

    @property
    def has_no_load_flow(self) -> bool:
        return "the load flow does not converge" in self.row.get("error", "")

    @property
    def on_s(self) -> float:
        """Of its fault."""
        return self.row["faults"][SCORED]["on_s"]

    @property
    def cleared_after_s(self) -> float | None:
        off_s = self.row["faults"][SCORED]["off_s"]
        return None if off_s is None else off_s - self.on_s

    def seen(self, end: End) -> Seen:
        return Seen(**self.row["relays"][end.name])

    def tripped_after_s(self, end: End) -> float | None:
        """Since its fault began. A trip before that is not for the fault, and is negative."""
        trip_s = self.seen(end).trip_s
        return None if trip_s is None else trip_s - self.on_s

    def doubt(self, told: list[str]) -> str | None:
        """Why it cannot show a pass, if so. `told` are the warnings of the quiet network."""
        if self.has_no_load_flow and "out" in self.scenario.facts:
            return f"the network has no load flow with {self.scenario.facts['out']} out, so that was not tried"
        if not self.ran:
            return f"the simulation failed: {self.row['error']}"
        familiar = {NUMBER.sub("", warning) for warning in told}
        for warning in self.row["warnings"]:
            is_new = NUMBER.sub("", warning) not in familiar
            if not HARMLESS.match(warning) and (is_new or UNSOUND.match(warning)):
                return f"the run warns: {warning}"
        return None
