"""A relay's instrument ratios, with which a page shows secondary values."""

from dataclasses import dataclass
from typing import Any

from emtlab.report.chart import Chart

VT_SECONDARY_V = 115.0  # between phases, where no ratio is given


@dataclass(frozen=True)
class Ratios:
    """Primary over secondary."""

    vt: float
    ct: float
    vt_is_assumed: bool = False

    @classmethod
    def of(cls, relay: dict[str, Any], table: dict[str, Any]) -> "Ratios | None":
        """From a relay's entry in a run's summary, and its table in the study."""
        if "ct_a" not in relay:
            return None
        primary_a, secondary_a = relay["ct_a"]
        given = table.get("vt_ratio")
        return cls(given or 1e3 * relay["nominal_kv"] / VT_SECONDARY_V, primary_a / secondary_a, not given)

    def secondary_ohm(self, primary_ohm: float) -> float:
        return primary_ohm * self.ct / self.vt

    def offer(self, chart: Chart) -> Chart:
        """Gives each axis that is in primary values its secondary twin."""
        twins = {
            "R (Ω, primary)": ("R (Ω, secondary)", self.secondary_ohm(1.0)),
            "X (Ω, primary)": ("X (Ω, secondary)", self.secondary_ohm(1.0)),
            "Voltage (kV)": ("Voltage (V, secondary)", 1e3 / self.vt),
            "Current (kA)": ("Current (A, secondary)", 1e3 / self.ct),
        }
        for key, axis in chart.layout.items():
            if "axis" in key and (twin := twins.get(axis.get("title", {}).get("text"))):
                chart.secondary[key] = twin
        return chart
