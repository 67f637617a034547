"""Warns of what a real UPFC would not have survived."""

from collections.abc import Callable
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

PIECE_STEPS = 8192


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
            found.append(self._overcurrent("the shunt converter", _peak_pu(_shunt_valves_ka, own, ratings.base_a)))
        if ratings.has_series:
            found.append(self._overcurrent("the series converter", _peak_pu(_series_valves_ka, own, ratings.winding_a)))
            what = "the series winding held"
            found.append(self._excess(what, _peak_pu(_winding_kv, own, ratings.winding_v), WINDING_PU, BRIEF_S))
        dc_pu = own["vdc_kv"] * (1e3 / ratings.base_dc_v)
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


def _shunt_valves_ka(waveforms: dict[str, Floats]) -> Floats:
    shunt_ka = _phases(waveforms, "shunt.i{}_ka")
    return shunt_ka - shunt_ka.mean(axis=0)  # zero sequence circulates in the delta


def _series_valves_ka(waveforms: dict[str, Floats]) -> Floats:
    return np.where(waveforms["bypass"], 0.0, _phases(waveforms, "line.i{}_ka"))


def _winding_kv(waveforms: dict[str, Floats]) -> Floats:
    return _phases(waveforms, "bus.v{}_kv") - _phases(waveforms, "line.v{}_kv")


def _peak_pu(phases_kilo: Callable[[dict[str, Floats]], Floats], waveforms: dict[str, Floats], base: float) -> Floats:
    """Of the highest phase at each step, from kV or kA over a base in V or A. It goes by pieces, to spare memory."""
    peak_pu = np.empty(len(waveforms["vdc_kv"]))
    for first in range(0, len(peak_pu), PIECE_STEPS):
        steps = slice(first, first + PIECE_STEPS)
        piece = {name: wave[steps] for name, wave in waveforms.items()}
        peak_pu[steps] = 1e3 * np.abs(phases_kilo(piece)).max(axis=0) / base
    return peak_pu
