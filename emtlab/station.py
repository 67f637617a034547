"""A relay in closed loop: primary waveforms in through its instruments, and a trip out to its breaker."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.instruments.chain import MeasuringChain
from emt.device import Order
from emt.kernel import Floats
from emt.solver.steady import SteadyState
from emtlab.build.relays import PlacedRelay
from protection.detectors import DETECTORS
from protection.mho import LOOPS
from protection.relay import DistanceRelay, Trace

WARM_UP_CYCLES = 3  # of steady state before t = 0, to fill every window
QUANTITIES = "va_kv", "vb_kv", "vc_kv", "ia_ka", "ib_ka", "ic_ka"
ZERO_SEQUENCE_DROP = np.repeat([1 / 3, -1 / 3], 3)


class Station:
    def __init__(self, placed: PlacedRelay, steady: SteadyState, channels: list[str]) -> None:
        self.placed, table, timing = placed, placed.table, steady.timing
        self._columns = [channels.index(f"relay.{placed.name}.{quantity}") for quantity in QUANTITIES]
        self._across = list(map(channels.index, placed.across))
        settings = placed.settings()
        detector = (
            DETECTORS[table.blocking](settings, table.detectors[table.blocking]) if table.blocking != "none" else None
        )
        self.relay = DistanceRelay(settings, detector)
        # A trip decided within a block of this length always takes effect after it, so closing the loop is exact.
        self.longest_block = math.floor(table.breaker_time_s / timing.step_s) - 1 if table.trips else math.inf
        self._ordered = not table.trips
        self._blocks: list[tuple[Floats, Trace]] = []

        phasors = np.r_[steady.voltages_v(placed.bus), steady.currents_a(placed.breaker)[:3]]
        before = np.arange(-round(WARM_UP_CYCLES / (timing.frequency_hz * timing.step_s)), 0)
        self._chain = MeasuringChain(placed.chain(), timing, phasors, int(before[0]))
        self._measure(np.outer(timing.z**before, phasors).real)

    def process(self, samples: Floats) -> list[Order]:
        """Takes the next block of all the simulation's probes."""
        primary = samples[:, self._columns]
        if self._across:
            primary[:, :3] -= (samples[:, self._across] @ ZERO_SEQUENCE_DROP)[:, None]
        self._measure(primary)
        if self._ordered or self.relay.trip_s is None:
            return []
        self._ordered = True
        return [self.placed.breaker.opening(max(self.relay.trip_s, 0.0) + self.placed.table.breaker_time_s)]

    def _measure(self, primary: Floats) -> None:
        t_s, samples = self._chain.process(primary)
        if trace := self.relay.process(t_s, samples[:, :3], samples[:, 3:]):
            self._blocks.append((samples[-len(trace.t_s) :], trace))

    def signals(self) -> dict[str, NDArray[Any]]:
        """What the relay saw and decided at each of its samples, from t = 0."""
        trace = {
            key: np.concatenate([vars(trace)[key] for _, trace in self._blocks]) for key in vars(self._blocks[0][1])
        }
        signals = {"t_s": trace["t_s"]}
        signals |= zip(QUANTITIES, np.concatenate([samples for samples, _ in self._blocks]).T * 1e-3, strict=True)
        signals |= zip([f"z_{loop.lower()}_ohm" for loop in LOOPS], trace["loop_ohm"].T, strict=True)
        signals |= {"z1_ohm": trace["positive_ohm"], "blocked": trace["blocked"]}
        signals |= {f"zone{number + 1}": flags for number, flags in enumerate(trace["in_zone"].T)}
        if self.relay.detector:
            signals["index"] = trace["index"]
        return {name: values[trace["t_s"] >= 0] for name, values in signals.items()}

    def summary(self) -> dict[str, Any]:
        settings, detector, last = self.relay.settings, self.relay.detector, self._blocks[-1][1].loop_ohm[-1]
        return {
            "place": self.placed.place,
            "trips": self.placed.table.trips,
            "events": [asdict(event) | {"t_s": max(event.t_s, 0.0)} for event in self.relay.events],
            "impedance_ohm": {loop: _pair(z) if np.isfinite(z) else None for loop, z in zip(LOOPS, last, strict=True)},
            "picked_up": {
                f"zone{n + 1}": np.compress(loops, LOOPS).tolist() for n, loops in enumerate(self.relay.loops)
            },
            "line_ohm": _pair(settings.line_ohm),
            "zones_ohm": [_pair(zone.reach_ohm) for zone in settings.zones],
            "detector": detector
            and {"name": detector.name, "index": detector.index_label, "thresholds": detector.thresholds},
        }


def _pair(impedance_ohm: complex) -> list[float]:
    return [float(impedance_ohm.real), float(impedance_ohm.imag)]
