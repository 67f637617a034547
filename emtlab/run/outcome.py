"""What a finished run leaves: its summary and its arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from emtlab.report.arrays import Arrays

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]
    wave_arrays: Arrays  # at each step
    relay_arrays: dict[str, Arrays]  # at each of a relay's samples, by relay
    one_line: dict[str, Any] | None = None  # for the diagram. Results of earlier releases have none

    @property
    def stable(self) -> bool:
        return self.summary["stable"]

    @property
    def waveforms(self) -> pd.DataFrame:
        return _frame(self.wave_arrays)

    @property
    def relays(self) -> dict[str, pd.DataFrame]:
        return {name: _frame(signals) for name, signals in self.relay_arrays.items()}


def _frame(arrays: Arrays) -> pd.DataFrame:
    import pandas as pd  # slow to import

    columns = {name: values for name, values in arrays.items() if name != "t_s"}
    return pd.DataFrame(columns, index=pd.Index(arrays["t_s"], name="t_s"), copy=False)
