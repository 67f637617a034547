"""The size and construction of a UPFC."""

import math
from dataclasses import dataclass
from typing import Literal

from emt.phases import PEAK_PER_LINE_RMS

Mode = Literal["upfc", "injection", "statcom", "sssc"]

SHUNT_DEPTH = math.cos(math.pi / 48)  # what its fixed dead angle leaves of the fundamental
FUNDAMENTAL_PER_DC = 2 / math.pi * math.cos(math.pi / 24)  # Zhou's eq. 1, at zero dead angle


@dataclass(frozen=True)
class Ratings:
    """Each converter and each transformer is rated `rating_mva`. Voltages are line to line."""

    mode: Mode
    line_kv: float
    rating_mva: float
    series_kv: float  # the series transformer's line side
    converter_kv: float  # the converter side of both transformers
    transformer_pu: complex  # leakage impedance, converter losses included
    series_zero_pu: complex  # what zero-sequence current meets in the series transformer
    shunt_earthed: bool
    dc_capacitance_f: float

    @property
    def has_shunt(self) -> bool:
        return self.mode != "sssc"

    @property
    def has_series(self) -> bool:
        return self.mode != "statcom"

    @property
    def base_v(self) -> float:
        return self.line_kv * 1e3 * PEAK_PER_LINE_RMS

    @property
    def base_ohm(self) -> float:
        return self.line_kv**2 / self.rating_mva

    @property
    def base_a(self) -> float:
        return self.base_v / self.base_ohm

    @property
    def base_dc_v(self) -> float:
        """The DC voltage at which the shunt converter makes nominal voltage."""
        return self.converter_kv * 1e3 * PEAK_PER_LINE_RMS / (FUNDAMENTAL_PER_DC * SHUNT_DEPTH)

    @property
    def series_ratio(self) -> float:
        return self.series_kv / self.line_kv

    @property
    def winding_v(self) -> float:
        """The peak of the series winding's rated voltage."""
        return self.base_v * self.series_ratio

    @property
    def winding_a(self) -> float:
        """The peak of its rated current."""
        return self.base_a / self.series_ratio

    @property
    def series_per_dc_pu(self) -> float:
        """The series voltage at zero dead angle, for each per unit of DC voltage."""
        return self.series_ratio / SHUNT_DEPTH

    @property
    def series_leakage_pu(self) -> complex:
        return self.transformer_pu * self.series_ratio**2
