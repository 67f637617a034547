"""Finds swings across the line: a real disturbance, just stable and just unstable, or failing that a forced one."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from emtlab.assessment.bench import Bench
from emtlab.assessment.prc026 import SEPARATION_DEG
from emtlab.assessment.scenario import AT_S, Scenario, names_of, stages_s
from emtlab.assessment.subject import Disturbance, End, Subject
from emtlab.assessment.trial import Trial
from emtlab.assessment.verdict import ms
from emtlab.sweep.search import Span, changes, to_try

TRIGGER = "trigger"
SHORTEST_S = 0.02  # of the disturbance
LONGEST_S = 0.8
WITHIN_S = 0.01  # between the stable one and the unstable one
RUNS_S = 1.0, 2.0, 3.2, 5.0  # after it, until synchronism is decided
SETTLED_S = 0.05  # after it, for the relay's windows to empty
BEFORE_BACKUP_S = 0.04
SLIPS_HZ = 1.0, 3.0
SWING_HZ = 0.5
CLOSE_ZONE = 2  # a swing that enters it has its centre on the line or next to it
NO_ZONE = 4


@dataclass(frozen=True)
class Swings:
    stable: list[Trial]
    unstable: list[Trial]  # the one to try faults in comes first
    untried: list[Trial]  # of the search, which failed
    disturbances: int  # how many were tried


class _Pair(NamedTuple):
    stable: list[Trial]  # the just stable run, if there is one
    unstable: Trial  # the mildest that swings as far into the zones as any
    zone: int  # how far that is, with zone 1 counted as `CLOSE_ZONE`


def begins_s(trial: Trial) -> float:
    """From when only the swing is left."""
    trigger = trial.row["faults"].get(TRIGGER)
    return 0.0 if trigger is None else (trigger["off_s"] or trial.row["duration_s"]) + SETTLED_S


def innermost_zone(subject: Subject, trial: Trial) -> int:
    """That the swing enters, at any relay."""
    entered = (
        zone
        for zone in (1, 2, 3)
        for end in subject.acting
        if trial.seen(end).picked_up_s(zone, begins_s(trial)) is not None
    )
    return next(entered, NO_ZONE)


def centre(subject: Subject, end: End, trial: Trial) -> tuple[float, float] | None:
    """When the swing passes closest to the line across its axis, and where, in line lengths from that end."""
    shares = [(t_s, complex(r, x) / subject.line_ohm) for t_s, r, x in trial.seen(end).locus if t_s >= begins_s(trial)]
    crossings = []
    for (t_s, one), (_, other) in itertools.pairwise(shares):
        if one.imag * other.imag < 0 and abs(one - other) < 2 + abs(one):
            crossings.append((t_s, (one + (other - one) * one.imag / (one.imag - other.imag)).real))
    on_line = [crossing for crossing in crossings if 0 <= crossing[1] <= 1]
    return on_line[0] if on_line else min(crossings, key=lambda crossing: abs(crossing[1] - 0.5), default=None)


def find_swings(bench: Bench) -> Swings:
    subject = bench.subject
    best: _Pair | None = None
    untried: list[Trial] = []
    count = 0
    for disturbance in subject.disturbances:
        count += 1
        search = _Search(bench, disturbance)
        pair = search.pair()
        untried += [trial for trial in search.trials.values() if not trial.ran]
        if pair and (best is None or (pair.zone, not pair.stable) < (best.zone, not best.stable)):
            best = pair
        if best and best.zone == CLOSE_ZONE and best.stable:
            break
    if best and best.stable and innermost_zone(subject, best.unstable) == 1:  # nothing could be harder
        return Swings(best.stable, [best.unstable], [], count)
    forced = bench.run(_forced(subject), "forced swings")
    if best is None:
        return Swings(forced[:1], forced[1:], untried, count)
    slips = [best.unstable, *forced[1:]] if best.zone == CLOSE_ZONE else [*forced[1:], best.unstable]
    return Swings(best.stable + forced[:1], slips, untried, count)


class _Search:
    """Over how long one disturbance lasts."""

    def __init__(self, bench: Bench, disturbance: Disturbance) -> None:
        self._bench = bench
        self._subject = bench.subject
        self._disturbance = disturbance
        self.trials: dict[float, Trial] = {}

    def pair(self) -> _Pair | None:
        longest_s = self._longest_s()
        if longest_s is None or not self._is_lost(longest_s):
            return None
        if innermost_zone(self._subject, self.trials[longest_s]) == NO_ZONE:
            return None
        span = Span(SHORTEST_S, longest_s, WITHIN_S, points=2)
        answers = {longest_s: True}
        while times_s := to_try(span, answers):
            answers |= {time_s: self._is_lost(time_s) for time_s in times_s}
        if not all(trial.ran for trial in self.trials.values()):
            return None
        stable = [self.trials[held_s] for held_s, _ in changes(span, answers)[:1] if not answers[held_s]]
        lost = [self.trials[time_s] for time_s in sorted(answers) if answers[time_s]]
        zones = [max(innermost_zone(self._subject, trial), CLOSE_ZONE) for trial in lost]
        return _Pair(stable, lost[zones.index(min(zones))], min(zones))

    def _longest_s(self) -> float | None:
        """A fault that the line's relays clear as backup leaves them no swing to see."""
        longest_s = LONGEST_S
        while longest_s > SHORTEST_S:
            trial = self._run(longest_s)
            if not trial.ran:
                return None
            trips_s = [trial.seen(end).trip_s or math.inf for end in self._subject.acting]
            if min(trips_s) >= begins_s(trial):
                return longest_s
            longest_s = round(min(min(trips_s) - AT_S, longest_s) - BEFORE_BACKUP_S, 2)
        return None

    def _is_lost(self, time_s: float) -> bool:
        return self._run(time_s).row.get("synchronism") == "lost"

    def _run(self, time_s: float) -> Trial:
        keys = self._disturbance.keys | {"at_s": AT_S, "clear_after_s": time_s}
        scenario = Scenario(
            kind="swing",
            words=f"the swing after {self._disturbance.words}, cleared in {ms(time_s)}",
            values={f"fault.{TRIGGER}.{key}": value for key, value in keys.items()},
            relays=names_of(self._subject.acting),
            stages_s=stages_s(AT_S + time_s, *RUNS_S),
            until="decided",
            watches=True,
        )
        (self.trials[time_s],) = self._bench.run([scenario], "the search for a swing")
        return self.trials[time_s]


