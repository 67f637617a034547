"""What really happened in a scenario, from its study, its switches and its rotors. No detector has a say in this."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from emt.device import Device
from emt.phases import positive_sequence
from emt.solver.steady import SteadyState
from emtlab.model.builder import Model
from emtlab.model.faults import PlacedFault
from emtlab.model.relays.placed import PlacedRelay
from emtlab.report.arrays import Arrays
from emtlab.run.summary.connections import Connections
from emtlab.run.summary.faults import describe_faults
from emtlab.run.summary.inverters import trips_s
from emtlab.run.summary.synchronism import island_history, rotor_angles, synchronism_events
from emtlab.study.base import known
from emtlab.study.study import StudyTables
from emtlab.sweep.sharing import SCORED
from emtlab.sweep.swinging import swings_s
from protection.settings import RelaySettings

EVOLVES_S = 0.05  # a second fault on the line within this time is part of the first
PARTING_DEG = 90.0  # rotors that are still moving apart beyond this may yet slip


@dataclass(frozen=True)
class Burning:
    """A time for which a fault was fed, wherever it was."""

    from_s: float
    until_s: float  # infinite if the run ended first
    on_line: bool
    ahead: bool  # on the relay's line, at its far bus, or on a line from there


class History:
    """One run, which several variants of the scored relay may have watched."""

    def __init__(self, model: Model, waveforms: Arrays) -> None:
        self._model = model
        self._waveforms = waveforms
        connections = Connections(model.site, trips_s(model))
        islands = island_history(model, connections)
        angles = rotor_angles(model, waveforms)
        events = synchronism_events(islands, angles)
        self.swings_s = swings_s(islands, angles)
        self._stable = all(event["event"] != "pole_slip" for event in events)
        self._rotors_deg = [waveforms[key] for rotor in model.site.rotors if (key := f"{rotor}.angle_deg") in waveforms]
        fed = describe_faults(model, connections) if model.faults else {}
        spans = [(span, fault) for fault in model.faults for span in fed[fault.name]["fed_s"]]
        self._spans = sorted(spans, key=lambda each: each[0][0])
        by_switch: dict[Device, PlacedFault] = {fault.switch: fault for fault in model.faults}
        self._inceptions_s: dict[PlacedFault, float] = {}  # in their order
        for switching in model.simulation.switchings:
            if fault := by_switch.get(switching.device):
                self._inceptions_s.setdefault(fault, switching.t_s)

    def truth(self, study: StudyTables, relay: PlacedRelay, settings: RelaySettings) -> dict[str, Any]:
        disturbed = SCORED in study.fault or study.switch or any(upfc.change for upfc in study.upfc.values())
        truth: dict[str, Any] = {"kind": "disturbance" if disturbed else "swing", "stable": self._stable}
        on_line = self._on_line(relay)
        if not on_line:
            return truth
        fault, inception_s = next(iter(on_line.items()))
        letters = "".join(each.table.type for each, at_s in on_line.items() if at_s <= inception_s + EVOLVES_S)
        kind = "".join(sorted(set(letters)))
        distance = abs(fault.fraction - relay.at_far_end)
        step = int(np.searchsorted(self._waveforms["t_s"], inception_s, side="right")) - 1
        return truth | {
            "kind": "fault" if distance * abs(settings.line_ohm) <= abs(settings.zones[0].reach_ohm) else "beyond",
            "type": kind.replace("AC", "CA"),
            "inception_s": round(inception_s, 9),
            "distance": round(distance, 6),
            "angle_deg": round(float(np.ptp([wave[step] for wave in self._rotors_deg])) % 360, 1),
        }

    def _on_line(self, relay: PlacedRelay) -> dict[PlacedFault, float]:
        """The inceptions of the faults on its line, in their order."""
        return {fault: at_s for fault, at_s in self._inceptions_s.items() if fault.line == relay.line_index}

    def burning(self, relay: PlacedRelay) -> list[Burning]:
        far = relay.line.ends[not relay.at_far_end]
        spans = []
        for (from_s, until_s), fault in self._spans:
            on_line = fault.line == relay.line_index
            spans.append(Burning(from_s, math.inf if until_s is None else until_s, on_line, far in fault.points))
        return spans

    def switchings_s(self) -> list[float]:
        """When a pole moved, an inverter tripped, or a UPFC's set-point began to change."""
        model = self._model
        times_s = {each.t_s for each in model.simulation.switchings} | set(trips_s(model).values())
        times_s |= {change.at_s for upfc in model.study.upfc.values() for change in upfc.change.values()}
        return sorted(map(float, times_s))

    def may_yet_slip(self) -> bool:
        before_deg, last_deg = np.ptp([wave[-2:] - wave[0] for wave in self._rotors_deg or [np.zeros(2)]], axis=0)
        return bool(self._stable and last_deg > max(before_deg, PARTING_DEG))

    def hindrances(self, relay: PlacedRelay) -> list[str]:
        """What stands in the loop of the first fault on the line, and is known to mislead a distance relay."""
        fault = next(iter(self._on_line(relay)), None)
        if fault is None:
            return []
        table = fault.table
        found = {
            "fault resistance": table.resistance_ohm > 0.01 or table.arc_length_m is not None,
            "UPFC": any(upfc.point.end.line == relay.line_index for upfc in self._model.upfcs),
            "series capacitor": any(set(ends) & set(relay.line.ends) for _, ends in self._model.site.capacitors),
        }
        return [name for name, present in found.items() if present]


def standing_unbalance(relay: PlacedRelay, steady: SteadyState) -> dict[str, float]:
    """Negative over positive sequence at the relay, as the run starts."""
    tap = relay.taps[0]
    phasors = {"v2_percent": steady.voltages_v(tap.bus), "i2_percent": steady.currents_a(known(tap.breaker))[:3]}
    shares = {}
    for name, three in phasors.items():
        positive = abs(positive_sequence(three))
        if positive > 1e-6:
            shares[name] = round(100 * abs(positive_sequence(three[[0, 2, 1]])) / positive, 1)
    return shares
