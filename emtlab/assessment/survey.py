"""Runs a line's relays with nothing happening, and learns from that model what its scenarios are made from."""

import cmath
import math
from typing import Any

import numpy as np

from emtlab.assessment.choosing import Pair, line_label, without
from emtlab.assessment.disturbances import Drivers
from emtlab.assessment.equivalent import Element, Equivalent, behind_ohm
from emtlab.assessment.subject import End, Neighbour, Subject
from emtlab.common.errors import InputError
from emtlab.grid.line_data import Pi, given
from emtlab.grid.load_flow import voltage_pu
from emtlab.grid.one_line import OneLine
from emtlab.model.builder import Builder, Model
from emtlab.model.cores import PLACEHOLDER_MVA
from emtlab.model.relays.defaults import ZONE1_SHARE, in_primary
from emtlab.model.relays.placed import PlacedRelay
from emtlab.model.solved import Solved
from emtlab.run.loop import Run
from emtlab.study.relays import Relay
from emtlab.study.study import StudyTables

UNFED = "No source lies behind relay {}, so its reach and backup are not judged."
MOST_DROP_PU = 0.5  # along the line at its rating. A rating that makes more is a placeholder
POWER_STEP = 0.1  # of a UPFC's rating
VOLTAGE_STEP_PU = 0.02


def survey(study: StudyTables, quiet: StudyTables, solved: Solved, pair: Pair) -> Subject:
    relays = {name: _with_a_steady_channel(table) for name, table in pair.relays.items()}
    model = Builder(quiet.model_copy(update={"relay": relays}), solved).start()
    subject = _Survey(study, quiet, model, pair)
    run = Run(model)
    run.advance()
    summary = run.outcome(brief=True).summary
    return subject.finished(summary["warnings"], summary["assumptions"])


def one_line(solved: Solved, subjects: list[Subject]) -> dict[str, Any]:
    """The network's diagram, with the UPFCs and the assessed relays."""
    grid = solved.grid
    machines = {grid.names.bus(each.bus) for each in subjects[0].generation if each.transient_mva}
    diagram = OneLine(grid, machines)
    relays = {end.name: end.table for subject in subjects for end in subject.given}
    diagram.mark_study(subjects[0].quiet.model_copy(update={"relay": relays}))
    return diagram.data()


def _with_a_steady_channel(table: Relay) -> Relay:
    """An outage at some time is one of the study's events. A channel that never works is not."""
    never_works = table.channel_fails_at_s == 0 and table.channel_returns_at_s is None
    return table if never_works else without(table, "channel_fails_at_s", "channel_returns_at_s")


