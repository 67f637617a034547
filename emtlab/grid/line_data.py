"""A pandapower line's constants, and how they divide along it."""

import math
from typing import Any, NamedTuple

import pandas as pd

from emt.elements.line import mode_of_pi
from emt.elements.wave_line import Mode
from emtlab.common.errors import InputError


def given(row: pd.Series | dict[str, Any], column: str) -> float | None:
    """An optional number of a pandapower element."""
    value = row.get(column)
    try:
        return None if value is None or pd.isna(value) else float(value)
    except (TypeError, ValueError):
        raise InputError(f"network: a value of {column} is '{value}', which is not a number") from None


class Pi(NamedTuple):
    """A whole line in one sequence, as the load flow sees it."""

    series_ohm: complex
    shunt_s: complex  # both ends together

    @classmethod
    def of(cls, line: pd.Series | dict[str, Any], frequency_hz: float, zero: str = "") -> "Pi":
        """With `zero` = "0", from the zero-sequence columns."""
        r_ohm_per_km = given(line, f"r{zero}_ohm_per_km") or 0.0
        x_ohm_per_km = given(line, f"x{zero}_ohm_per_km") or 0.0
        c_nf_per_km = given(line, f"c{zero}_nf_per_km") or 0.0
        g_us_per_km = given(line, f"g{zero}_us_per_km") or 0.0
        shunt_s_per_km = complex(g_us_per_km * 1e-6, 2 * math.pi * frequency_hz * c_nf_per_km * 1e-9)
        return cls(
            series_ohm=complex(r_ohm_per_km, x_ohm_per_km) * line["length_km"] / line["parallel"],
            shunt_s=shunt_s_per_km * line["length_km"] * line["parallel"],
        )

    @property
    def distributed(self) -> bool:
        """False for a series capacitor, and for a pi that no uniform line matches."""
        return self.series_ohm.imag > 0 and self.shunt_s.imag >= 0 and abs(self.series_ohm * self.shunt_s) < 2

    def mode(self, frequency_hz: float) -> Mode:
        return mode_of_pi(self.series_ohm, self.shunt_s.imag, frequency_hz)
