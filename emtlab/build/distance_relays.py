"""Works out a distance relay's settings from its line and the system round it, where the study leaves them open."""

import math

import numpy as np

from emt.solver.steady import SteadyState
from emtlab.build.instrumented import Instrumented
from emtlab.build.lines import Lines
from emtlab.build.site import Site
from emtlab.build.upfcs import PlacedUpfc
from emtlab.errors import InputError, located
from emtlab.relay_factory import (
    ZONE1_SHARE,
    ZONE2_SHARE,
    ZONE3_PER_ZONE2,
    detector_names,
    distance_relay,
    usual_resistive_reach_ohm,
)
from emtlab.study.relays import Relay
from protection.detectors import DETECTORS
from protection.relay import DistanceRelay

CT_ACCURACY_LIMIT = 20  # times its rating
SOURCE_RANGE = 0.02, 10.0  # of the line's impedance; beyond, there is no source to swing against


class PlacedRelay(Instrumented):
    """Its voltage comes from the bus side of its breaker."""

    def __init__(self, site: Site, lines: Lines, name: str, table: Relay) -> None:
        super().__init__(site, "relay", name, table)
        with located(f"{self.key}.line"):
            self._line, self._end = lines.claim(table.line, table.from_bus)
            if self._line.positive.series_ohm.imag <= 0:
                raise InputError("a distance relay needs an inductive line")
        self._near, self._far = self._line.ends[self._end.reversed], self._line.ends[not self._end.reversed]
        self.at_far_end = self._end.reversed
        beyond = [line for line in lines.by_index.values() if self._far in line.ends and line is not self._line]
        self._longest_next_ohm = max((abs(line.positive.series_ohm) for line in beyond), default=0.0)
        self.line_index, self.place = self._line.index, f"at {site.label(self._near)} on {self._line.name}"

    def connect(self, upfcs: list[PlacedUpfc]) -> None:
        """Once the lines are built."""
        site, breakers = self._site, self._site.breakers["line", self._line.index]
        self._tap("", self._near, breakers[self._end.reversed])
        if any(DETECTORS[name].two_ended for name in detector_names(self.table)):
            self._tap(".far", self._far, breakers[not self._end.reversed])
            site.notes.add(f"Relay {self.name}'s far PMU has instruments like its own, and a perfect clock")
        if not self.table.compensate_upfc:
            return
        for point in (upfc.point for upfc in upfcs):  # Zhou's eq. 19
            if point.end.line == self._line.index and point.ratings.has_series:
                sides = ["bus", "line"] if point.end == self._end else ["line", "bus"]
                self.across = [f"upfc.{point.name}.{side}.v{phase}_kv" for side in sides for phase in "abc"]
        ideal = "takes the series transformer's zero-sequence voltage by an ideal link, without delay"
        site.notes.add(f"Relay {self.name} {ideal if self.across else 'has no series converter to compensate'}")

    def fill(self, steady: SteadyState) -> None:
        tap, line_ohm = self.taps[0], abs(self._line.positive.series_ohm)
        assert tap.breaker
        ends_ohm = steady.impedances_ohm([tap.bus, self._site.bus(self._far)])
        # A bus that starts dead says nothing of the source to come, so the line's own impedance stands in.
        behind_ohm = abs(ends_ohm[0, 0]) if steady.voltages_v(tap.bus).any() else line_ohm
        load_a = abs(steady.currents_a(tap.breaker)[0]) / math.sqrt(2)
        instruments = self._fill_instruments(max(1.5 * load_a, self.nominal_v / behind_ohm / CT_ACCURACY_LIMIT))

        # Parallel paths share the swing's current, which makes each source look that much larger from this line.
        ends_s = np.linalg.pinv(ends_ohm)
        sources_ohm = line_ohm * np.clip(
            abs(ends_s[0, 1]) / np.maximum(np.abs(ends_s.sum(axis=1)), 1e-12), *SOURCE_RANGE
        )
        self._default(
            zone1_reach_ohm=ZONE1_SHARE * line_ohm,
            zone2_reach_ohm=ZONE2_SHARE * line_ohm,
            min_current_a=0.05 * self.table.ct_primary_a,
            max_load_a=self.table.ct_primary_a,
            source_ohm=sources_ohm[0],
            remote_source_ohm=sources_ohm[1],
        )
        self._default(
            zone3_reach_ohm=max(1.2 * (line_ohm + self._longest_next_ohm), ZONE3_PER_ZONE2 * self.table.zone2_reach_ohm)
        )
        if self.table.max_load_a < load_a:
            self._site.notes.warnings.append(f"Relay {self.name}'s max_load_a is below its line's {load_a:.0f} A.")
        if self.table.characteristic == "quadrilateral":
            self._default(
                resistive_reach_ohm=usual_resistive_reach_ohm(
                    self.table.zone1_reach_ohm, self.nominal_v, self.table.max_load_a
                )
            )

        reaches = [getattr(self.table, f"zone{number}_reach_ohm") for number in (1, 2, 3)]
        in_words = f"{', '.join(f'{reach:.3g}' for reach in reaches)} Ω"
        if reaches != sorted(reaches):
            raise InputError(f"{self.key}: the zones' reaches must not fall, but are {in_words}")
        used = {detector.name: detector.settings for detector in self.relay().scheme.detectors}
        self.table = self.table.model_copy(update={"detectors": self.table.detectors | used})
        self._site.notes.add(
            f"Relay {self.name} has zones of {in_words}, {instruments}. A run's study.toml has all its settings"
        )

    def relay(self) -> DistanceRelay:
        line, frequency_hz = self._line, self._site.circuit.timing.frequency_hz
        with located(self.key):
            return distance_relay(
                self.table, frequency_hz, self.nominal_v, line.positive.series_ohm, line.zero.series_ohm
            )
