"""Two-winding three-phase transformers."""

import cmath
import math
from typing import Literal, get_args

from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.phases import Bus

Winding = Literal["earthed", "star", "delta"]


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
    ) -> None:
        if not set(windings) <= set(get_args(Winding)):
            raise ValueError(f"{name}: each winding must be one of {', '.join(get_args(Winding))}, not {windings}")
        # Zero-sequence current needs an earthed star to flow in, and an earthed star or a delta to balance it.
        zero = (zero_leakage or leakage) if "earthed" in windings and "star" not in windings else None
        polarity = -1 if round(shift_deg / 60) % 2 else 1  # clock numbers 2, 6 and 10 reverse a winding
        first_weight = polarity / ratio if windings[0] == "earthed" else 0.0
        second_weight = 1.0 if windings[1] == "earthed" else 0.0
        turns = cmath.rect(1 / ratio, -math.radians(shift_deg))
        super().__init__(name, first, second, leakage, zero, turns, zero_weights=(first_weight, second_weight))
