"""A sweep's kept waveforms, as tables and arrays."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from emtlab.common.errors import InputError, suggestion
from protection.blocks import Floats
from protection.detectors.window import WindowDetector
from protection.windows import Windows, per_unit

if TYPE_CHECKING:
    import pandas as pd


class DataSet:
    """The waveforms that `validate` kept in a folder, with their labels.

    `labels` is a DataFrame with a row for each scenario, and `datasheet` a dictionary that says how they were made.

    Args:
        folder: Where a sweep ran with `keep_waveforms`.
        split: "train", "validation" or "test". By default all three.
        systems: The names of the systems to keep. By default all.
    """

    def __init__(
        self, folder: str | os.PathLike[str], split: str | None = None, systems: str | Iterable[str] | None = None
    ) -> None:
        from emtlab.sweep.datasheet import read_data_set

        self._folder = Path(folder)
        self.datasheet, labels = read_data_set(self._folder)
        if split is not None or systems is not None:
            self._check_new_enough("splits or systems")
        if systems is not None:
            labels = _having(labels, "system", [systems] if isinstance(systems, str) else list(systems))
        self.labels: pd.DataFrame = labels if split is None else _having(labels, "split", [split])

    def record(self, scenario: str) -> pd.DataFrame:
        """All that was kept of the `scenario` of this name, indexed by `t_s`, in kV and kA."""
        import pandas as pd

        if scenario not in self.labels.index:
            raise InputError(f"the data set has no scenario '{scenario}'.{suggestion(scenario, self.labels.index)}")
        with self._opened(scenario) as (_, arrays):
            return pd.DataFrame({name: arrays[name] for name in arrays if name != "label"}).set_index("t_s")

    def windows(
        self, cycles: float, points_per_cycle: int = 16, step_cycles: float = 0.5
    ) -> tuple[NDArray[np.float32], pd.DataFrame]:
        """An array by (window, point, channel), and a DataFrame with a row of labels for each window.

        A window is `cycles` long and has `points_per_cycle`, whatever the relay's rate. One ends every `step_cycles`.
        The channels are three voltages, per unit of the nominal peak, and three currents, as their drop along the line.
        """
        return self._cut((cycles, points_per_cycle, step_cycles), False, lambda windows: windows.astype(np.float32))

    def features(self, detector: type[WindowDetector]) -> tuple[Floats, pd.DataFrame]:
        """An array with a row of features for each window that `detector` would judge, and a DataFrame of labels.

        `detector` is a subclass of `WindowDetector`. It needs no weights yet, since only its `features` is called.
        """
        if not (isinstance(detector, type) and issubclass(detector, WindowDetector)):
            raise InputError(f"{detector!r:.80} is not a subclass of emtlab.WindowDetector")

        def features(windows: Floats) -> Floats:
            rows = np.asarray(detector.features(windows), float)
            if rows.shape[:1] != windows.shape[:1] or not np.isfinite(rows).all():
                raise InputError(f"{detector.__name__}.features must give a row of finite numbers for each window")
            return rows

        shape = detector.window_cycles, detector.points_per_cycle, detector.step_cycles
        return self._cut(shape, detector.only_picked_up, features)

    def _cut(
        self, shape: tuple[float, int, float], only_picked_up: bool, reduce: Callable[[Floats], NDArray[Any]]
    ) -> tuple[NDArray[Any], pd.DataFrame]:
        """A scenario at a time, so that only what `reduce` leaves of the windows is held."""
        import pandas as pd

        from emtlab.sweep.window_labels import window_labels
        from protection.journal import QUANTITIES, SAMPLE_ORDER

        self._check_new_enough("windows")
        arrays = []
        tables = []
        for scenario in self.labels.index:
            with self._opened(scenario) as (label, kept):
                relay = label["relay"]
                timeline = label["timeline"]
                t_s = kept["t_s"]
                zone = kept["zone"]
                samples = np.column_stack([kept[name] for name in QUANTITIES])[:, SAMPLE_ORDER[relay["phases"]]]
            try:
                windows = Windows(*shape, relay["samples_per_cycle"])
            except ValueError as error:
                raise InputError(str(error)) from None
            ends = windows.ends(round(t_s[0] * relay["frequency_hz"] * relay["samples_per_cycle"]), len(t_s))
            ends = ends[zone[ends] > 0] if only_picked_up else ends
            if not len(ends):
                continue
            samples_pu = per_unit(1e3 * samples.astype(float), relay["nominal_v"], relay["line_ohm"])
            arrays.append(reduce(windows.cut(samples_pu, ends)))
            labels = window_labels(timeline, t_s[ends + 1 - windows.span], t_s[ends], 1 / relay["frequency_hz"])
            tables.append(pd.DataFrame({"scenario": scenario} | labels | {"zone": zone[ends]}))
        if not arrays:
            raise InputError(f"{self._folder}: no scenario has such a window")
        return np.concatenate(arrays), pd.concat(tables, ignore_index=True)

    def _opened(self, scenario: str) -> Any:
        from emtlab.sweep import kept

        return kept.opened(self._folder / kept.FOLDER / f"{scenario}.npz")

    def _check_new_enough(self, wanted: str) -> None:
        if not self.datasheet:
            raise InputError(
                f"{self._folder}: waveforms of format 1 have no bases, events or forks, and so no {wanted}. "
                "`labels` and `record` read all that they have; for more, run the suite again into another folder"
            )


def _having(labels: pd.DataFrame, column: str, wanted: list[str]) -> pd.DataFrame:
    present = list(labels[column].unique())
    for name in wanted:
        if name not in present:
            raise InputError(f"no scenario has the {column} '{name}'. They have {', '.join(present)}")
    return labels[labels[column].isin(wanted)]
