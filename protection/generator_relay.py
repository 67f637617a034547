"""A generator's out-of-step relay, with Hosseini's two corrections for a STATCOM beside it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from protection.blocks import Complexes, Floats
from protection.journal import Event, Signals, measured_signals
from protection.phasor import Dft, Measurement, Measurer, impedance_ohm, positive_sequence
from protection.reclosing import ALL_POLES, Command
from protection.slips import Blinders, SingleBlinder
from protection.thevenin import TheveninEstimator

Correction = Literal["none", "thevenin", "remote"]

MOST_UNBALANCE = 0.2  # negative-sequence current, of the rated
COUNTERS = "within the plant", "in the network"
STAGES = {"in": "slip_enter", "centre": "slip_centre", "back": "slip_back"}


@dataclass(frozen=True)
class GeneratorSettings:
    """Primary values at the machine's terminals."""

    frequency_hz: float
    samples_per_cycle: int
    nominal_v: float  # RMS, phase to earth
    rated_a: float
    pickup_a: float  # a slip's current is large
    blinders: Blinders
    plant_ohm: float  # a slip that crosses the axis short of this is within the plant; beyond, in the network
    slips_to_trip: tuple[int, int]  # within the plant, and in the network
    holding_s: float  # the counters clear after this long without a slip
    correction: Correction
    machine_ohm: complex  # its transient reactance
    transformer_ohm: complex
    network_ohm: complex  # all beyond the terminals once the fault is cleared, without the STATCOM
    start_ohm: complex  # the Thévenin impedance at the start
    memory_s: float
    change_pu: float
    remote_ratio: complex = 1.0  # refers the remote bus's voltage to the terminals


class GeneratorRelay:
    def __init__(self, settings: GeneratorSettings) -> None:
        self.settings = settings
        self.slips = [0, 0]
        self.events: list[Event] = []
        self.trip_s: float | None = None
        self._base_ohm = settings.nominal_v / settings.rated_a
        self._slipped_s = -math.inf
        self._measurer = Measurer(settings.frequency_hz, settings.samples_per_cycle, 0.01 * settings.rated_a)
        self._remote = Dft(settings.frequency_hz, settings.samples_per_cycle, 3)
        self._blinder = SingleBlinder(settings.blinders)
        memory_samples = settings.memory_s * settings.frequency_hz * settings.samples_per_cycle
        self._estimator = TheveninEstimator(
            settings.start_ohm / self._base_ohm, settings.samples_per_cycle, memory_samples, settings.change_pu
        )

    @property
    def commands(self) -> list[Command]:
        return [] if self.trip_s is None else [Command(self.trip_s, False, ALL_POLES)]

    @property
    def locked_out(self) -> bool:
        return self.trip_s is not None

    def process(self, t_s: Floats, samples: Floats, far: Floats | None = None) -> Signals | None:
        settings = self.settings
        remote_v = None
        if far is not None:
            remote_v = positive_sequence(self._remote.process(t_s, far[:, :3])) * settings.remote_ratio
        if not (measured := self._measurer.process(t_s, samples)):
            return None
        emf_pu, impedance_pu = self._estimator.process(
            measured.positive_v / settings.nominal_v, measured.positive_a / settings.rated_a
        )
        used_ohm = measured.positive_ohm
        if settings.correction == "thevenin":
            used_ohm = self._corrected(measured, emf_pu * settings.nominal_v)
        elif remote_v is not None:
            used_ohm = self._corrected(measured, self._emf_from_remote(measured, remote_v[-len(emf_pu) :]))

        balanced = np.abs(measured.negative_a) < MOST_UNBALANCE * settings.rated_a
        watched_ohm = np.where(balanced & (np.abs(measured.positive_a) > settings.pickup_a), used_ohm, np.nan)
        for passage in self._blinder.process(measured.t_s, watched_ohm):
            now_s = float(measured.t_s[passage.sample])
            if passage.stage == "out":
                self._count(now_s, int(passage.along_ohm > settings.plant_ohm))
            else:
                where = f"at {passage.along_ohm:.3g} Ω" if passage.stage == "centre" else ""
                self.events.append(Event(now_s, STAGES[passage.stage], where))
        return measured_signals(measured) | {
            "z_used_ohm": used_ohm,
            "thevenin_emf_pu": emf_pu,
            "thevenin_impedance_pu": impedance_pu,
        }

    def _corrected(self, measured: Measurement, emf_v: Complexes) -> Complexes:
        """Eq. 8: the locus between its own EMF and the network's, across the impedance that the settings assume."""
        settings = self.settings
        own_v = measured.positive_v + settings.machine_ohm * measured.positive_a
        return impedance_ohm(
            own_v * settings.network_ohm + emf_v * settings.machine_ohm, own_v - emf_v, 1e-3 * settings.nominal_v
        )

    def _emf_from_remote(self, measured: Measurement, remote_v: Complexes) -> Complexes:
        """Eqs. 6 and 7. The STATCOM takes whatever current does not go down the line."""
        high_v = measured.positive_v - self.settings.transformer_ohm * measured.positive_a
        line_ohm = self.settings.network_ohm - self.settings.transformer_ohm
        without_v = remote_v + line_ohm * measured.positive_a  # the high-voltage bus, had it taken none
        return remote_v * impedance_ohm(high_v, without_v, 1e-6 * self.settings.nominal_v)

    def _count(self, now_s: float, counter: int) -> None:
        if now_s - self._slipped_s > self.settings.holding_s:
            self.slips = [0, 0]
        self.slips[counter] += 1
        self._slipped_s = now_s
        detail = f"slip {self.slips[counter]} {COUNTERS[counter]}"
        self.events.append(Event(now_s, "slip", detail))
        if self.trip_s is None and self.slips[counter] >= self.settings.slips_to_trip[counter]:
            self.trip_s = now_s
            self.events.append(Event(now_s, "trip", detail))
