"""One thing that happens to the assessed line, and the study that makes it happen."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from emtlab.assessment.choosing import NEVER_S, without
from emtlab.assessment.subject import End, Neighbour, Subject
from emtlab.study.pilot import PilotKeys
from emtlab.study.study import StudyTables
from emtlab.sweep.sharing import SCORED

TYPES = "AG", "BC", "BCG", "ABC"
AT_S = 0.03  # when things happen. Relays are warm from the start
ARC_PU = 0.05  # an arc's voltage, over the phase voltage
FAULT = f"fault.{SCORED}"
# A run ends at the first of its stages at which: its fault is cleared; all its relays have tripped; no timer is
# running; or its synchronism is decided.
Until = Literal["cleared", "tripped", "quiet", "decided"]


@dataclass(frozen=True)
class Scenario:
    kind: str  # the first part of its name
    words: str
    values: dict[str, Any]  # dotted keys, to set in the quiet study
    relays: tuple[str, ...]
    stages_s: tuple[float, ...]
    until: Until = "quiet"
    pilot: bool = True  # whether the relays keep theirs
    watches: bool = False  # the relays open nothing, and their impedance is traced
    as_given: bool = False  # it starts from the study with its own events
    facts: dict[str, Any] = field(default_factory=dict)  # for its judge

    def study(self, subject: Subject) -> StudyTables:
        """To its first stage."""
        relays = {}
        for end in subject.ends:
            if end.name in self.relays:
                table = end.table if self.pilot else without(end.table, *PilotKeys.model_fields)
                relays[end.name] = without(table, "breaker_time_s") if self.watches else table
        if self.watches:
            relays = {name: table.model_copy(update={"trips": False}) for name, table in relays.items()}
        base = subject.quiet
        if self.as_given:
            base = subject.as_given
            relays = _with_own_channel(base, relays)
            own = {end.name for end in subject.ends}
            relays |= {name: table for name, table in base.relay.items() if name not in own}
        title = self.words[0].upper() + self.words[1:]
        return base.model_copy(update={"relay": relays}).with_values(
            self.values | {"title": title, "duration_s": self.stages_s[0]}
        )

    def with_upfcs(self, subject: Subject, in_service: bool) -> "Scenario":
        facts = self.facts | {"upfc": in_service}
        if in_service or not subject.upfc_steps:
            return replace(self, facts=facts)
        off = {f"upfc.{name}.mode": "off" for name in subject.upfc_steps}
        return replace(self, words=f"{self.words}, with the UPFC off", values=self.values | off, facts=facts)

    def with_line_out(self, line: Neighbour | None) -> "Scenario":
        if line is None:
            return self
        out = {"switch.outage.line": line.label, "switch.outage.close_at_s": NEVER_S}
        words = f"{self.words}, with {line.name} out"
        return replace(self, words=words, values=self.values | out, facts=self.facts | {"out": line.name})


def _with_own_channel(study: StudyTables, relays: dict[str, Any]) -> dict[str, Any]:
    keys = {"channel_fails_at_s", "channel_returns_at_s"}
    outages = {name: table.model_dump(include=keys, exclude_none=True) for name, table in study.relay.items()}
    return {name: table.model_copy(update=outages.get(name, {})) for name, table in relays.items()}


def names_of(ends: list[End] | tuple[End, End]) -> tuple[str, ...]:
    return tuple(end.name for end in ends)


def stages_s(start_s: float, *after_s: float) -> tuple[float, ...]:
    return tuple(sorted({round(start_s + each_s, 3) for each_s in after_s}))


def fault_values(kind: str, resistance_ohm: float, **keys: Any) -> dict[str, Any]:
    """The dotted keys of the scenario's fault. With no resistance it is solid."""
    table = {"type": kind, "at_s": AT_S} | keys | ({"resistance_ohm": resistance_ohm} if resistance_ohm else {})
    return {f"{FAULT}.{key}": value for key, value in table.items()}


def fault_words(kind: str, resistance_ohm: float) -> str:
    return f"a {resistance_ohm:g} Ω {kind} fault" if resistance_ohm else f"a solid {kind} fault"


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def arc_ohm(subject: Subject) -> float:
    """The resistance of an arc that carries the line's least three-phase fault current, to one figure."""
    near_ohm, far_ohm = (end.fault_ohm for end in subject.ends)
    middle_ohm = (near_ohm + far_ohm) / 2 + abs(subject.line_ohm) / 4  # what two separate sources would give
    fed_twice = all(end.has_infeed for end in subject.ends)
    weakest_ohm = max(near_ohm, far_ohm, middle_ohm * fed_twice)
    return float(f"{ARC_PU * min(weakest_ohm, 100 * abs(subject.line_ohm)):.1g}")