def _forced(subject: Subject) -> list[Scenario]:
    """An oscillation, then slips, of the generation that feeds the line from one end against all the rest."""
    if len({each.pushes for each in subject.generation}) < 2:
        return []
    names = {table.bus: name for name, table in subject.quiet.source.items()}
    sign = math.copysign(1, subject.start_deg)

    def forced(words: str, lasts_s: float, **motion: float) -> Scenario:
        values: dict[str, Any] = {}
        for number, each in enumerate(subject.generation, 1):
            keys: dict[str, Any] = {"bus": each.bus} | (motion if each.pushes else {})
            if each.transient_mva:
                keys["short_circuit_mva"] = each.transient_mva
            values |= {f"source.{names.get(each.bus, f'forced-{number}')}.{key}": value for key, value in keys.items()}
        ends_s = stages_s(lasts_s, 0.0)
        return Scenario("swing", words, values, names_of(subject.acting), ends_s, watches=True, facts={"forced": True})

    swing_deg = round(sign * max(SEPARATION_DEG - abs(subject.start_deg), 1.0))
    half_s = 0.5 / SWING_HZ
    out_and_back = {"swing_deg": swing_deg, "swing_hz": SWING_HZ, "until_s": half_s}
    scenarios = [forced(f"a forced swing to {SEPARATION_DEG:g}°", half_s + 0.2, **out_and_back)]
    return scenarios + [forced(f"a forced slip of {hz:g} Hz", 1.2, slip_hz=sign * hz) for hz in SLIPS_HZ]
