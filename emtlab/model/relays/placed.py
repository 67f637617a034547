"""A distance relay in a circuit: where it measures, and what the network says of its place."""

import math

import numpy as np

from emt.device import Signal
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError, located
from emtlab.model.lines import Line, Lines
from emtlab.model.relays.assembly import ProtectedLine, distance_relay, needs_far_end
from emtlab.model.relays.compensation import Compensation
from emtlab.model.relays.defaults import LOAD_MARGIN, Surroundings, in_network, in_primary
from emtlab.model.relays.instruments import Instrumented
from emtlab.model.relays.slips import relay_slips
from emtlab.model.site import Site
from emtlab.model.upfcs import PlacedUpfc
from emtlab.study.base import known
from emtlab.study.relays import Relay
from emtlab.study.slips.relay_rules import RELAY
from protection.relay import DistanceRelay

CT_ACCURACY_LIMIT = 20  # times its rating
IDEAL_A = 200e3  # a bus with a larger fault current stands for an ideal source
LARGEST_CT_A = 5000.0
SOURCE_RANGE = 0.02, 10.0  # of the line's impedance; beyond, there is no source to swing against


class PlacedRelay(Instrumented[Relay]):
    def __init__(self, site: Site, lines: Lines, name: str, table: Relay) -> None:
        super().__init__(site, "relay", name, table)
        if table.ct_ratio and not table.ct_primary_a:
            self.table = table.model_copy(update={"ct_primary_a": table.ct_ratio * table.ct_secondary_a})
        if table.ohms == "secondary":
            ct_ratio = (self.table.ct_primary_a or 0) / table.ct_secondary_a
            with located(self.key):
                self.table, note = in_primary(self.table, ct_ratio, table.vt_ratio)
            site.notes.add(f"For relay {name}, {note}")
        with located(f"{self.key}.line"):
            self._line, self._end = lines.claim(table.line, table.from_bus)
            if self._line.positive.series_ohm.imag <= 0:
                raise InputError("a distance relay needs an inductive line")
        self._near = self._line.ends[self._end.reversed]
        self._far = self._line.ends[not self._end.reversed]
        beyond = [line for line in lines.by_index.values() if self._far in line.ends and line is not self._line]
        self._longest_next_ohm = max((abs(line.positive.series_ohm) for line in beyond), default=0.0)
        self._ahead = {self._far, *(end for line in beyond for end in line.ends)} - {self._near}
        self.line_index = self._line.index
        self.at_far_end = self._end.reversed
        self.place = f"at {site.label(self._near)} on {self._line.name}"

    @property
    def line(self) -> Line:
        return self._line

    def connect(self, upfcs: list[PlacedUpfc]) -> None:
        """Once the lines are built."""
        site = self._site
        breakers = site.breakers["line", self._line.index]
        own = breakers[self._end.reversed]
        self._tap("", self._near, own, own.nodes[3:] if self.table.vt_side == "line" else None)
        if self.table.switch_onto_fault:
            self.contacts = [f"relay.{self.name}.pole_{phase}_closed" for phase in "abc"]
            for pole, channel in enumerate(self.contacts):
                site.record(channel, Signal(own, "wanted", pole))
        if needs_far_end(self.table):
            self._tap(".far", self._far, breakers[not self._end.reversed])
            site.notes.add(f"Relay {self.name}'s far PMU has instruments like its own, and a perfect clock")
        self._has_upfc = any(self._is_own_line(upfc.line) for upfc in site.grid.upfc_tables.values())
        if not self.table.compensate_upfc:
            return
        for point in (upfc.point for upfc in upfcs):  # Zhou's eq. 19
            if point.end.line == self._line.index and point.ratings.has_series:
                sides = ["bus", "line"] if point.end == self._end else ["line", "bus"]
                self.across = [f"upfc.{point.name}.{side}.v{phase}_kv" for side in sides for phase in "abc"]
        if self.across:
            remark = "takes the series transformer's zero-sequence voltage by an ideal link, without delay"
        else:
            remark = "has no series converter to compensate"
        site.notes.add(f"Relay {self.name} {remark}")

    def _is_own_line(self, label: str) -> bool:
        """A UPFC counts even while it is off, since a relay's settings do not follow it."""
        try:
            return self._site.grid.names.line_end(label).line == self._line.index
        except InputError:  # nothing else looks for the line of one that is off
            return False

    def fill(self, steady: SteadyState) -> None:
        notes = self._site.notes
        load_a = abs(steady.currents_a(known(self.taps[0].breaker))[0]) / math.sqrt(2)
        line_fault_a = self.nominal_v / abs(self._line.positive.series_ohm)
        least_rated_a = self._fault_a(steady, line_fault_a) / CT_ACCURACY_LIMIT
        if least_rated_a > IDEAL_A / CT_ACCURACY_LIMIT:  # a CT sized for that could not resolve the line's own faults
            least_rated_a = min(line_fault_a, LARGEST_CT_A)
        instruments = self._fill_instruments(max(LOAD_MARGIN * load_a, least_rated_a))
        compensation = Compensation(self._site, self._line, self._near, self._ahead, steady)
        table = self.table = in_network(self.table, self._surroundings(steady, compensation))
        compensation.tell(self.name, table)
        self._outside_ohm = compensation.nearest_outside_ohm
        self._tell_limits()
        if known(table.min_current_a) > line_fault_a:
            notes.warnings.append(
                f"Relay {self.name} is blind to faults at its line's far end, which draw at most {line_fault_a:.0f} A: "
                f"its min_current_a is {table.min_current_a:g}."
            )
        if known(table.max_load_a) < load_a:
            notes.warnings.append(f"Relay {self.name}'s max_load_a is below its line's {load_a:.0f} A.")

        reaches = [known(table.zone1_reach_ohm), known(table.zone2_reach_ohm), known(table.zone3_reach_ohm)]
        in_words = ", ".join(f"{reach:.3g}" for reach in reaches) + " Ω"
        if reaches != sorted(reaches):
            raise InputError(f"{self.key}: the zones' reaches must not fall, but are {in_words}")
        used = {detector.name: detector.settings for detector in self.relay().scheme.detectors}
        self.table = table.model_copy(update={"detectors": table.detectors | used})
        notes.add(f"Relay {self.name} has zones of {in_words}, {instruments}. A run's study.toml has all its settings")

    def relay(self) -> DistanceRelay:
        line = ProtectedLine(
            frequency_hz=self._site.circuit.timing.frequency_hz,
            nominal_v=self.nominal_v,
            positive_ohm=self._line.positive.series_ohm,
            zero_ohm=self._line.zero.series_ohm,
            breaker_time_s=self.table.breaker_time_s,
            has_upfc=self._has_upfc,
        )
        with located(self.key):
            return distance_relay(self.table, line, self.table.samples_per_cycle)

    def slips(self) -> list[str]:
        rated_a = known(self.table.ct_primary_a)
        path = f"{self.key}."
        next_ohm = self._longest_next_ohm
        place = {"series_converter": self.across, "nominal_v": self.nominal_v, "zone1_line_ohm": self._outside_ohm}
        return relay_slips(path, self.table, RELAY, self.relay(), rated_a, next_ohm, **place)

    def _tell_limits(self) -> None:
        table = self.table
        notes = self._site.notes
        if table.rotation == "acb":
            notes.warnings.append(f'Relay {self.name} is set for rotation "acb", but the network\'s is "abc".')
        if table.reclose_after_s and table.trips:
            notes.add(f"Relay {self.name} recloses once, after {table.reclose_after_s:g} s, with no synchronism check")

    def _fault_a(self, steady: SteadyState, line_fault_a: float) -> float:
        """Of a three-phase fault at its bus."""
        bus = self._site.bus(self._near)
        if not steady.voltages_v(bus).any():  # a dead bus says nothing of the source to come, so the line stands in
            return line_fault_a
        return self.nominal_v / abs(steady.impedances_ohm([bus])[0, 0])

    def _surroundings(self, steady: SteadyState, compensation: Compensation) -> Surroundings:
        line_ohm = abs(self._line.positive.series_ohm)
        # Parallel paths share the swing's current, which makes each source look that much larger from this line.
        ends_s = np.linalg.pinv(steady.impedances_ohm([self._site.bus(self._near), self._site.bus(self._far)]))
        per_line = abs(ends_s[0, 1]) / np.maximum(np.abs(ends_s.sum(axis=1)), 1e-12)
        source_ohm, remote_source_ohm = line_ohm * np.clip(per_line, *SOURCE_RANGE)
        return Surroundings(
            nominal_v=self.nominal_v,
            rated_a=known(self.table.ct_primary_a),
            line_ohm=line_ohm,
            nearest_outside_ohm=compensation.nearest_outside_ohm,
            longest_next_ohm=self._longest_next_ohm,
            source_ohm=source_ohm,
            remote_source_ohm=remote_source_ohm,
        )
