"""One UPFC in a load flow: the elements that stand for it, and what its converters must do."""

import cmath
import math
from dataclasses import dataclass

import pandapower as pp

from devices.facts.ratings import Ratings
from emt.elements.line import pi_of_mode
from emtlab.common.errors import InputError, listing
from emtlab.grid.checks import in_service
from emtlab.grid.line_data import Pi
from emtlab.grid.load_flow import power_mva, voltage_pu
from emtlab.grid.names import LineEnd
from emtlab.study.upfc import PRESETS, SET_POINTS_OF, UPFC


@dataclass
class OperatingPoint:
    """Its series branch is cut out, and the two ends get the powers that it would carry. Phasors are per unit."""

    name: str
    table: UPFC  # its set-points are filled in once the natural flow is known
    ratings: Ratings
    end: LineEnd
    bus: int = -1  # the shunt converter's
    line_bus: int = -1
    feed: int = -1  # the load that stands for all it draws from `bus`
    output: int = -1  # the sgen that stands for what it sends into the line
    generator: int | None = None  # holds `bus` at its voltage, unless a real one does
    sent_pu: complex = 0j
    bus_pu: complex = 0j
    shunt_emf_pu: complex = 0j
    series_emf_pu: complex = 0j
    shunt_current_pu: complex = 0j
    line_current_pu: complex = 0j

    @property
    def set_points(self) -> dict[str, float]:
        return {key: getattr(self.table, key) for key in SET_POINTS_OF[self.table.mode]}

    @property
    def wanted(self) -> str:
        return ", ".join(f"{key} = {value:.5g}" for key, value in self.set_points.items())

    @property
    def _near(self) -> str:
        return "to_bus" if self.end.reversed else "from_bus"

    def place(self, net: pp.pandapowerNet) -> None:
        """Finds its bus, first cutting the line in two if it sits part-way along. The far part keeps the index."""
        line = self.end.line
        position = self.table.position
        self.bus = int(net.line.at[line, self._near])
        if position == 1:
            raise InputError("position: to sit at the far end, name that bus first and use position 0")
        if not position:
            return
        whole = Pi.of(net.line.loc[line], net.f_hz)
        start = self.bus
        self.bus = pp.create_bus(net, self.ratings.line_kv, f"UPFC {self.name}: bus")
        net.line.at[line, self._near] = self.bus
        rating_ka = net.line.at[line, "max_i_ka"] * net.line.at[line, "parallel"]
        before = pp.create_line_from_parameters(
            net,
            start,
            self.bus,
            length_km=1,
            r_ohm_per_km=0,
            x_ohm_per_km=1,
            c_nf_per_km=0,
            max_i_ka=rating_ka,
            name=f"UPFC {self.name}: line before",
        )
        columns = ["length_km", "parallel", "max_i_ka", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "g_us_per_km"]
        for part, share in (before, position), (line, 1 - position):
            series_ohm, shunt_s = pi_of_mode(whole.mode(net.f_hz).part(share), net.f_hz)
            c_nf = shunt_s / (2 * math.pi * net.f_hz) * 1e9
            g_us = whole.shunt_s.real * share * 1e6
            net.line.loc[part, columns] = 1, 1, rating_ka, series_ohm.real, series_ohm.imag, c_nf, g_us

    def fill_set_points(self, natural: pp.pandapowerNet) -> None:
        table = self.table
        flow_mva = power_mva(natural, "line", self.end.line, self._near.removesuffix("_bus"))
        if table.preset and (table.mode != "upfc" or table.p_ref_mw is not None or table.q_ref_mvar is not None):
            raise InputError(
                'preset: it sets p_ref_mw and q_ref_mvar of mode = "upfc", so give neither and no other mode'
            )
        share = complex(PRESETS[table.preset or "mode1"]) * abs(flow_mva)
        defaults = {
            "p_ref_mw": flow_mva.real + math.copysign(1, flow_mva.real) * share.real,
            "q_ref_mvar": flow_mva.imag + share.imag,
            "v_ref_pu": abs(voltage_pu(natural, self.bus)),
            "series_v_pu": 0.0,
            "series_angle_deg": 0.0,
        }
        filled = {key: float(defaults[key]) for key, value in self.set_points.items() if value is None}
        self.table = table.model_copy(update={**filled, "preset": None})
        used = self.set_points
        sent_mva = complex(used.get("p_ref_mw", flow_mva.real), used.get("q_ref_mvar", flow_mva.imag))
        self.sent_pu = sent_mva / table.rating_mva

    def insert(self, net: pp.pandapowerNet) -> None:
        name = f"UPFC {self.name}"
        v_ref_pu = self.set_points.get("v_ref_pu", 0.0)
        merged = dict(enumerate(net._pd2ppc_lookups["bus"]))
        holders = [unit for table in ("gen", "ext_grid") for unit in in_service(net, table).to_dict("records")]
        held_pu = [unit["vm_pu"] for unit in holders if merged.get(unit["bus"]) == merged[self.bus]]
        if self.ratings.has_shunt and not held_pu:
            self.generator = pp.create_gen(net, self.bus, 0.0, v_ref_pu, name=f"{name}: shunt converter")
        elif self.ratings.has_shunt and abs(abs(voltage_pu(net, self.bus)) - v_ref_pu) > 1e-6:
            raise InputError(f"v_ref_pu = {v_ref_pu:g} is infeasible: a generator holds this bus at {held_pu[0]:g} pu")
        self.line_bus = self.bus
        self.feed = pp.create_load(net, self.bus, 0.0, name=f"{name}: intake")
        if self.ratings.has_series:
            line = self.end.line
            self.line_bus = pp.create_bus(net, self.ratings.line_kv, f"{name}: line side")
            net.line.at[line, self._near] = self.line_bus
            self.output = pp.create_sgen(net, self.line_bus, 0.0, name=f"{name}: output")
            self._put(net, "load", self.feed, self.sent_pu)
            self._put(net, "sgen", self.output, self.sent_pu)
        on_line = (net.switch.et == "l") & (net.switch.element == self.end.line)
        net.switch.drop(net.switch.index[on_line], inplace=True)

    def _put(self, net: pp.pandapowerNet, table: str, index: int, power_pu: complex) -> None:
        total_mva = power_pu * self.ratings.rating_mva
        net[table].at[index, "p_mw"] = total_mva.real
        net[table].at[index, "q_mvar"] = total_mva.imag

    def unknowns(self, net: pp.pandapowerNet) -> list[float]:
        """What its set-points do not give outright: part of the flow, and with droop the voltage."""
        values = []
        if self.table.mode == "injection":
            values.append(self.sent_pu.real)
        if self.table.mode in ("sssc", "injection"):
            values.append(self.sent_pu.imag)
        if self._droops:
            values.append(net.gen.at[self.generator, "vm_pu"])
        return values

    @property
    def _droops(self) -> bool:
        return self.generator is not None and self.table.droop_pu > 0

    def try_unknowns(self, net: pp.pandapowerNet, values: list[float]) -> None:
        """Takes its own from the front of `values`."""
        if self.table.mode in ("sssc", "injection"):
            before_pu = self.sent_pu
            p_pu = values.pop(0) if self.table.mode == "injection" else before_pu.real
            q_pu = values.pop(0)
            self.sent_pu = complex(p_pu, q_pu)
            drawn_pu = complex(*net.load.loc[self.feed, ["p_mw", "q_mvar"]]) / self.ratings.rating_mva
            self._put(net, "load", self.feed, drawn_pu + self.sent_pu - before_pu)
            self._put(net, "sgen", self.output, self.sent_pu)
        if self._droops:
            net.gen.at[self.generator, "vm_pu"] = values.pop(0)

    def mismatches(self) -> list[float]:
        """One for each unknown."""
        found = []
        wanted = self.set_points
        if self.table.mode == "sssc":  # it has no source of real power
            found = [(self.series_emf_pu * cmath.rect(1, -cmath.phase(self.line_current_pu))).real]
        elif self.table.mode == "injection":
            angle_rad = math.radians(wanted["series_angle_deg"]) + cmath.phase(self.bus_pu)
            error_pu = self.series_emf_pu - cmath.rect(wanted["series_v_pu"], angle_rad)
            found = [error_pu.real, error_pu.imag]
        if self._droops:
            found.append(abs(self.bus_pu) + self.table.droop_pu * self.iq_pu - wanted["v_ref_pu"])
        return found

    @property
    def iq_pu(self) -> float:
        return (self.bus_pu * self.shunt_current_pu.conjugate()).imag / abs(self.bus_pu)

    def update(self, net: pp.pandapowerNet) -> float:
        """Works out the converters' voltages, sets what it draws to match, and returns the change in per unit."""
        ratings = self.ratings
        self.bus_pu = voltage_pu(net, self.bus)
        line_pu = voltage_pu(net, self.line_bus)
        if ratings.has_series:
            self.line_current_pu = (self.sent_pu / line_pu).conjugate()
            self.series_emf_pu = line_pu - self.bus_pu + ratings.series_leakage_pu * self.line_current_pu
        wanted_pu = self.bus_pu * self.line_current_pu.conjugate()
        drawn_pu = power_mva(net, "load", self.feed) / ratings.rating_mva
        if ratings.has_shunt:
            held_pu = 0 if self.generator is None else power_mva(net, "gen", self.generator) / ratings.rating_mva
            self.shunt_current_pu = ((wanted_pu - drawn_pu + held_pu) / self.bus_pu).conjugate()
            self.shunt_emf_pu = self.bus_pu + ratings.transformer_pu * self.shunt_current_pu
            wanted_pu += self.series_power_pu + ratings.transformer_pu.real * abs(self.shunt_current_pu) ** 2
        self._put(net, "load", self.feed, wanted_pu)
        return abs(wanted_pu - drawn_pu)

    @property
    def series_power_pu(self) -> float:
        return (self.series_emf_pu * self.line_current_pu.conjugate()).real

    @property
    def dc_pu(self) -> float:
        return abs(self.shunt_emf_pu) if self.ratings.has_shunt else 1.0

    def check_limits(self) -> None:
        ratings = self.ratings
        table = self.table
        rated_ka = ratings.rating_mva / math.sqrt(3) / ratings.line_kv
        ceiling_pu = min(table.series_limit_pu or 0, ratings.series_per_dc_pu * self.dc_pu)
        through_pu = min(1, table.bypass_current_pu if table.bypass else 1) / ratings.series_ratio
        shunt_pu = table.current_limit_pu
        line_kv = ratings.line_kv
        dc_kv = ratings.base_dc_v / 1e3
        needs = [
            ("a series voltage", self.series_emf_pu, ceiling_pu, line_kv, "kV", "series_kv and series_limit_pu"),
            ("a line current", self.line_current_pu, through_pu, rated_ka, "kA", "rating_mva and bypass_current_pu"),
            ("a shunt current", self.shunt_current_pu, shunt_pu, rated_ka, "kA", "rating_mva and current_limit_pu"),
            ("a DC voltage", self.dc_pu, table.dc_limit_pu, dc_kv, "kV", "dc_limit_pu"),
        ]
        beyond = [
            f"{what} of {abs(need) * base:.3g} {unit} (the limit is {limit * base:.3g}, from {keys})"
            for what, need, limit, base, unit, keys in needs
            if abs(need) > limit
        ]
        if beyond:
            raise InputError(f"the set-points are infeasible: {self.wanted} would need {listing(beyond)}")
