"""Simulates a batch, and labels each scenario from its study and its rotors. No detector has a say in this."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from emt.kernel import Floats
from emtlab.model.builder import Builder
from emtlab.run.loop import Run
from emtlab.study.study import StudyTables
from emtlab.sweep.scenarios import FORKED, SCORED, Scenario
from protection.relay import DistanceRelay
from protection.settings import RelaySettings


@dataclass
class Trial:
    """What the scored relay was fed, from its warm-up on, and what really happened."""

    fed: Floats  # time, its own six quantities, and perhaps the far end's
    settings: RelaySettings
    truth: dict[str, Any]


def simulate(batch: list[Scenario], two_ended: bool) -> Iterator[tuple[Scenario, Trial | Exception]]:
    """Runs their shared start once, and forks at each fault. A scenario that fails yields the reason."""
    base: Run | None = None
    ordered = sorted(batch, key=lambda scenario: scenario.axes.get(FORKED, 0))
    for scenario in ordered:
        try:
            study = scenario.study()
            if base is None:
                base = _start(ordered[-1].study(), two_ended)
            run = base  # the last scenario needs no fork
            if scenario is not ordered[-1]:
                at_s = study.fault[SCORED].at_s
                base.advance(min(at_s, study.duration_s))
                run = base.fork(base.model.study.with_values({FORKED: at_s, "duration_s": study.duration_s}))
            run.advance()
            yield scenario, _trial(run)
        except Exception as error:  # whatever it is, one scenario must not stop thousands
            base = None
            yield scenario, error


def _start(study: StudyTables, two_ended: bool) -> Run:
    # Naming the two-ended detector is what gives the relay its far instruments.
    scheme = {"blocking": "none", "release": "pmu" if two_ended else "none", "out_of_step": "none"}
    study = study.with_values({f"relay.{SCORED}.{key}": value for key, value in scheme.items()})
    return Run(Builder(study).start(check_gains=False))


def _trial(run: Run) -> Trial:
    station = next(station for station in run.stations if station.placed.name == SCORED)
    result = run.outcome()
    study = run.model.study
    assert isinstance(station.relay, DistanceRelay)
    settings = station.relay.settings
    placed = station.placed
    disturbed = SCORED in study.fault or study.switch or any(upfc.change for upfc in study.upfc.values())
    truth: dict[str, Any] = {"kind": "disturbance" if disturbed else "swing", "stable": result.stable}
    if own := result.summary["relays"][SCORED]["faults"]:
        first = min(own, key=lambda fault: fault["on_s"])
        fault = next(fault for fault in run.model.faults if fault.name == first["name"])
        distance = abs(fault.fraction - placed.at_far_end)
        rotors = result.waveforms.filter(regex=r"^(machine|source)\..*\.angle_deg$")
        angles_deg = rotors.loc[: first["on_s"]].iloc[-1]
        truth |= {
            "kind": "fault" if distance * abs(settings.line_ohm) <= abs(settings.zones[0].reach_ohm) else "beyond",
            "type": first["type"],
            "inception_s": round(first["on_s"], 9),
            "distance": round(distance, 6),
            "angle_deg": round(float(np.ptp(angles_deg)) % 360, 1),
        }
    return Trial(np.vstack(station.fed), settings, truth)
