"""One direction of the link between a line's two ends."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Flags, Floats

SAME_INSTANT_S = 1e-9


@dataclass(frozen=True)
class ChannelSettings:
    delay_s: float
    fails_at_s: float = math.inf
    returns_at_s: float = math.inf

    def works(self, t_s: Floats) -> Flags:
        """Whether anything arrives at these times."""
        return (t_s < self.fails_at_s - SAME_INSTANT_S) | (t_s >= self.returns_at_s - SAME_INSTANT_S)


class Channel:
    """Delivers the latest row that has had time to arrive, or zeros. The ends need not sample at the same rate."""

    def __init__(self, settings: ChannelSettings, nothing: NDArray[Any]) -> None:
        self._settings = settings
        self._sent_s = np.array([-math.inf])
        self._rows = nothing[None]

    def send(self, t_s: Floats, rows: NDArray[Any]) -> None:
        self._sent_s = np.concatenate([self._sent_s, t_s])
        self._rows = np.concatenate([self._rows, rows])

    def receive(self, t_s: Floats) -> NDArray[Any]:
        """Everything up to the last of these times must have been sent."""
        latest = np.searchsorted(self._sent_s, t_s - self._settings.delay_s + SAME_INSTANT_S) - 1
        rows = self._rows[latest]
        rows[~self._settings.works(t_s)] = 0
        self._sent_s = self._sent_s[latest[-1] :]
        self._rows = self._rows[latest[-1] :]
        return rows
