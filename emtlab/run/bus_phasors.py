"""Every bus's positive-sequence voltage at each cycle of a run, collected from the watch on buses."""

from dataclasses import dataclass

import numpy as np

from devices.instruments.watch import phasor_history
from emt.kernel import Complexes, Floats
from emtlab.model.builder import Model


@dataclass(frozen=True)
class BusPhasors:
    """It never changes, so the forks of a run can share their past."""

    parts: tuple[tuple[Floats, Complexes], ...] = ()

    def with_latest(self, model: Model) -> "BusPhasors":
        simulation = model.simulation
        watch = model.watch.on_buses
        if watch not in simulation.circuit.devices:  # a sweep leaves it out
            return self
        after_s = self.parts[-1][0][-1] if self.parts else -1.0
        t_s, voltages_pu = phasor_history(simulation.rows(watch), after_s, simulation.circuit.timing.step_s)
        return BusPhasors((*self.parts, (t_s, voltages_pu))) if len(t_s) else self

    def joined(self) -> tuple[Floats, Complexes]:
        """The times, and the voltages by (time, row of the watch)."""
        if not self.parts:
            return np.zeros(0), np.zeros((0, 0), complex)
        return np.concatenate([t_s for t_s, _ in self.parts]), np.concatenate([each for _, each in self.parts])
