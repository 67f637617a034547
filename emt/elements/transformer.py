"""Two-winding three-phase transformers."""

import cmath
import math
from typing import Literal, get_args

from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.phases import Bus

Winding = Literal["earthed", "star", "delta"]


class Transformer(CoupledBranch):
    """An ideal transformer at the first bus, then the leakage impedance, which is referred to the second bus.

    `ratio` is the first no-load voltage over the second, taps included. The second side's positive sequence lags by
    `shift_deg` and its negative sequence leads by as much. With the shift of its vector group this is exactly a bank
    of three single-phase units; any other angle makes it a phase shifter. `zero_leakage` defaults to `leakage`.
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
        zero_weights = (windings[0] == "earthed") * polarity / ratio, float(windings[1] == "earthed")
        super().__init__(
            name, first, second, leakage, zero, cmath.rect(1 / ratio, -math.radians(shift_deg)), zero_weights
        )
