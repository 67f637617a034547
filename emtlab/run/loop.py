"""Runs a study: steps the circuit a block at a time, and closes the loop through its relays."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from devices.instruments.watch import KEPT_CYCLES
from emt.device import Order
from emt.kernel import Floats, announcing_compilation
from emt.simulation import DivergenceError, Simulation
from emtlab.common.errors import InputError, SimulationError
from emtlab.common.progress import progress_bar
from emtlab.model.builder import Builder, Model
from emtlab.model.faults import PlacedFault
from emtlab.model.open_phases import reclosing_after
from emtlab.report.arrays import Arrays
from emtlab.run.bus_phasors import BusPhasors
from emtlab.run.outcome import Outcome
from emtlab.run.pairing import Stations
from emtlab.run.station import Station
from emtlab.run.summary.centre import describe_centres, find_centres
from emtlab.run.summary.one_line import run_one_line
from emtlab.run.summary.summary import summarise
from emtlab.study.study import StudyTables

LONGEST_BLOCK = 16384
LONGEST_CYCLES = 0.8 * KEPT_CYCLES
REPLAYED_BLOCK = 2 * LONGEST_BLOCK
# Over the root of the number of nodes, this is the block whose overhead is about the cost of taking one back.
RISKED_STEPS = 200_000
GROWTH = 3  # a block is at most this many times the steps since the last fault or trip
MOST_TAKEN_BACK = 3  # blocks, since each replays the whole past
MAX_RECORDED_GB = 8.0


def simulate(study: StudyTables) -> Outcome:
    """From start to end, with no progress bar."""
    return run_until(study, None, progress=False).outcome()


def run_until(study: StudyTables, until_s: float | None, progress: bool | None) -> "Run":
    with progress_bar(progress) as show:
        show("Solving the load flow", None)
        builder = Builder(study)
        show("Finding the steady state", None)
        run = Run(builder.start())
        run.advance(until_s, lambda done: show("Simulating", done))
    return run


class Run:
    def __init__(self, model: Model) -> None:
        self._step_s = model.site.circuit.timing.step_s
        self._names = list(model.site.channels)
        self._scales = np.array([channel.scale for channel in model.site.channels.values()])
        self._stepping_s = 0.0
        self._last_event_step = -LONGEST_BLOCK
        self._taken_back = 0
        self._fault_orders: tuple[Order, ...] = ()
        self._phasors = BusPhasors()
        self._begin(model, model.faults)
        with announcing_compilation():
            self._stations = Stations(model, self._names)

    @property
    def stations(self) -> list[Station]:
        return self._stations.all

    @property
    def simulation(self) -> Simulation:
        return self.model.simulation

    @property
    def record(self) -> Floats:
        """So far, with a row for each channel and a column for each step."""
        return self._record[:, : self.simulation.steps_done]

    def _begin(self, model: Model, waiting: list[PlacedFault], record: Floats | None = None) -> None:
        steps = model.study.duration_s / self._step_s + 1
        recorded_gb = steps * (len(self._names) + 1) * 8e-9
        if recorded_gb > MAX_RECORDED_GB:
            raise InputError(
                f"duration_s: {steps:.3g} steps of {len(self._names)} waveforms would take {recorded_gb:.3g} GB, and "
                f"the limit is {MAX_RECORDED_GB:g} GB; shorten the run, lengthen the step or use fewer meters"
            )
        self.model = model
        self._steps = round(steps)
        self._record = np.empty((len(self._names), self._steps)) if record is None else record
        self.waiting = sorted(waiting, key=lambda fault: fault.table.at_s)

    def fork(self, study: StudyTables, borrows: bool = False) -> "Run":
        """A twin that goes on as `study`, which may differ in its duration and in the faults still waiting.

        One that `borrows` writes on in this run's record, and holds good only until this run or another twin goes on.
        """
        twin = copy.copy(self)
        done = self.simulation.steps_done
        begun = [fault for fault in self.model.faults if fault not in self.waiting]
        waiting = [fault.retimed(study.fault[fault.name]) for fault in self.waiting if fault.name in study.fault]
        model = replace(self.model, study=study, simulation=self.simulation.fork(), faults=begun + waiting)
        twin._begin(model, waiting, self._record if borrows else None)
        if not borrows:
            twin._record[:, :done] = self._record[:, :done]
        shared = {id(relay): relay for relay in self.model.relays}  # or the whole circuit would be copied with them
        twin._stations = copy.deepcopy(self._stations, memo=shared)
        return twin

    def advance(self, until_s: float | None = None, report: Callable[[float], None] = lambda done: None) -> None:
        """To the end, or to just before `until_s`.

        Each block costs a relay the same overhead, so blocks are long unless a trip is likely: just after a fault, or
        where one is foreseen. Once several have been taken back, none is longer than a breaker takes.
        """
        steps = self._steps if until_s is None else round(until_s / self._step_s)
        circuit = self.simulation.circuit
        longest = min(LONGEST_BLOCK, LONGEST_CYCLES / (circuit.timing.frequency_hz * self._step_s))
        risked = RISKED_STEPS / math.sqrt(len(circuit.node_names))
        while self.simulation.steps_done < steps:
            first = self.simulation.steps_done
            end = int(min(steps, self._arm_faults(), first + longest))
            safe_end = int(min([end, *(first + station.safe_steps for station in self.stations)]))
            likely_steps = [station.likely_steps for station in self.stations]
            bold_end = int(min(end, first + min(risked, GROWTH * (first - self._last_event_step), *likely_steps)))
            if self._taken_back >= MOST_TAKEN_BACK or bold_end <= safe_end:
                self._trip(self._block(safe_end))
            else:
                self._attempt(bold_end)
            self._phasors = self._phasors.with_latest(self.model)
            report(self.simulation.steps_done / steps)

    def _block(self, end: int) -> list[Order]:
        """Returns the trips."""
        first = self.simulation.steps_done
        started = time.perf_counter()
        try:
            self.simulation.advance_into(self._record, end, self._scales)
        except DivergenceError as error:
            raise SimulationError(str(error)) from None
        self._stepping_s += time.perf_counter() - started
        return self._stations.process(self._record[:, first:end])

    def _trip(self, trips: list[Order]) -> None:
        for trip in trips:
            self.simulation.order(trip, *reclosing_after(self.model.site, trip, self._fault_orders))

    def _attempt(self, end: int) -> None:
        """A block that is taken back if a trip falls due within it, and then run as far as that trip."""
        before = self.simulation.fork()
        stepping_s = self._stepping_s
        try:
            trips = self._block(end)
        except SimulationError:  # a trip might have prevented it, which only short blocks can show
            self._taken_back = MOST_TAKEN_BACK
            self._go_back(before, stepping_s)
            return
        due = min((math.floor(trip.at_s / self._step_s) for trip in trips), default=end)
        if due < end:
            self._taken_back += 1
            self._last_event_step = due
            self._go_back(before, stepping_s)
            trips = self._block(due)
        self._trip(trips)

    def _go_back(self, before: Simulation, stepping_s: float) -> None:
        self.model = replace(self.model, simulation=before)
        self._stepping_s = stepping_s
        self._stations.restart()  # replaying is cheaper than copying them before every block
        for first in range(0, before.steps_done, REPLAYED_BLOCK):
            self._stations.process(self._record[:, first : min(first + REPLAYED_BLOCK, before.steps_done)])

    def _arm_faults(self) -> float:
        """Orders the faults whose time has come, and returns the step of the next one."""
        while self.waiting:
            fault = self.waiting[0]
            step = round(min(fault.table.at_s / self._step_s, self._steps))
            if step > self.simulation.steps_done:
                return step
            orders = fault.orders(fault.table.at_s + self._wait_for_wave_s(fault))
            self.simulation.order(*orders)
            self._fault_orders += tuple(orders)
            self._last_event_step = step
            del self.waiting[0]
        return math.inf

    def _wait_for_wave_s(self, fault: PlacedFault) -> float:
        """Until the faulted voltage reaches the point on wave, going by its phasor over the last cycle."""
        if fault.table.point_on_wave_deg is None:
            return 0.0
        timing = self.simulation.circuit.timing
        done = self.simulation.steps_done
        cycle = np.arange(done - round(1 / (timing.frequency_hz * self._step_s)), done)
        if cycle[0] < 0:
            phasors = self.simulation.steady.voltages_v(fault.bus)
        else:
            rows = [self._names.index(name) for name in fault.channels]
            phasors = self._record[rows, cycle[0] : done] @ timing.z**-cycle
        faulted = phasors[fault.phases[0]] - (phasors[fault.phases[1]] if len(fault.phases) == 2 else 0)
        sine_rad = np.angle(faulted) + math.pi / 2 + timing.omega_rad_s * fault.table.at_s
        wait_rad = (math.radians(fault.table.point_on_wave_deg) - sine_rad) % math.tau
        return float(wait_rad / timing.omega_rad_s)

    def waveforms(self) -> Arrays:
        """Once it has ended."""
        return {"t_s": np.arange(self._steps) * self._step_s, **dict(zip(self._names, self.record, strict=True))}

    def outcome(self, brief: bool = False) -> Outcome:
        """A `brief` one has every event and warning, but no located faults, electrical centres or diagram."""
        waveforms = self.waveforms()
        signals = {station.placed.name: station.signals() for station in self.stations}
        us_per_step = self._stepping_s / self._steps * 1e6
        summary = summarise(self.model, waveforms, self.stations, signals, us_per_step, locate=not brief)
        if brief:
            return Outcome(summary, waveforms, signals)
        centres = find_centres(self.model, self._phasors, waveforms, summary["faults"])
        summary["electrical_centres"] = describe_centres(self.model, centres)
        return Outcome(summary, waveforms, signals, run_one_line(self.model, centres))
