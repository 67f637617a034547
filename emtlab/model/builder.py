"""Builds the whole model of a study, ready to run."""

import copy
from collections.abc import Collection
from dataclasses import dataclass

from devices.blocks import LimitError
from emt.circuit import Circuit
from emt.kernel import announcing_compilation
from emt.phases import PEAK_PER_LINE_RMS
from emt.simulation import Simulation
from emtlab.common.errors import InputError, located
from emtlab.model.faults import PlacedFault
from emtlab.model.generators import add_generators
from emtlab.model.inverters.fleet import Fleet, named_plants
from emtlab.model.lines import Lines
from emtlab.model.links import add_links
from emtlab.model.relays.instruments import Instrumented
from emtlab.model.relays.out_of_step import PlacedOutOfStep
from emtlab.model.relays.partners import find_pairs
from emtlab.model.relays.pilots import Pilot, set_pilot
from emtlab.model.relays.placed import PlacedRelay
from emtlab.model.shunts import add_shunt_elements
from emtlab.model.site import Recorded, Site
from emtlab.model.solved import Solved, solve_network
from emtlab.model.start import check_start
from emtlab.model.switching import add_switching
from emtlab.model.transformers import add_transformers
from emtlab.model.unbalanced_loads import add_asymmetric_loads
from emtlab.model.upfcs import PlacedUpfc
from emtlab.model.watch import Watch, add_watch
from emtlab.study.study import StudyTables

STEPS_PER_CYCLE = 512
FEWEST_STEPS_PER_CYCLE = 64
DIVERGED_PU = 50.0  # of the highest nominal voltage


@dataclass
class Model:
    study: StudyTables  # with every default filled in
    site: Site
    simulation: Simulation
    faults: list[PlacedFault]
    relays: list[Instrumented]
    pilots: list[Pilot]
    upfcs: list[PlacedUpfc]
    fleet: Fleet
    watch: Watch
    warnings: list[str]
    start_error_pu: float  # the largest distance of a bus's voltage from the load flow
    inputs: dict[str, str]  # the files, by name, that a result folder needs to repeat the run


class Builder:
    """Construction does the pandapower work; `start` compiles the kernels and finds the steady state."""

    def __init__(self, study: StudyTables, solved: Solved | None = None) -> None:
        """`solved` spares it the load flow, which must be that of this study."""
        solved = solved or solve_network(study).with_upfcs(study)
        notes = copy.deepcopy(solved.notes)
        grid = solved.grid
        net = grid.net
        units = solved.units
        self._inputs = units.inputs

        cycle_us = 1e6 / net.f_hz
        self._step_us = study.step_us or cycle_us / STEPS_PER_CYCLE
        if self._step_us > cycle_us / FEWEST_STEPS_PER_CYCLE:
            raise InputError(f"step_us: at {net.f_hz:g} Hz it can be at most {cycle_us // FEWEST_STEPS_PER_CYCLE:g}")
        circuit = Circuit(float(net.f_hz), self._step_us * 1e-6)
        site = self._site = Site(study, grid, notes, circuit)
        lines = Lines(site)
        self._faults = [PlacedFault(site, lines, name, table) for name, table in study.fault.items()]
        self._upfcs = [PlacedUpfc(site, lines, point) for point in grid.upfcs]
        self._relays = [PlacedRelay(site, lines, name, table) for name, table in study.relay.items()]
        self._out_of_step = [PlacedOutOfStep(site, name, table) for name, table in study.out_of_step.items()]
        for name, meter in study.meter.items():
            if meter.line is not None:
                with located(f"meter.{name}.line"):
                    lines.claim(meter.line, meter.from_bus)
        lines.build()
        add_transformers(site)
        add_links(site)
        plant_names = named_plants(site)
        generation = add_shunt_elements(site, plant_names)
        add_asymmetric_loads(site)
        rated_machines = add_generators(site, units)
        self._fleet = Fleet(site, generation, plant_names)
        self._add_meters(lines)
        add_switching(site)
        self._watch = add_watch(site, rated_machines)

    def _add_meters(self, lines: Lines) -> None:
        site = self._site
        for relay in self._relays:
            relay.connect(self._upfcs)
        for generator_relay in self._out_of_step:
            generator_relay.connect()
        for name, meter in site.study.meter.items():
            with located(f"meter.{name}.{meter.one_of('line', 'bus')}"):
                if meter.line is None:
                    site.record_phases(name, site.bus(site.live_point(meter.bus or "")))
                else:
                    line, end = lines.claim(meter.line, meter.from_bus)
                    breaker = site.breakers["line", line.index][end.reversed]
                    site.record_phases(name, site.bus(line.ends[end.reversed]), breaker)

    def record_only(self, relays: Collection[str]) -> dict[str, str]:
        """Leaves out all that only a summary needs: the watch, and every waveform but the rotors' and these relays'.

        Relays that measure the same thing share its waveform. Returns the name that each of their channels now has.
        """
        site = self._site
        names: dict[Recorded, str] = {}
        stands_for = {}
        for relay in self._relays:
            if relay.name in relays:
                for name in [*relay.across, *(name for tap in relay.taps for name in tap.channels)]:
                    stands_for[name] = names.setdefault(site.channels[name], name)
        kept = {*names.values(), *(f"{rotor}.angle_deg" for rotor in site.rotors)}
        kept |= {name for fault in self._faults for name in fault.channels}  # they time its point on wave
        site.channels = {name: channel for name, channel in site.channels.items() if name in kept}
        watching = self._watch.on_buses, self._watch.on_buses.history, self._watch.on_windings
        site.circuit.devices = [device for device in site.circuit.devices if device not in watching]
        return stands_for

    def _simulation(self) -> Simulation:
        site = self._site
        limit_v = DIVERGED_PU * site.grid.highest_kv * 1e3 * PEAK_PER_LINE_RMS
        try:
            with announcing_compilation():
                return Simulation(site.circuit, [channel.probe for channel in site.channels.values()], limit_v)
        except LimitError as error:
            raise InputError(f"network.machines: {error}") from None

    def start(self, check_gains: bool = True) -> Model:
        site = self._site
        study = self._site.study
        simulation = self._simulation()
        while self._fleet.revise(simulation.steady):
            simulation = self._simulation()
        self._fleet.note_assumptions()
        simulation.order(*site.orders)
        relays: list[Instrumented] = [*self._relays, *self._out_of_step]
        pairs = find_pairs(site, self._relays)
        for relay in relays:
            relay.fill(simulation.steady)
        pilots = [set_pilot(site, ends, self._upfcs, simulation.steady) for ends in pairs]

        filled = {
            "step_us": self._step_us,
            "fault": {fault.name: fault.table for fault in self._faults},
            "inverter": self._fleet.filled(),
            "upfc": site.grid.upfc_tables | {upfc.point.name: upfc.filled(simulation.steady) for upfc in self._upfcs},
            "relay": {relay.name: relay.table for relay in self._relays},
            "out_of_step": {relay.name: relay.table for relay in self._out_of_step},
        }
        warnings = site.notes.warnings + self._fleet.warnings()
        if check_gains:
            for upfc in self._upfcs:
                warnings += upfc.warnings(simulation.steady)
        error_pu = check_start(site, simulation.steady, warnings)
        return Model(
            study=study.model_copy(update=filled),
            site=site,
            simulation=simulation,
            faults=self._faults,
            relays=relays,
            pilots=pilots,
            upfcs=self._upfcs,
            fleet=self._fleet,
            watch=self._watch,
            warnings=warnings,
            start_error_pu=error_pu,
            inputs=self._inputs,
        )
