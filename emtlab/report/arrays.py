"""The form in which a run's waveforms and a relay's signals reach a report."""

from typing import Any

from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]  # columns by name, with their times in `t_s`
