"""`robust` as it was first released, for studies that were made with it."""

import math
from typing import ClassVar

import numpy as np

from protection.blocks import Flags, Floats
from protection.detectors.base import Decision, Defaults, Detector, surprise_taps
from protection.phasor import Measurement
from protection.selection import selected_loops

START_CYCLES = 4.5  # until its windows are full
SETTLE_CYCLES = 0.75  # an event is judged from this age
EVENT_CYCLES = 2.5  # and until this one
FLICK_CYCLES = 1.5  # a transient of the DFT is over by then
LEAK = 0.01  # of the positive sequence into the negative, in a fast slip
DEAD = 0.1  # an open pole's current, of the next phase's


class FirstRobust(Detector):
    name = "robust-1"
    finds = ("swing", "fault")
    latches = False
    index_label = "Surprise at zone 1's reach (pu)"
    defaults: ClassVar[Defaults] = {
        "event_pu": 0.05,
        "event_ratio": 3.0,
        "large_pu": 0.55,
        "unbalance_pu": 0.02,
        "on_line_pu": 0.05,
        "still_s": 2.0,
    }
    plotted = "large_pu", "event_pu"

    def process(self, measured: Measurement) -> Decision:
        picked_up = measured.picked_up
        in_zone1 = np.any(measured.loops[:, 0], axis=1)
        was_out = ~self.earlier("picked up", picked_up, EVENT_CYCLES)
        surprise_pu, sudden, from_ahead = self._surprise(measured)
        sudden &= self.started(measured, START_CYCLES)
        event = self._within("event", sudden, 2)
        settled = self.lasted("settled", event, SETTLE_CYCLES)
        ahead = self._within("ahead", sudden & from_ahead & ~settled, EVENT_CYCLES)
        large = self._within("large", sudden & (surprise_pu > self.settings["large_pu"]), EVENT_CYCLES)
        unbalanced = self._unbalanced_ahead(measured)

        drop_a = self.relay.axis * measured.positive_a
        off_v = np.abs((measured.positive_v * drop_a.conj()).imag) / np.maximum(np.abs(drop_a), 1e-300)
        off_pu = off_v / self.relay.nominal_v
        on_line = measured.picked_up & (off_pu < self.settings["on_line_pu"])

        jumped = ahead & settled & (large | unbalanced)
        proved = jumped | self.lasted("faulted loop", unbalanced & self._faulted_loop_in_zone1(measured), 0.25)
        zone1 = self.latched("zone 1", proved & (was_out | ~self._pole_is_open(measured)), resets=~in_zone1)
        # The far breaker's opening can flick an end-zone fault through zone 1, which must not cost it its backup.
        stayed = self.lasted("in zone 1", in_zone1, FLICK_CYCLES)
        backup = self.latched("backup", event & was_out, resets=~picked_up | stayed) & ~in_zone1
        # The last resort: even the slowest slip crosses the line's impedance sooner than this.
        stuck = self.lasted("on the line", on_line, self.settings["still_s"] * self.relay.frequency_hz)
        fault = zone1 | backup | stuck
        return Decision(surprise_pu, swing=picked_up, fault=fault)

    def _within(self, label: str, flags: Flags, cycles: float) -> Flags:
        """Whether `flags` have been true at any time in the last `cycles`."""
        return self.mean(label, flags.astype(int), cycles) > 0

    def _surprise(self, measured: Measurement) -> tuple[Floats, Flags, Flags]:
        """How far the voltage at zone 1's reach departs from a smooth swing, and whether suddenly and from ahead."""
        relay = self.relay
        lag = self.relay.samples(1 / 8)
        reach_ohm = self.relay.zones[0].reach_ohm
        taps = np.convolve(surprise_taps(relay), np.ones(lag) / lag) / relay.nominal_v
        middle = np.zeros(2 * lag + 1)
        middle[lag] = 1
        slope = np.zeros(2 * lag + 1)
        slope[[0, -1]] = np.array([-0.5, 0.5]) / math.sin(math.tau * lag / relay.samples_per_cycle)
        line_taps = reach_ohm.real * middle + reach_ohm.imag * slope  # R i + L di/dt
        bus_pu = self.filtered("bus", measured.samples_v, np.convolve(taps, middle))
        drop_pu = self.filtered("drop", measured.samples_a, np.convolve(taps, line_taps))

        full = self.started(measured, 1)
        energy = np.maximum(self.mean("energy", full * ((bus_pu - drop_pu) ** 2).sum(axis=1), 0.25), 0)
        usual = self.earlier("before", self.mean("usual", energy, 2), 1)  # noise, and the swing's own bend
        sudden = energy > self.settings["event_pu"] ** 2 + self.settings["event_ratio"] ** 2 * usual
        from_ahead = self.mean("direction", (bus_pu * drop_pu).sum(axis=1), 0.5) < 0
        return np.sqrt(energy), sudden, from_ahead

    def _unbalanced_ahead(self, measured: Measurement) -> Flags:
        relay = self.relay
        # A further half cycle's mean takes out most of what a slip leaks through the DFT.
        negative_a = self.mean("negative current", measured.negative_a, 0.5)
        negative_v = self.mean("negative voltage", measured.negative_v, 0.5)
        least_a = self.settings["unbalance_pu"] * relay.nominal_v / abs(relay.line_ohm)
        enough = np.abs(negative_a) > least_a + LEAK * np.abs(measured.positive_a)
        return enough & ((negative_v * (negative_a * relay.axis).conj()).real < 0)

    def _faulted_loop_in_zone1(self, measured: Measurement) -> Flags:
        earthed = np.abs(measured.phasors_a.sum(axis=1)) > 0.3 * np.abs(measured.negative_a)
        faulted = selected_loops(measured, earthed)
        return np.any(faulted & measured.loops[:, 0], axis=1)

    def _pole_is_open(self, measured: Measurement) -> Flags:
        least_a, next_a, _ = np.sort(self.mean("sizes", np.abs(measured.samples_a), 0.5)).T
        dead = least_a < np.minimum(DEAD * next_a, 2 * self.relay.min_current_a)
        return self._within("open", dead & self.started(measured, START_CYCLES), 2)
