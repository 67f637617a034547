"""The companion model of R, L and C in series, which every lumped branch shares."""

import math
from dataclasses import dataclass

from emt.kernel import Complexes, Row, inline
from emt.phases import Value, scaled
from emt.timing import Timing


def _fields(kind: str) -> list[tuple[str, str]]:
    """current = gain × (across − history). The L and C terms are the resistances 2L/Δt and Δt/2C."""
    constants = [("gain_s", "f8"), ("r_ohm", "f8"), ("l_ohm", "f8"), ("c_ohm", "f8")]
    return [*constants, ("history_v", kind), ("charge_v", kind), ("current_a", kind)]  # charge: the capacitor's history


COMPANION = _fields("f8")
VECTOR_COMPANION = _fields("c16")  # three like phases, as one space vector


@inline
def advance(b: Row, across_v: Value, damping: bool) -> Value:
    """Takes the voltage now across the branch, and returns the history voltage for the step to come."""
    current_a = b.current_a = scaled(b.gain_s, across_v - b.history_v)
    capacitor_v = b.charge_v + scaled(b.c_ohm, current_a)
    if damping:
        b.charge_v = capacitor_v
        b.history_v = b.charge_v - scaled(b.l_ohm, current_a)
    else:
        inductor_v = across_v - scaled(b.r_ohm, current_a) - capacitor_v
        b.charge_v = capacitor_v + scaled(b.c_ohm, current_a)
        b.history_v = b.charge_v - scaled(b.l_ohm, current_a) - inductor_v
    return b.history_v


@dataclass(frozen=True)
class Series:
    """R, L and C in series. Leave out what is absent.

    Args:
        r_ohm: The resistance.
        l_h: The inductance, in henries.
        c_f: The capacitance, in farads. An infinite one is no capacitor.
    """

    r_ohm: float = 0.0
    l_h: float = 0.0
    c_f: float = math.inf

    def __post_init__(self) -> None:
        if not self.c_f > 0 or not math.isfinite(self.r_ohm + self.l_h) or not (self.r_ohm or self.l_h or 1 / self.c_f):
            raise ValueError(f"a branch needs a finite, non-zero impedance, not {self}")

    @classmethod
    def of(cls, impedance_ohm: complex, timing: Timing) -> "Series":
        """The R-L or R-C branch with this impedance at nominal frequency."""
        r_ohm = impedance_ohm.real
        x_ohm = impedance_ohm.imag
        if x_ohm >= 0:
            return cls(r_ohm, l_h=x_ohm / timing.omega_rad_s)
        return cls(r_ohm, c_f=-1 / (x_ohm * timing.omega_rad_s))

    def admittance_s(self, s: complex) -> complex:
        return 1 / (self.r_ohm + s * self.l_h + 1 / self.c_f / s)

    def gain_s(self, timing: Timing) -> float:
        return self.admittance_s(2 / timing.step_s).real

    def constants(self, timing: Timing) -> dict[str, float]:
        return {
            "gain_s": self.gain_s(timing),
            "r_ohm": self.r_ohm,
            "l_ohm": 2 * self.l_h / timing.step_s,
            "c_ohm": timing.step_s / (2 * self.c_f),
        }

    def setup(self, row: Row, timing: Timing) -> None:
        for field, value in self.constants(timing).items():
            row[field] = value

    def start(self, row: Row, across_v: complex | Complexes, timing: Timing) -> None:
        for field, per_volt in self.state_per_volt(timing).items():
            row[field] = (per_volt * across_v).real

    def start_vector(self, row: Row, alpha_v: complex, beta_v: complex, timing: Timing) -> None:
        """Starts a VECTOR_COMPANION from the phasors of the α and β voltages. In positive sequence β = −jα."""
        for field, per_volt in self.state_per_volt(timing).items():
            row[field] = complex((per_volt * alpha_v).real, (per_volt * beta_v).real)

    def state_per_volt(self, timing: Timing) -> dict[str, complex]:
        admittance_s = self.admittance_s(timing.s)
        return {
            "current_a": admittance_s,
            "history_v": 1 - admittance_s / self.gain_s(timing),
            "charge_v": admittance_s / self.c_f * (1 / timing.s - timing.step_s / 2),
        }
