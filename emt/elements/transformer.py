"""Two-winding three-phase transformers."""

import cmath
import math
from typing import Literal, get_args

from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.phases import Bus

Winding = Literal["earthed", "star", "delta"]


def clock_of(shift_deg: float) -> int:
    """The clock number that has exactly this shift. Any other angle is a phase shifter's, on a clock number of 0."""
    hours = shift_deg / 30
    return round(hours) % 12 if abs(hours - round(hours)) < 1e-6 else 0


class Transformer(CoupledBranch):
    """An ideal transformer at the first bus, then the leakage impedance.

    Args:
        name: What messages call it.
        first, second: Its buses.
        leakage: A `Series`, referred to the second bus.
        ratio: The first no-load voltage over the second, taps included.
        windings: The first and the second, each "earthed", "star" or "delta".
        shift_deg: The second side's positive sequence lags by this, and its negative sequence leads by as much. With
            the shift of its vector group it is exactly a bank of three single-phase units; any other angle makes it a
            phase shifter.
        zero_leakage: In zero sequence. By default it is `leakage`.
        clock: The vector group's clock number. Between earthed stars 2, 6 and 10 reverse the zero sequence, which a
            phase shifter's angle never does. By default it is `shift_deg` over 30° if that is whole, and otherwise 0.
    """

    def __init__(
        self,
        name: str,
        first: Bus,
        second: Bus,
        leakage: Series,
        ratio: float,
        windings: tuple[Winding, Winding] = ("earthed", "earthed"),
        shift_deg: float = 0.0,
        zero_leakage: Series | None = None,
        clock: int | None = None,
    ) -> None:
        if not set(windings) <= set(get_args(Winding)):
            raise ValueError(f"{name}: each winding must be one of {', '.join(get_args(Winding))}, not {windings}")
        # Zero-sequence current needs an earthed star to flow in, and an earthed star or a delta to balance it.
        zero = (zero_leakage or leakage) if "earthed" in windings and "star" not in windings else None
        if clock is None:
            clock = clock_of(shift_deg)
        polarity = -1 if clock % 4 == 2 else 1
        first_weight = polarity / ratio if windings[0] == "earthed" else 0.0
        second_weight = 1.0 if windings[1] == "earthed" else 0.0
        turns = cmath.rect(1 / ratio, -math.radians(shift_deg))
        super().__init__(name, first, second, leakage, zero, turns, zero_weights=(first_weight, second_weight))
