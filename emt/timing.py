"""The time step, as devices see it before a run and during one."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

# What a kernel knows about the present instant and the step that follows it.
CLOCK = np.dtype(
    [
        ("step", "i8"),  # the last whole step reached
        ("t_s", "f8"),  # the instant whose voltages have just been solved
        ("step_s", "f8"),
        ("behind_s", "f8"),  # length of the step just taken
        ("ahead_s", "f8"),  # length of the step to come
        ("omega_rad_s", "f8"),  # nominal
        ("turn", "c16"),  # exp(jωt): the synchronous frame now ...
        ("next_turn", "c16"),  # ... and after the step to come
        ("step_turn", "c16"),  # how far it turns in a whole step
        ("slow_due", "i8"),  # the step at which the slow kernels next run
        ("midway", "?"),  # t_s lies between two whole steps
        ("damping", "?"),  # the step to come is a backward-Euler half step
        ("switched", "?"),  # a switching kernel sets this when its conductance changes
    ],
    align=True,
)


@dataclass(frozen=True)
class Timing:
    frequency_hz: float
    step_s: float

    @property
    def omega_rad_s(self) -> float:
        return 2 * math.pi * self.frequency_hz

    @property
    def z(self) -> complex:
        """How far a nominal-frequency phasor turns in one step."""
        return cmath.exp(1j * self.omega_rad_s * self.step_s)

    @property
    def s(self) -> complex:
        """jω as the trapezoidal rule sees it. Phasors solved with it start a run with no transient."""
        return 2j / self.step_s * math.tan(self.omega_rad_s * self.step_s / 2)
