"""The voltage that tells a distance element which way is ahead."""

import math

import numpy as np

from protection.blocks import Complexes, Delay, Flags, Hold, Latch, RunLength, Stretch
from protection.compiled import compiled
from protection.phasor import heading
from protection.settings import RelaySettings

USABLE_PU = 0.05
SUDDEN_PU = 0.03  # a bend over quarter cycles. A slip of 5 Hz makes a third of it
FADED = 4  # time constants, after which the memory holds nothing from before a fault
SEAL_CYCLES = 2.0
HEALTHY_PU = 0.7
SAME_FAULT_CYCLES = 30.0


@compiled
def _lag(kept: float, remembered_v: complex, voltages_v: Complexes) -> None:
    """In place."""
    for n in range(len(voltages_v)):
        remembered_v = voltages_v[n] = kept * remembered_v + (1 - kept) * voltages_v[n]


class Memory:
    """The positive-sequence voltage through a lag. While that voltage is too low to use, it keeps its angle."""

    def __init__(self, settings: RelaySettings) -> None:
        self._least_v = USABLE_PU * settings.nominal_v
        self._kept = math.exp(-1 / (settings.memory_s * settings.rate_hz)) if settings.memory_s else 0.0
        self._last_v: complex | None = None

    def process(self, positive_v: Complexes, inverted: Flags | bool = False) -> Complexes:
        if self._last_v is None:
            self._last_v = positive_v[0]
        # Fed with nothing, the memory fades but keeps its angle. What is left of a collapsed voltage would turn it.
        usable = ((np.abs(positive_v) > self._least_v) & np.logical_not(inverted)) | (self._kept == 0)
        remembered_v = positive_v * usable
        _lag(self._kept, self._last_v, remembered_v)
        self._last_v = remembered_v[-1]
        return remembered_v


class Inversion:
    """A fault beyond a series capacitor leaves the bus with the capacitor's voltage, which opposes the healthy one."""

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._earlier = Delay(settings.samples(SEAL_CYCLES))
        self._since_flip = RunLength(before=settings.samples(SAME_FAULT_CYCLES))
        self._quiet_before = Delay(before=True)
        self._healthy = Hold(0j)
        self._gone_for = RunLength()
        self._latch = Latch()

    def process(self, positive_v: Complexes, positive_a: Complexes, disturbed: Flags, dead: Flags) -> Flags:
        settings = self._settings
        healthy_v = HEALTHY_PU * settings.nominal_v
        earlier_v = self._earlier.process(positive_v)
        flipped = disturbed & ((positive_v * earlier_v.conj()).real < 0) & (np.abs(earlier_v) > healthy_v)
        quiet = self._since_flip.process(~flipped) >= settings.samples(SAME_FAULT_CYCLES)
        before_v = self._healthy.process(earlier_v, flipped & self._quiet_before.process(quiet))
        back = (positive_v * before_v.conj()).real > 0
        over = (np.abs(positive_v) > healthy_v) & (back | (np.abs(positive_a) < settings.max_load_a))
        # What a fault at the bus leaves can point any way, and is no capacitor's voltage.
        gone = self._gone_for.process(np.abs(positive_v) <= USABLE_PU * settings.nominal_v) >= settings.samples(1)
        return self._latch.process(flipped, resets=over | dead | gone)


class TrustedMemory:
    """The memory after a sudden change, and otherwise the voltage as it is: in a slip, a memory points astray.

    A fault may leave no voltage, or a series capacitor may invert it, while machines drift away from any memory. The
    memory then turns with the current, which seals in the direction that was found.
    """

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._memory = Memory(settings)
        self._quarter_ago = Delay(settings.samples(0.25))
        self._change_before = Delay(settings.samples(0.25), 0j)
        self._recent = Stretch(round(FADED * settings.memory_s * settings.rate_hz))
        self._inversion = Inversion(settings)
        self._collapsed = Latch()
        self._collapsed_for = RunLength()
        self._idle_for = RunLength()
        self._sealed = Hold(0j)

    def process(self, positive_v: Complexes, positive_a: Complexes) -> Complexes:
        settings = self._settings
        if not settings.memory_s:
            return positive_v
        recent = self._recent.process(self._sudden(positive_v))
        size_pu = np.abs(positive_v) / settings.nominal_v
        dead = self._idle_for.process(np.abs(positive_a) <= settings.min_current_a) >= settings.samples(SEAL_CYCLES)
        inverted = self._inversion.process(positive_v, positive_a, recent, dead)
        remembered_v = self._memory.process(positive_v, inverted)
        low = (size_pu <= USABLE_PU) | inverted
        collapsed = self._collapsed.process(recent & low, resets=~low)
        sealed = self._collapsed_for.process(collapsed) > settings.samples(SEAL_CYCLES)
        # A line that has been dead has no direction to keep, and is left with whatever voltage there is.
        lead = self._sealed.process(~dead * remembered_v * positive_a.conj(), ~sealed | dead)
        turned_v = np.where(lead == 0, positive_v, np.abs(remembered_v) * heading(lead * positive_a))
        return np.where(sealed, turned_v, np.where(recent | collapsed, remembered_v, positive_v))

    def _sudden(self, positive_v: Complexes) -> Flags:
        change_v = positive_v - self._quarter_ago.process(positive_v)
        return np.abs(change_v - self._change_before.process(change_v)) > SUDDEN_PU * self._settings.nominal_v
