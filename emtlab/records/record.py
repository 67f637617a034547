"""A recording, whatever file it came from, and the limits on its size."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emtlab.common.errors import InputError
from emtlab.common.text import read_bytes

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

    from protection.blocks import Flags, Floats

MAX_FILE_BYTES = 10**9
MAX_CHANNELS = 10_000
MAX_VALUES = 250_000_000
FEWEST_A_CYCLE = 8  # samples; with fewer it is not a waveform


@dataclass
class Channel:
    name: str
    unit: str
    values: NDArray[Any]  # as the file has them, and NaN where they are missing
    phase: str = ""
    to_primary: float | None = None  # None if the file does not say
    skew_s: float = 0.0


@dataclass
class Record:
    """A recording, made by `read_record`. `analog` and `status` give its channels as DataFrames.

    Attributes:
        name: The station's name, or else the file's.
        t_s: Each sample's time in seconds, from 0.
        channels: The analog channels, each with a `name`, a `unit`, and `values` as the file has them.
        statuses: The on/off channels.
        frequency_hz: The nominal frequency, or None if the file does not give it.
        start: The date and time of the first sample, or None.
        notes: What was odd about the file.
        magnitudes: Flags the samples that are not of a waveform. It may be a single False.
        breaks: Flags the intervals whose length is unknown. It may be a single False.
    """

    name: str
    t_s: Floats
    channels: list[Channel]
    statuses: list[Channel]
    frequency_hz: float | None = None
    start: datetime | None = None
    notes: list[str] = field(default_factory=list)
    magnitudes: Flags | bool = False
    breaks: Flags | bool = False

    @property
    def analog(self) -> pd.DataFrame:
        """The analog channels, a column each, indexed by `t_s`. A missing value is NaN.

        Each is in its own unit, and in primary values where the file gives the ratio.
        """
        return self._frame(self.channels, [each.values * (each.to_primary or 1) for each in self.channels])

    @property
    def status(self) -> pd.DataFrame:
        """The on/off channels, a column of True and False each, indexed by `t_s`."""
        return self._frame(self.statuses, [each.values for each in self.statuses])

    def _frame(self, channels: list[Channel], columns: list[NDArray[Any]]) -> pd.DataFrame:
        import pandas as pd

        by_label = dict(zip(labels(channels), columns, strict=True))
        return pd.DataFrame(by_label, index=pd.Index(self.t_s, name="t_s"))


def labels(channels: list[Channel]) -> list[str]:
    """A repeated name gets its channel's number."""
    seen: dict[str, None] = {}
    for number, channel in enumerate(channels, 1):
        label = channel.name
        while label in seen:
            label += f" #{number}"
        seen[label] = None
    return list(seen)


def check_size(samples: int, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise InputError(f"it has {channels:,} channels, and the limit is {MAX_CHANNELS:,}")
    if samples * max(channels, 1) > MAX_VALUES:
        raise InputError(f"it has {samples:,} samples of {channels} channels, and the limit is {MAX_VALUES:,} values")


def limited_bytes(path: Path) -> bytes:
    if path.is_file() and (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(f"{path.name} has {size / 1e9:.3g} GB, and the limit is {MAX_FILE_BYTES / 1e9:g} GB")
    return read_bytes(path)


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, in any letter case."""
    if (exact := path.with_name(name)).is_file():
        return exact
    return next((each for each in sorted(path.parent.iterdir()) if each.name.lower() == name.lower()), None)