class _Survey:
    def __init__(self, study: StudyTables, quiet: StudyTables, model: Model, pair: Pair) -> None:
        self._study = study
        self._quiet = quiet
        self._model = model
        self._pair = pair
        grid = self._grid = model.site.grid
        self._network = Equivalent(model.site)
        self._element: Element = ("line", grid.net.line.index.get_loc(pair.line))
        self._points = grid.point_of[pair.buses[0]], grid.point_of[pair.buses[1]]
        self._name = grid.names.describe("line", pair.line, pair.buses[0] != grid.net.line.from_bus[pair.line])
        branch = self._network.branches.get(self._element)
        if branch is None or set(branch.ends) != set(self._points):
            raise InputError(f"{self._name} is open as the study starts, and only a line in service can be assessed")
        self._two_port_s = self._network.two_port_s(self._points)

    def finished(self, warnings: list[str], assumptions: list[str]) -> Subject:
        grid = self._grid
        row = grid.net.line.loc[self._pair.line]
        line_ohm = Pi.of(row, grid.net.f_hz).series_ohm
        kv = grid.kv(self._points[0])
        has_upfc = any(point.end.line == self._pair.line for point in grid.upfcs)
        ends = self._end(0), self._end(1)
        unfed = [end.name for end in ends if not end.has_infeed and not end.is_assumed]
        drivers = Drivers(self._model.site, self._network, self._element, self._points)
        return Subject(
            label=line_label(grid, self._pair.line),
            name=self._name,
            ends=ends,
            line_ohm=line_ohm,
            kv=kv,
            rated_a=_rated_a(1e3 * (given(row, "max_i_ka") or 0) * row["parallel"], kv, abs(line_ohm)),
            can_close=not has_upfc
            and self._is_live_without(self._points[0], self._element)
            and self._is_live_without(self._points[1], self._element),
            has_upfc=has_upfc,
            quiet=self._quiet,
            as_given=self._without_rivals(),
            upfc_steps=self._upfc_steps(),
            generation=drivers.generation(),
            disturbances=drivers.disturbances(self._study),
            start_deg=self._start_deg(),
            warnings=warnings,
            notes=self._pair.notes + [UNFED.format(name) for name in unfed],
            assumptions=assumptions,
        )

    def _without_rivals(self) -> StudyTables:
        """Any other pair of relays on the line is assessed on its own."""
        relays = {
            name: table
            for name, table in self._study.relay.items()
            if name in self._pair.relays
            or self._grid.names.line_end(table.line, table.from_bus).line != self._pair.line
        }
        return self._study.model_copy(update={"relay": relays})

    def _end(self, number: int) -> End:
        grid = self._grid
        point = self._points[number]
        name, own = list(self._pair.relays.items())[number]
        placed = self._model.relays[number]
        assert isinstance(placed, PlacedRelay)
        table = without(placed.table, "detectors")  # which would stop following the other settings
        at_bus = [each for each, branch in self._network.branches.items() if point in branch.ends]
        lines = [each for each in at_bus if self._is_ordinary_line(each) and each != self._element]
        feeds = ["a transformer"] if any(kind.startswith("trafo") for kind, _ in at_bus) else []
        generating = self._generating()
        return End(
            bus=grid.names.bus_labels[self._pair.buses[number]],
            name=name,
            table=table.model_copy(update={"detectors": own.detectors}),
            settings=placed.relay().settings,
            is_assumed=name == self._pair.assumed,
            has_infeed=bool(self._network.joined(point, [self._element]) & generating),
            source_ohm=behind_ohm(self._two_port_s)[number],
            fault_ohm=float(abs(np.linalg.inv(self._two_port_s)[number, number])),
            neighbours=[self._neighbour(each, point) for each in lines],
            other_feeds=feeds + ["generation"] * (point in generating),
        )

    def _generating(self) -> set[int]:
        grid = self._grid
        tables = "ext_grid", "gen", "sgen", "storage"
        points = {grid.point_of[row["bus"]] for table in tables for _, _, row in grid.elements(table)}
        return points | self._network.sources_pu.keys()

    def _is_ordinary_line(self, element: Element) -> bool:
        start, end = self._network.branches[element].ends
        return element[0] == "line" and start != end and self._grid.kv(start) == self._grid.kv(end)

    def _neighbour(self, element: Element, point: int) -> Neighbour:
        grid = self._grid
        index = grid.net.line.index[element[1]]
        row = grid.net.line.loc[index]
        at_to_bus = self._network.branches[element].ends[1] == point
        series_ohm = Pi.of(row, grid.net.f_hz).series_ohm
        own = self._relay_on(index, at_to_bus)
        table = own or Relay(line="")
        return Neighbour(
            label=line_label(grid, index),
            name=grid.names.describe("line", index, at_to_bus),
            bus=grid.names.bus_labels[row.to_bus if at_to_bus else row.from_bus],
            series_ohm=series_ohm,
            is_parallel=set(self._network.branches[element].ends) == set(self._points),
            can_be_out=self._is_live_without(point, element),
            can_open=not self._network.splits([element]),
            zone1_share=table.zone1_reach_ohm / abs(series_ohm) if table.zone1_reach_ohm else ZONE1_SHARE,
            zone2_clears_s=table.zone2_delay_s + table.breaker_time_s,
            has_relay=own is not None,
        )

    def _is_live_without(self, point: int, element: Element) -> bool:
        """Whether a load flow still has a slack for it."""
        grid = self._grid
        slacks = [row["bus"] for _, _, row in grid.elements("ext_grid")]
        slacks += [row["bus"] for _, _, row in grid.elements("gen") if row["slack"]]
        joined = self._network.joined(point, [element])
        return any(grid.point_of[bus] in joined for bus in slacks)

    def _relay_on(self, line: int, at_to_bus: bool) -> Relay | None:
        """The study's, in primary ohms."""
        for table in self._study.relay.values():
            end = self._grid.names.line_end(table.line, table.from_bus)
            if (end.line, end.reversed) != (line, at_to_bus):
                continue
            if table.ohms == "primary":
                return table
            ct_ratio = table.ct_ratio or (table.ct_primary_a or 0) / table.ct_secondary_a
            return in_primary(table, ct_ratio, table.vt_ratio)[0]
        return None

    def _upfc_steps(self) -> dict[str, dict[str, float]]:
        steps = {}
        for name, table in self._model.study.upfc.items():
            if table.mode in ("upfc", "sssc") and table.p_ref_mw is not None:
                steps[name] = {"p_ref_mw": float(f"{table.p_ref_mw + POWER_STEP * table.rating_mva:.4g}")}
            elif table.mode != "off":
                steps[name] = {"v_ref_pu": round((table.v_ref_pu or 1.0) - VOLTAGE_STEP_PU, 4)}
        return steps

    def _start_deg(self) -> float:
        if None in behind_ohm(self._two_port_s):
            return 0.0
        voltages_pu = [voltage_pu(self._grid.flow, bus) for bus in self._pair.buses]
        near_pu, far_pu = self._two_port_s @ voltages_pu / self._two_port_s.sum(axis=1)
        return math.degrees(cmath.phase(near_pu / far_pu))


def _rated_a(rated_a: float, kv: float, line_ohm: float) -> float | None:
    is_placeholder = math.sqrt(3) * kv * rated_a / 1e3 >= PLACEHOLDER_MVA
    drops_too_much = rated_a * line_ohm > MOST_DROP_PU * 1e3 * kv / math.sqrt(3)
    return float(rated_a) if rated_a and not is_placeholder and not drops_too_much else None
