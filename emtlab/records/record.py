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

MAX_FILE_BYTES = 10**9
MAX_CHANNELS = 10_000
MAX_VALUES = 250_000_000
FEWEST_A_CYCLE = 8  # samples; with fewer it is not a waveform


@dataclass
class Channel:
    name: str
    unit: str
    values: Any  # as the file has them, and NaN where they are missing
    phase: str = ""
    to_primary: float | None = None  # None if the file does not say
    skew_s: float = 0.0


@dataclass
class Record:
    """Made by `read_record`. `t_s` starts at 0, and `notes` say what was odd about the file."""

    name: str
    t_s: Any
    channels: list[Channel]
    statuses: list[Channel]
    frequency_hz: float | None = None
    start: datetime | None = None
    notes: list[str] = field(default_factory=list)
    magnitudes: Any = False  # flags the samples that are not of a waveform
    breaks: Any = False  # flags the intervals whose length is unknown

    @property
    def analog(self) -> pd.DataFrame:
        """Indexed by `t_s`, in primary values where the file gives the ratio, and in each channel's unit."""
        return self._frame(self.channels, [each.values * (each.to_primary or 1) for each in self.channels])

    @property
    def status(self) -> pd.DataFrame:
        return self._frame(self.statuses, [each.values for each in self.statuses])

    def _frame(self, channels: list[Channel], columns: list[Any]) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(dict(zip(labels(channels), columns, strict=True)), pd.Index(self.t_s, name="t_s"))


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
