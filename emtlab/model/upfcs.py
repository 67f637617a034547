"""Puts each UPFC into its line, at its operating point."""

from dataclasses import fields
from typing import TypeVar

from devices.facts.controller import Controller, Gains, Limits
from devices.facts.converters import Converters
from devices.facts.custom import CustomControl
from devices.facts.firing import Firing
from emt.device import Device, Signal
from emt.phases import Bus
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError, listing, located
from emtlab.grid.upfc_point import OperatingPoint
from emtlab.model.lines import Lines, Stop
from emtlab.model.site import Site
from emtlab.model.upfc_protection import PlacedProtection
from emtlab.study.upfc import SET_POINTS_OF, UPFC

SWITCHED_STEPS_PER_CYCLE = 300  # six to a period of the 49th harmonic
UNUSED_GAINS = {"statcom": "power_", "injection": "power_", "sssc": "voltage_"}

Part = TypeVar("Part", Gains, Limits)


def _part(kind: type[Part], table: UPFC) -> Part:
    """Its fields are named as the table's keys."""
    return kind(**{field.name: getattr(table, field.name) for field in fields(kind)})


class PlacedUpfc:
    """At a line's end it sits behind the breaker, so a relay there measures its shunt current too."""

    controller: Controller

    def __init__(self, site: Site, lines: Lines, point: OperatingPoint) -> None:
        self._site = site
        self.point = point
        table = point.table
        timing = site.circuit.timing
        line, end = lines.claim(table.line, table.from_bus)
        self._protection = PlacedProtection(site, line, point)
        # A fault at the same position lies beyond it.
        line.stops.append(Stop(end.fraction(table.position), rank=1 if end.reversed else -1, insert=self._insert))
        longest_us = 1e6 / timing.frequency_hz / SWITCHED_STEPS_PER_CYCLE
        if table.model == "switched" and timing.step_s * 1e6 > longest_us:
            raise InputError(
                f"upfc.{point.name}.model: the switched converter needs a step_us of at most {longest_us:.0f}"
            )
        site.notes.add(
            "A UPFC's ratings, gains and limits are assumed unless given, and a run's study.toml has them all"
        )
        if table.model == "averaged":
            site.notes.add("Averaged converters make no harmonics (model)", f"UPFC {point.name}")

    def _insert(self, node: Bus) -> Bus:
        site = self._site
        point = self.point
        table = self.point.table
        name = f"UPFC {point.name}"
        has_series = point.ratings.has_series
        other = site.circuit.bus(name) if has_series else node
        bus, line = (other, node) if point.end.reversed else (node, other)
        converters = Converters(
            name,
            bus,
            line,
            point.ratings,
            emfs_pu=(point.shunt_emf_pu, point.series_emf_pu),
            switched=table.model == "switched",
            beside=self._protection.add_across(bus, line),
            timing=site.circuit.timing,
        )
        self.controller = Controller(
            f"{name} (control)", converters, _part(Gains, table), _part(Limits, table), point.set_points
        )
        self._protection.add_logic(self.controller)
        firing = Firing(f"{name} (firing)", self.controller, table.dc_limit_pu, table.dc_chopper_pu)
        for device in firing, converters.valves, converters, self.controller:
            site.circuit.add(device)
        if table.controller:
            with located(f"upfc.{point.name}.controller"):
                kernel = table.controller.kernel
                own_name = f"{name} ({table.controller.function.__name__})"
            site.circuit.add(CustomControl(own_name, self.controller, kernel, table.controller.memory))
        self._order_changes()
        self._record(firing)
        return other

    def _order_changes(self) -> None:
        site = self._site
        table = self.point.table
        for change in table.change.values():
            for key, value in change.given_set_points().items():
                if key in SET_POINTS_OF[table.mode]:
                    site.orders += self.controller.change(key, value, change.at_s, change.ramp_s)
        given = {key for each in (table, *table.change.values()) for key in each.given_set_points()}
        if unused := given - set(SET_POINTS_OF[table.mode]):
            site.notes.add(f"UPFC {self.point.name} has no use for {listing(sorted(unused))} in mode {table.mode}")

    def _record(self, firing: Firing) -> None:
        controller = self.controller
        converters = self.controller.converters
        prefix = f"upfc.{self.point.name}"
        ratings = converters.ratings
        self._site.record_phases(f"{prefix}.bus", converters.bus)
        if ratings.has_series:
            self._site.record_phases(f"{prefix}.line", converters.line)

        def record(name: str, device: Device, field: str, scale: float = 1.0) -> None:
            self._site.record(f"{prefix}.{name}", Signal(device, field), scale)

        for name in ("v_pu", *self.point.set_points):
            record(name, controller, f"io.{name}")
        record("vdc_kv", converters, "dc_v", 1e-3)
        record("dc_overvoltage", firing, "chopping")
        if ratings.has_shunt:
            record("iq_pu", controller, "io.iq_pu")
            record("current_limit", controller, "current_limited")
            for phase in "abc":
                record(f"shunt.i{phase}_ka", converters, f"shunt.i{phase}_a", 1e-3)
            record("shunt.emf_kv", converters, "shunt.emf_v", 1e-3)
        if ratings.has_series:
            record("p_mw", controller, "io.p_mw")
            record("q_mvar", controller, "io.q_mvar")
            record("series_pu", firing, "series_pu")
            record("voltage_limit", controller, "voltage_limited")
            for phase in "abc":
                record(f"line.i{phase}_ka", converters, f"series.i{phase}_a", 1e-3)
            record("series.emf_kv", converters, "series.emf_v", 1e-3)
            record("bypass", controller, "io.bypassed")

    def filled(self, steady: SteadyState) -> UPFC:
        """Its table with every default worked out."""
        table = self.point.table
        unused = UNUSED_GAINS.get(self.point.table.mode, "no gain")
        gains = vars(self.controller.gains_in(steady))
        used = {key: gain for key, gain in gains.items() if not key.startswith(unused)}
        return table.model_copy(update=used | self._protection.filled(steady))

    def default_gains(self, steady: SteadyState) -> Gains:
        untuned = UPFC(line="", droop_pu=self.point.table.droop_pu)
        return self.controller.gains_in(steady, _part(Gains, untuned))

    def warnings(self, steady: SteadyState) -> list[str]:
        """Gains of the user's own are checked on the linear model."""
        table = self.point.table
        controller = self.controller
        if table.controller or controller.gains_in(steady) == self.default_gains(steady):
            return []
        from devices.facts.linear import LinearUpfc  # sympy and control take seconds to import

        growing = LinearUpfc(controller, steady).growing_mode()
        if not growing:
            return []
        return [f"UPFC {self.point.name}'s gains are unstable at this operating point: {growing}. Try emtlab tune."]
