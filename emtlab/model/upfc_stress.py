"""Warns of what a real UPFC would not have survived."""

from dataclasses import dataclass

import numpy as np

from emt.kernel import Floats
from emt.simulation import Simulation
from emt.timing import Timing
from emtlab.common.errors import listing
from emtlab.grid.upfc_point import OperatingPoint
from emtlab.model.site import Observed

# What is assumed of the equipment itself, whatever its protection is set to.
VALVES_PU = 3.0  # the most current that they can turn off, over its rated peak
WINDING_PU = 3.0  # the most voltage that the series winding's insulation bears
DC_HIGH_PU = 2.0
DC_LOW_PU = 0.2  # below it the gate drives have no supply
LASTING_PU = 1.5  # the most current that valves bear for longer than ...
LASTING_S = 1.0
BRIEF_S = 0.001  # a shorter excess is a wave front, which an arrester's or a winding's capacitance would round off


@dataclass(frozen=True)
class Stress:
    """An observer of one UPFC."""

    point: OperatingPoint
    protected: bool
    timing: Timing

    def __call__(self, waveforms: dict[str, Floats], simulation: Simulation) -> Observed:
        prefix = f"upfc.{self.point.name}."
        own = {name.removeprefix(prefix): wave for name, wave in waveforms.items() if name.startswith(prefix)}
        ratings = self.point.ratings
        found: list[str | None] = []
        if ratings.has_shunt:
            shunt_ka = _phases(own, "shunt.i{}_ka")
            valves_ka = shunt_ka - shunt_ka.mean(axis=0)  # zero sequence circulates in the delta
            found.append(self._overcurrent("the shunt converter", _peak(valves_ka) / ratings.base_a))
        if ratings.has_series:
            series_pu = _peak(_phases(own, "line.i{}_ka")) / ratings.winding_a
            found.append(self._overcurrent("the series converter", np.where(own["bypass"], 0.0, series_pu)))
            winding_pu = _peak(_phases(own, "bus.v{}_kv") - _phases(own, "line.v{}_kv")) / ratings.winding_v
            found.append(self._excess("the series winding held", winding_pu, WINDING_PU, BRIEF_S))
        dc_pu = 1e3 * own["vdc_kv"] / ratings.base_dc_v
        found.append(self._excess("the DC link held", dc_pu, DC_HIGH_PU, BRIEF_S))
        if (collapsed := (dc_pu < DC_LOW_PU) & (own.get("block_cause", 0) == 0)).any():
            found.append(f"the DC link collapsed at {collapsed.argmax() * self.timing.step_s:.3f} s")
        if not any(found):
            return Observed()
        cause = "Check its protection's levels" if self.protected else "Its converters never block (bypass, protection)"
        troubles = listing(list(filter(None, found)))
        return Observed(
            warnings=[f"A real UPFC would not survive this: in UPFC {self.point.name} {troubles}. {cause}."]
        )

    def _overcurrent(self, converter: str, current_pu: Floats) -> str | None:
        what = f"{converter} carried"
        return self._excess(what, current_pu, VALVES_PU, BRIEF_S) or self._excess(
            what, current_pu, LASTING_PU, LASTING_S
        )

    def _excess(self, what: str, values_pu: Floats, bearable_pu: float, bearable_s: float) -> str | None:
        """In words, if it is beyond what is bearable for longer than that in all."""
        beyond = values_pu > bearable_pu
        if beyond.sum() * self.timing.step_s <= bearable_s:
            return None
        return f"{what} up to {values_pu.max():.1f} times its rating from {beyond.argmax() * self.timing.step_s:.3f} s"


def _phases(waveforms: dict[str, Floats], pattern: str) -> Floats:
    return np.array([waveforms[pattern.format(phase)] for phase in "abc"])


def _peak(phases_kilo: Floats) -> Floats:
    """Of the highest phase at each step, from kV or kA to V or A."""
    return 1e3 * np.abs(phases_kilo).max(axis=0)
