"""Gives a UPFC the protection that its table asks for."""

from dataclasses import fields

from devices.facts.controller import Controller
from devices.facts.plain_bypass import PlainBypass
from devices.facts.protection import Protection, Settings
from devices.facts.winding import ARRESTER_KNEE, Winding, protect_winding
from emt.device import Device, Signal
from emt.elements.switch import Switch
from emt.phases import Bus
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError, located
from emtlab.grid.upfc_point import OperatingPoint
from emtlab.model.lines import Line
from emtlab.model.site import Site
from emtlab.model.upfc_stress import Stress

BLOCK_OVER_LIMIT_PU = 1.0  # the default blocking current, over the limit of the current's reference
BLOCK_PER_CHOPPER = 1.1  # the default highest DC voltage, over the chopper's


class PlacedProtection:
    def __init__(self, site: Site, line: Line, point: OperatingPoint) -> None:
        table = point.table
        self._site = site
        self._line = line
        self._point = point
        self._name = f"UPFC {point.name}"
        self._full = table.bypass and table.protection == "full"
        self._bypass: Switch | None = None
        self._winding: Winding | None = None
        self._logic: Protection | None = None
        given = {field.name: getattr(table, field.name) for field in fields(Settings)}
        given["block_current_pu"] = table.block_current_pu or table.current_limit_pu + BLOCK_OVER_LIMIT_PU
        given["block_dc_high_pu"] = table.block_dc_high_pu or round(BLOCK_PER_CHOPPER * table.dc_limit_pu, 6)
        self._settings = Settings(**given)
        with located(f"upfc.{point.name}"):
            self._check()
        self._note()
        site.observers.append(Stress(point, self._full, site.circuit.timing))

    def add_across(self, bus: Bus, line: Bus) -> list[Device]:
        """Adds what lies across the series winding, and returns it."""
        site = self._site
        table = self._point.table
        if not (table.bypass and self._point.ratings.has_series):
            return []
        closed_ohm = site.closed_ohm(self._line.ends[0])
        self._bypass = site.circuit.add(Switch(f"{self._name} (bypass)", bus, line, closed_ohm, closed=False))
        if not self._full:
            return [self._bypass]
        self._winding = protect_winding(
            site.circuit,
            self._name,
            self._bypass,
            ends=(bus, line),
            ratings=self._point.ratings,
            knee_pu=table.series_knee_pu,
            air_core_pu=table.series_air_core_pu,
            arrester_pu=table.arrester_pu,
        )
        return [self._bypass, self._winding.core, self._winding.arrester]

    def add_logic(self, controller: Controller) -> None:
        site = self._site
        table = self._point.table
        name = f"{self._name} (protection)"
        if self._full:
            breakers = site.breakers["line", self._line.index]  # the far one joins this list once the line is built
            self._logic = site.circuit.add(Protection(name, controller, self._winding, breakers, self._settings))
            prefix = f"upfc.{self._point.name}"
            site.record(f"{prefix}.block_cause", Signal(self._logic, "cause"))
            if self._winding:
                site.record(f"{prefix}.mechanical_bypass", Signal(self._logic, "mechanical"))
        elif self._bypass:
            levels = table.bypass_current_pu, table.bypass_reset_pu, table.bypass_reinsert_s
            site.circuit.add(PlainBypass(name, controller, self._bypass, *levels))

    def filled(self, steady: SteadyState) -> dict[str, float | None]:
        """The values of the keys that a table may leave open."""
        if not self._logic:
            return {}
        settings = self._logic.settings_in(steady)
        return {
            "block_current_pu": settings.block_current_pu,
            "block_dc_high_pu": settings.block_dc_high_pu,
            "bypass_jump_pu": settings.bypass_jump_pu,
        }

    def _check(self) -> None:
        """Its stages must come in their order, and none may act at the operating point."""
        point = self._point
        table = point.table
        if table.bypass and table.bypass_reset_pu > table.bypass_current_pu:
            raise InputError("bypass_reset_pu: it must not be above bypass_current_pu")
        if not self._full:
            return
        if table.mechanical_delay_s < table.thyristor_delay_s:
            raise InputError("mechanical_delay_s: it must not be below thyristor_delay_s")
        ratings = point.ratings
        winding_pu = abs(point.series_emf_pu - ratings.series_leakage_pu * point.line_current_pu) / ratings.series_ratio
        ceilings = [
            ("block_current_pu", "the shunt current", abs(point.shunt_current_pu), self._settings.block_current_pu),
            ("block_dc_high_pu", "the DC voltage", point.dc_pu, self._settings.block_dc_high_pu),
            ("bypass_voltage_pu", "the series winding", winding_pu, table.bypass_voltage_pu),
            ("series_knee_pu", "the series winding", winding_pu, table.series_knee_pu),
            ("arrester_pu", "the series winding", winding_pu, ARRESTER_KNEE * table.arrester_pu),
        ]
        floors = [
            ("block_voltage_pu", "the bus voltage", abs(point.bus_pu), table.block_voltage_pu),
            ("block_dc_low_pu", "the DC voltage", point.dc_pu, table.block_dc_low_pu),
        ]
        passed = [(key, what, value) for key, what, value, ceiling in ceilings if value >= ceiling]
        passed += [(key, what, value) for key, what, value, floor in floors if value <= floor]
        if passed:
            key, what, value = passed[0]
            raise InputError(f"{key}: {what} starts at {value:.3g} pu, where this would act at once")

    def _note(self) -> None:
        notes = self._site.notes
        if self._full:
            notes.add(
                "A UPFC blocks and bypasses itself in a fault, at assumed levels, and hears of its line's far breaker "
                "without delay (bypass, protection)",
                self._name,
            )
            return
        notes.add("These converters never block (bypass, protection)", self._name)
        if self._point.ratings.has_series and self._point.table.series_winding == "star":
            notes.add(
                "The series transformer has no delta and does not saturate, so it all but blocks zero-sequence "
                "current until it is bypassed (series_winding)",
                self._name,
            )
