"""What every placed relay has: a breaker, and instruments sized from its place where the study leaves them open."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from devices.instruments.chain import ChainData
from devices.instruments.ct import CtData
from emt.elements.switch import Switch
from emt.phases import PEAK_PER_LINE_RMS, Bus
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError
from emtlab.model.site import Site
from emtlab.study.base import known, with_defaults
from emtlab.study.relays import RelayHardware
from protection.generator_relay import GeneratorRelay
from protection.relay import DistanceRelay

Hardware = TypeVar("Hardware", bound=RelayHardware)

CT_STEPS = 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10  # usual primary ratings, in each decade
FULL_SCALE_V_PU = 2.5  # the ADC's range, over the nominal voltage's peak
FULL_SCALE_A_PU = 60.0  # and over the CT rating's


@dataclass(frozen=True)
class Tap:
    """Where a measuring chain takes its voltages and currents."""

    channels: list[str]
    bus: Bus
    breaker: Switch | None
    kv: float


class Instrumented(ABC, Generic[Hardware]):
    line_index: int | None = None
    at_far_end = False  # of that line
    place: str

    def __init__(self, site: Site, key: str, name: str, table: Hardware) -> None:
        self._site = site
        self.key = f"{key}.{name}"
        self.name = name
        self.table = table
        self.taps: list[Tap] = []  # its own, and perhaps a distant one
        self.across: list[str] = []  # the channels of a series voltage to take off its own
        self.contacts: list[str] = []  # those of its breaker's poles, if it is wired to them

    def _tap(self, suffix: str, point: int, breaker: Switch | None, nodes: tuple[int, ...] | None = None) -> None:
        """The voltages are those of the point's bus, unless other `nodes` are given."""
        bus = (nodes[0], nodes[1], nodes[2]) if nodes else self._site.bus(point)
        channels = self._site.record_phases(f"relay.{self.name}{suffix}", bus, breaker)
        self.taps.append(Tap(channels, bus, breaker, self._site.grid.kv(point)))

    @property
    def nominal_v(self) -> float:
        return self.taps[0].kv * 1e3 / math.sqrt(3)

    @abstractmethod
    def fill(self, steady: SteadyState) -> None:
        """Works out the table's open values."""

    @abstractmethod
    def relay(self) -> DistanceRelay | GeneratorRelay:
        """A new one, with no history."""

    @abstractmethod
    def slips(self) -> list[str]:
        """Warnings of settings that are idle or implausible, once it is filled."""

    def _fill_instruments(self, at_least_a: float) -> str:
        """Returns them in words."""
        timing = self._site.circuit.timing
        decade = 10 ** math.floor(math.log10(max(at_least_a, 10)))
        rate_hz = self.table.samples_per_cycle * timing.frequency_hz
        self.table = with_defaults(
            self.table,
            ct_primary_a=next(step * decade for step in CT_STEPS if step * decade >= at_least_a),
            filter_cutoff_hz=rate_hz / 4,
        )
        table = self.table
        if rate_hz * timing.step_s > 1 + 1e-9:
            raise InputError(f"{self.key}.samples_per_cycle: it would sample more often than the run steps")
        if not timing.frequency_hz < known(table.filter_cutoff_hz) < 0.5 / timing.step_s:
            limits = f"{timing.frequency_hz:g} and {0.5 / timing.step_s:g} Hz"
            raise InputError(f"{self.key}.filter_cutoff_hz: at this step it must lie between {limits}")
        vt = "an ideal VT" if table.cvt == "ideal" else f"a generic {table.cvt_capacitance_nf:g} nF CVT"
        ratio = f"{table.ct_primary_a:g}:{table.ct_secondary_a:g}"
        return f"a {ratio} CT that saturates at {table.ct_saturation_v:g} V, and {vt}"

    def chain(self, tap: Tap) -> ChainData:
        table = self.table
        rated_a = known(table.ct_primary_a)
        return ChainData(
            ct=CtData(
                turns=rated_a / table.ct_secondary_a,
                saturation_v=table.ct_saturation_v,
                burden_ohm=table.ct_burden_ohm,
                remanence_pu=table.ct_remanence_pu,
            ),
            cvt=None if table.cvt == "ideal" else table.cvt,
            cvt_capacitance_f=table.cvt_capacitance_nf * 1e-9,
            filter_order=table.filter_order,
            filter_cutoff_hz=known(table.filter_cutoff_hz),
            rate_hz=table.samples_per_cycle * self._site.circuit.timing.frequency_hz,
            adc_bits=table.adc_bits,
            full_scale_v=FULL_SCALE_V_PU * tap.kv * 1e3 * PEAK_PER_LINE_RMS,
            full_scale_a=FULL_SCALE_A_PU * rated_a * math.sqrt(2),
            noise_v=table.noise_percent / 100 * tap.kv * 1e3 / math.sqrt(3),
            noise_a=table.noise_percent / 100 * rated_a,
            noise_seed=(table.noise_seed, self.taps.index(tap)),
        )
