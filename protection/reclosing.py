"""From a relay's wish to trip to its breaker's poles: single-pole or three-pole tripping, and one shot of reclosing."""

import math
from dataclasses import dataclass

from protection.settings import RelaySettings

ALL_POLES = (0, 1, 2)
SETTLE_CYCLES = 2.0  # after the contacts part, until the current has ended and left the DFT


@dataclass(frozen=True)
class Command:
    t_s: float
    closes: bool
    poles: tuple[int, ...]


class Recloser:
    """Only a prompt trip is reclosed: a delayed one backs up another line, or ends a swing."""

    def __init__(self, settings: RelaySettings) -> None:
        self._reclosing = settings.reclosing
        self._settle_s = SETTLE_CYCLES / settings.frequency_hz
        self._open: tuple[int, ...] = ()
        self._deaf_until_s = -math.inf
        self._reclaim_until_s = -math.inf
        self.due_s = math.inf  # of the order to close
        self.locked_out = False

    def trip(self, t_s: float, phases: tuple[int, ...], prompt: bool) -> Command | None:
        """`phases` are the faulted ones, and none if they are not known. None if there is nothing more to open."""
        reclosing = self._reclosing
        if self.locked_out or t_s < self._deaf_until_s:
            return None
        if self._open and set(phases) <= set(self._open):  # the far end may still feed the same fault
            return None
        if not reclosing or not prompt or self._open or t_s < self._reclaim_until_s:
            self.locked_out = True
            self.due_s = math.inf
            return Command(t_s, False, ALL_POLES)
        self._open = phases if reclosing.single_pole and len(phases) == 1 else ALL_POLES
        self._deaf_until_s = t_s + reclosing.opening_s + self._settle_s
        self.due_s = t_s + reclosing.dead_s
        return Command(t_s, False, self._open)

    def reclose(self, t_s: float) -> Command:
        """Once `due_s` has come."""
        assert self._reclosing
        command = Command(t_s, True, self._open)
        self._open = ()
        self._deaf_until_s = t_s + self._reclosing.opening_s  # a trip any sooner would cross this order
        self._reclaim_until_s = t_s + self._reclosing.reclaim_s
        self.due_s = math.inf
        return command
