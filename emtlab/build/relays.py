"""Works out a relay's settings and instruments from its line, where the study leaves them open."""

import math

from devices.instruments.chain import ChainData
from devices.instruments.ct import CtData
from emt.elements.switch import Switch
from emt.phases import PEAK_PER_LINE_RMS, Bus
from emt.solver.steady import SteadyState
from emtlab.build.lines import Lines
from emtlab.build.site import Site
from emtlab.build.upfcs import PlacedUpfc
from emtlab.errors import InputError, located
from emtlab.study.tables import Relay
from protection.detectors import DETECTORS
from protection.settings import RelaySettings, Zone

CT_STEPS = 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10  # usual primary ratings, in each decade
CT_ACCURACY_LIMIT = 20  # times its rating
FULL_SCALE_V_PU, FULL_SCALE_A_PU = 2.5, 60.0  # the ADC's range, over the nominal voltage's and the CT rating's peaks


class PlacedRelay:
    """Its voltage comes from the bus side of its breaker."""

    def __init__(self, site: Site, lines: Lines, name: str, table: Relay) -> None:
        self._site, self.name, self.table = site, name, table
        with located(f"relay.{name}.line"):
            self.line, self._end = lines.claim(table.line, table.from_bus)
            if self.line.positive.series_ohm.imag <= 0:
                raise InputError("a distance relay needs an inductive line")
        self.point, far = self.line.ends[self._end.reversed], self.line.ends[not self._end.reversed]
        beyond = [line for line in lines.by_index.values() if far in line.ends and line is not self.line]
        self._longest_next_ohm = max((abs(line.positive.series_ohm) for line in beyond), default=0.0)
        self.place = f"at {site.label(self.point)} on {self.line.name}"

    @property
    def bus(self) -> Bus:
        return self._site.bus(self.point)

    @property
    def breaker(self) -> Switch:
        return self._site.breakers["line", self.line.index][self._end.reversed]

    def find_series_converter(self, upfcs: list[PlacedUpfc]) -> None:
        """For Zhou's eq. 19: the waveforms on its near and its far side, as the relay looks along the line."""
        self.across: list[str] = []
        for upfc in upfcs:
            if self.table.compensate_upfc and upfc.point.end.line == self.line.index and upfc.point.ratings.has_series:
                sides = ["bus", "line"] if upfc.point.end == self._end else ["line", "bus"]
                self.across = [f"upfc.{upfc.point.name}.{side}.v{phase}_kv" for side in sides for phase in "abc"]
        if self.table.compensate_upfc:
            ideal = "takes the series transformer's zero-sequence voltage by an ideal link, without delay"
            self._site.notes.add(
                f"Relay {self.name} {ideal if self.across else 'has no series converter to compensate'}"
            )

    def fill(self, steady: SteadyState) -> None:
        table, timing, line_ohm = self.table, steady.timing, abs(self.line.positive.series_ohm)
        rate_hz = table.samples_per_cycle * timing.frequency_hz
        # A bus that starts dead says nothing of the source to come, so the line's own impedance stands in.
        behind_ohm = abs(steady.impedances_ohm([self.bus])[0, 0]) if steady.voltages_v(self.bus).any() else line_ohm
        fault_a = self._site.grid.kv(self.point) * 1e3 / math.sqrt(3) / behind_ohm
        load_a = abs(steady.currents_a(self.breaker)[0]) / math.sqrt(2)
        ct_primary_a = table.ct_primary_a or _ct_rating_a(max(1.5 * load_a, fault_a / CT_ACCURACY_LIMIT))
        zone2_ohm = table.zone2_reach_ohm or 1.2 * line_ohm
        defaults = {
            "zone1_reach_ohm": 0.8 * line_ohm,
            "zone2_reach_ohm": zone2_ohm,
            "zone3_reach_ohm": max(1.2 * (line_ohm + self._longest_next_ohm), 1.25 * zone2_ohm),
            "ct_primary_a": ct_primary_a,
            "min_current_a": 0.05 * ct_primary_a,
            "filter_cutoff_hz": rate_hz / 4,
        }
        filled = {key: float(f"{value:.4g}") for key, value in defaults.items() if getattr(table, key) is None}
        detectors = dict(table.detectors)
        if table.blocking != "none":
            detectors[table.blocking] = DETECTORS[table.blocking].defaults | detectors.get(table.blocking, {})
        self.table = table.model_copy(update={**filled, "detectors": detectors})

        reaches = [abs(zone.reach_ohm) for zone in self.settings().zones]
        in_words = f"{', '.join(f'{reach:.3g}' for reach in reaches)} Ω"
        if reaches != sorted(reaches):
            raise InputError(f"relay.{self.name}: the zones' reaches must not fall, but are {in_words}")
        if rate_hz * timing.step_s > 1 + 1e-9:
            raise InputError(f"relay.{self.name}.samples_per_cycle: it would sample more often than the run steps")
        if not timing.frequency_hz < self.chain().filter_cutoff_hz < 0.5 / timing.step_s:
            limits = f"{timing.frequency_hz:g} and {0.5 / timing.step_s:g} Hz"
            raise InputError(f"relay.{self.name}.filter_cutoff_hz: at this step it must lie between {limits}")
        self._site.notes.add(
            f"Relay {self.name} has zones of {in_words}, a {ct_primary_a:g}:"
            f"{table.ct_secondary_a:g} CT that saturates at {table.ct_saturation_v:g} V, and "
            + ("an ideal VT" if table.cvt == "ideal" else f"a generic {table.cvt_capacitance_nf:g} nF CVT")
            + ". All its settings are in study.toml"
        )

    def settings(self) -> RelaySettings:
        table, line_ohm = self.table, self.line.positive.series_ohm
        zones = tuple(
            Zone(getattr(table, f"zone{n}_reach_ohm") * line_ohm / abs(line_ohm), getattr(table, f"zone{n}_delay_s"))
            for n in (1, 2, 3)
        )
        frequency_hz, zero_ohm = self._site.circuit.timing.frequency_hz, self.line.zero.series_ohm
        min_current_a, nominal_v = table.min_current_a or 0.0, self._site.grid.kv(self.point) * 1e3 / math.sqrt(3)
        return RelaySettings(
            frequency_hz, table.samples_per_cycle, nominal_v, line_ohm, zero_ohm, zones, min_current_a, table.memory_s
        )

    def chain(self) -> ChainData:
        table, primary_a = self.table, self.table.ct_primary_a or 0.0
        return ChainData(
            ct=CtData(
                primary_a / table.ct_secondary_a,
                table.ct_saturation_v,
                table.ct_burden_ohm,
                remanence_pu=table.ct_remanence_pu,
            ),
            cvt=None if table.cvt == "ideal" else table.cvt,
            cvt_capacitance_f=table.cvt_capacitance_nf * 1e-9,
            filter_order=table.filter_order,
            filter_cutoff_hz=table.filter_cutoff_hz or 0.0,
            rate_hz=table.samples_per_cycle * self._site.circuit.timing.frequency_hz,
            adc_bits=table.adc_bits,
            full_scale_v=FULL_SCALE_V_PU * self._site.grid.kv(self.point) * 1e3 * PEAK_PER_LINE_RMS,
            full_scale_a=FULL_SCALE_A_PU * primary_a * math.sqrt(2),
        )


def _ct_rating_a(at_least_a: float) -> float:
    decade = 10 ** math.floor(math.log10(max(at_least_a, 10)))
    return next(step * decade for step in CT_STEPS if step * decade >= at_least_a)
