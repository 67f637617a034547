"""Which poles are open, as far as currents and voltages show it."""

from typing import NamedTuple

import numpy as np

from protection.blocks import Delay, Flags, Latch
from protection.compiled import Row, inline
from protection.loops import Members, has, only
from protection.phasor import Measurement
from protection.settings import RelaySettings
from protection.stepwise import Three, counted, latched, samples, size

DEAD_PU = 0.7
BACK_CYCLES = 6.0  # a line with reactors beats as it dies
CUT = 0.15  # of the RMS current that the DFT still holds

POLES = np.dtype([("quiet_for", "i8", 3), ("live_for", "i8", 3), ("dead", "i8")], align=True)


class Poles(NamedTuple):
    flowing: Members  # by the DFT, which takes a cycle to see a current end
    conducting: Members  # by the samples, which take a quarter
    dead: Members


@inline
def watch_poles(poles: Row, relay: Row, sizes_v: Three, phasors_a: Three, samples_a: Three) -> Poles:
    """A phase with no current and little voltage is dead, until current flows or its voltage is back for good.

    A VT on the line's side shows this. One on the bus's side does not, and then an open pole misleads no loop.
    """
    flowing = conducting = dead = 0
    for phase in range(3):
        size_a = size(phasors_a[phase])
        flows = size_a > relay.min_current_a / 2  # half a phase loop's
        low = sizes_v[phase] < DEAD_PU * relay.nominal_v
        poles.quiet_for[phase] = counted(poles.quiet_for[phase], abs(samples_a[phase]) < CUT * size_a)
        poles.live_for[phase] = counted(poles.live_for[phase], not low)
        back = flows or poles.live_for[phase] > samples(relay, BACK_CYCLES)
        flowing |= only(phase, flows)
        conducting |= only(phase, poles.quiet_for[phase] <= samples(relay, 0.25))
        dead |= only(phase, latched(has(poles.dead, phase), low, back))
    poles.dead = dead
    return Poles(flowing, conducting, dead)


class OpenPole:
    """A pole whose current has ended while another's goes on. That unbalance would look like a fault ahead."""

    def __init__(self, relay: RelaySettings, least_a: float) -> None:
        self._least_a = least_a
        self._earlier = Delay(relay.samples(1))
        self._latches = [Latch() for _ in range(3)]

    def process(self, measured: Measurement) -> Flags:
        idle = np.abs(measured.phasors_a) < self._least_a
        ended = idle & ~self._earlier.process(idle)
        resets = ~idle | idle.all(axis=1, keepdims=True)
        return np.any([latch.process(ended[:, n], resets[:, n]) for n, latch in enumerate(self._latches)], axis=0)
