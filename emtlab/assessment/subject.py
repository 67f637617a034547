"""What is assessed: one line with a relay at each end, and what is known of the network around it."""

from dataclasses import dataclass
from typing import Any

from emtlab.study.relays import Relay
from emtlab.study.study import StudyTables
from protection.settings import RelaySettings

LONGEST_TIMER_S = 5.0  # an element with a longer delay counts as switched off


@dataclass(frozen=True)
class Neighbour:
    """Another line at one of the line's buses."""

    label: str  # as a study takes it
    name: str  # in words
    bus: str  # its own label for the shared bus
    series_ohm: complex
    is_parallel: bool
    can_be_out: bool  # the assessed line stays live without it
    can_open: bool  # and the network stays in one piece
    zone1_share: float  # of its relay at the shared bus
    zone2_clears_s: float  # that relay's timer and breaker
    has_relay: bool  # in the study. Otherwise those two are assumed


@dataclass(frozen=True)
class End:
    bus: str
    name: str  # of its relay
    table: Relay  # with its defaults filled in, so that they hold in every scenario
    settings: RelaySettings
    is_assumed: bool  # the study has no relay here
    has_infeed: bool
    source_ohm: complex | None
    fault_ohm: float  # the network's, seen from its bus
    neighbours: list[Neighbour]
    other_feeds: list[str]  # the bus's transformers and generators, in words

    def share(self, zone: int, earth: bool = False) -> float:
        """That zone's reach, as a fraction of the line."""
        own = self.settings.zones[zone - 1]
        return abs(own.earth_ohm if earth else own.reach_ohm) / abs(self.settings.line_ohm)

    def reach_key(self, zone: int, earth: bool = False) -> str:
        of_earth = f"zone{zone}_earth_reach_ohm"
        return of_earth if earth and getattr(self.table, of_earth) else f"zone{zone}_reach_ohm"

    @property
    def slowest_s(self) -> float:
        """The longest delay of an element that looks ahead."""
        table = self.table
        delays_s = [table.zone2_delay_s, table.zone3_delay_s, table.earth_fault * table.earth_fault_delay_s]
        return max([table.zone1_delay_s, *(delay_s for delay_s in delays_s if delay_s <= LONGEST_TIMER_S)])


@dataclass(frozen=True)
class Disturbance:
    """A fault that may swing the line, but for its duration."""

    words: str
    keys: dict[str, Any]  # of its table


@dataclass(frozen=True)
class Generation:
    bus: str
    pushes: bool  # it is in the group on the first end's side, when the line is the electrical centre
    transient_mva: float | None  # a machine's short-circuit power. None for a grid


@dataclass(frozen=True)
class Subject:
    label: str  # of the line, as a study takes it
    name: str  # in words
    ends: tuple[End, End]  # positions count from the first
    line_ohm: complex
    kv: float
    rated_a: float | None
    can_close: bool  # a load flow exists without it, so it can be switched in
    has_upfc: bool  # on the line itself
    quiet: StudyTables  # the network with nothing happening, and no relay
    as_given: StudyTables  # with the study's own events
    upfc_steps: dict[str, dict[str, float]]  # a step of each running UPFC's set-point
    generation: list[Generation]
    disturbances: list[Disturbance]
    start_deg: float  # by which the source behind the first end leads the other
    warnings: list[str]
    notes: list[str]  # what was added to the study, or changed
    assumptions: list[str]

    @property
    def pilot(self) -> str:
        return self.ends[0].table.pilot

    @property
    def given(self) -> list[End]:
        return [end for end in self.ends if not end.is_assumed]

    @property
    def acting(self) -> list[End]:
        """The relays on whose security the line depends. A pilot scheme needs both."""
        return self.given if self.pilot == "none" else list(self.ends)

    @property
    def upfc_states(self) -> list[bool]:
        """Whether the UPFCs are as the study has them."""
        return [True, False] if self.upfc_steps else [True]

    @property
    def can_swing(self) -> bool:
        return len(self.generation) > 1 and all(end.source_ohm is not None for end in self.ends)

    def opposite(self, end: End) -> End:
        return self.ends[end is self.ends[0]]

    def distance(self, end: End, position: float) -> float:
        """From that end, of a position that counts from the first. It is its own inverse."""
        return position if end is self.ends[0] else round(1 - position, 6)
