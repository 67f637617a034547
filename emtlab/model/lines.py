"""Lines: cut into sections wherever something sits on them, and given breakers wherever something needs one."""

import cmath
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from emt.elements.branch import Branch
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.elements.line import add_line, add_modal_line
from emt.elements.line_modes import LineModes
from emt.phases import Bus, Pair, Port
from emtlab.common.errors import InputError, located
from emtlab.grid.line_data import Pi, given
from emtlab.grid.names import LineEnd
from emtlab.model.capacitors import PlacedCapacitor
from emtlab.model.links import Link
from emtlab.model.overhead import Overheads
from emtlab.model.shunts import add_admittance
from emtlab.model.site import Site
from emtlab.study.base import known

PI_SECTIONS = "Lines, or parts of them, that a wave crosses within a step are pi sections"


@dataclass(frozen=True)
class Stop:
    """Something on a line. `insert` takes the node on the from_bus side, and returns the one on the other side."""

    fraction: float
    rank: int  # orders stops at the same place
    insert: Callable[[Bus], Bus]


@dataclass
class Line:
    index: int
    name: str
    ends: tuple[int, int]  # points
    positive: Pi
    zero: Pi
    has_breakers: bool
    claimed: bool = False
    capacitor: PlacedCapacitor | None = None
    stops: list[Stop] = field(default_factory=list)


class Lines:
    """The live lines of a network. Faults, UPFCs and meters claim theirs before `build`."""

    def __init__(self, site: Site) -> None:
        self._site = site
        grid = site.grid
        self._overheads = Overheads(site)
        self.by_index: dict[int, Line] = {}
        for number, index, row in grid.elements("line"):
            branch = grid.branch("line", number)
            ends = grid.ends(branch)
            if not ends:
                continue
            name = grid.names.describe("line", index)
            if grid.kv(ends[0]) != grid.kv(ends[1]):
                site.notes.add("As in pandapower, a line between two voltage levels holds an ideal transformer", name)
                link = Link.of(site, branch, ends)
                link.add(site, ("line", index), [site.terminal(("line", index), name, end) for end in ends])
                continue
            positive = Pi.of(row, grid.net.f_hz)
            zero = self._zero_sequence(name, row, positive)
            self.by_index[index] = Line(
                index, name, ends, positive, zero, has_breakers=("line", index) in grid.switched
            )
            if positive.shunt_s.imag < 0:
                site.notes.add("A line with negative charging is a lumped branch with a reactor at each end", name)
            if positive.series_ohm.imag < 0:
                capacitor = PlacedCapacitor(site, ("line", index), positive.series_ohm, ends)
                self.by_index[index].capacitor = capacitor

    def _zero_sequence(self, name: str, row: dict[str, Any], positive: Pi) -> Pi:
        network = self._site.study.network
        notes = self._site.notes
        if positive.series_ohm.imag < 0:
            return positive
        own = Pi.of(row, self._site.grid.net.f_hz, "0")
        columns = ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km")
        if min(own.series_ohm.real, own.series_ohm.imag) < 0 or own.shunt_s.imag < 0 <= positive.shunt_s.imag:
            raise InputError(f"network: {name}: its zero-sequence data must not be negative")
        # pandapower fills these columns with zeros for lines that were given none.
        has_r, has_x, has_c = (own.series_ohm.imag > 0 and given(row, column) is not None for column in columns)
        if not (has_r and has_x and has_c):
            notes.add(
                f"Lines without zero-sequence data have R0/R1 = {network.line_r0_per_r1:g}, X0/X1 = "
                f"{network.line_x0_per_x1:g} and C0/C1 = {network.line_c0_per_c1:g} (network.line_r0_per_r1 and so on)"
            )
        series_ohm = complex(
            own.series_ohm.real if has_r else positive.series_ohm.real * network.line_r0_per_r1,
            own.series_ohm.imag if has_x else positive.series_ohm.imag * network.line_x0_per_x1,
        )
        shunt_s = own.shunt_s.imag if has_c else positive.shunt_s.imag * network.line_c0_per_c1
        return Pi(series_ohm or positive.series_ohm, complex(positive.shunt_s.real, shunt_s))

    def claim(self, label: str, from_bus: str | None = None) -> tuple[Line, LineEnd]:
        """Gives the line breakers."""
        end = self._site.grid.names.line_end(label, from_bus)
        if end.line not in self.by_index:
            name = self._site.grid.names.describe("line", end.line)
            raise InputError(f"{name} is dead, out of service, or joins two voltage levels")
        line = self.by_index[end.line]
        if not line.claimed:  # it goes by its buses in the order that the study first gives them
            line.name = self._site.grid.names.describe("line", end.line, end.reversed)
        line.claimed = line.has_breakers = True
        if self._site.grid.net.line.at[end.line, "parallel"] > 1:
            self._site.notes.add("A line's parallel circuits are faulted, measured and switched as one", line.name)
        return line, end

    def build(self) -> None:
        single = dict(self.by_index)
        for place, labels, mutual_ohm in self._overheads.double_circuits():
            with located(place):
                first, second = (self.claim(label)[0] for label in labels)
                if not (single.pop(first.index, None) and single.pop(second.index, None)):
                    raise InputError("a line can be coupled to only one other line")
                self._build_double(first, second, mutual_ohm)
        for line in single.values():
            modes = self._overheads.modes([line], None)
            for share, start, end in self._sections(line, set()):
                if modes:
                    self._add_modal_section(line, modes.part(share), start, end)
                else:
                    self._add_section(line, line.zero, share, start, end)
        self._overheads.note_unused(self.by_index)

    def _build_double(self, first: Line, second: Line, mutual_ohm: complex | None) -> None:
        """Without `mutual_ohm`, the tower decides it."""
        table = self._site.grid.net.line
        opposed = table.at[first.index, "from_bus"] == table.at[second.index, "to_bus"]
        constants = zip([*first.positive, *first.zero], [*second.positive, *second.zero], strict=True)
        if not all(cmath.isclose(own, other, rel_tol=1e-3) for own, other in constants):
            raise InputError(f"{first.name} and {second.name} must have the same constants to form a double circuit")
        apart_ohm = first.zero.series_ohm - (mutual_ohm or 0)
        if mutual_ohm and (apart_ohm.real < 0 or apart_ohm.imag <= 0):
            raise InputError(f"the mutual impedance must be below the lines' own Z0 of {first.zero.series_ohm:.4g} Ω")
        modes = self._overheads.modes([first, second], mutual_ohm)
        # Each line is also cut where the other has a stop, so that their sections pair up.
        facing = LineEnd(0, reversed=opposed)
        others = self._sections(second, cuts={facing.fraction(stop.fraction) for stop in first.stops})
        if opposed:
            others = [(share, end, start) for share, start, end in reversed(others)]
        sections = self._sections(first, cuts={facing.fraction(stop.fraction) for stop in second.stops})
        for (share, start, end), (_, other_start, other_end) in zip(sections, others, strict=True):
            if modes:
                self._add_modal_section(first, modes.part(share), start + other_start, end + other_end)
                continue
            for sign in 1, -1:
                zero = Pi(first.zero.series_ohm + sign * known(mutual_ohm), first.zero.shunt_s)
                self._add_section(first, zero, share, Pair(start, other_start, sign), Pair(end, other_end, sign))

    def _sections(self, line: Line, cuts: set[float]) -> list[tuple[float, Bus, Bus]]:
        """Places the breakers and stops, and returns each section's share of the line and its two ends."""
        site = self._site
        element = ("line", line.index)
        if line.has_breakers:
            node = site.add_breaker(element, line.name, line.ends[0])
            sections = []
            fractions = sorted({0.0, 1.0, *cuts, *(stop.fraction for stop in line.stops)})
            for before, fraction in itertools.pairwise([0.0, *fractions]):
                if fraction > before:
                    start = node
                    node = site.circuit.bus(f"{line.name} at {fraction:.0%}")
                    sections.append((fraction - before, start, node))
                for stop in sorted(line.stops, key=lambda stop: stop.rank):
                    if stop.fraction == fraction:
                        node = stop.insert(node)
            site.add_breaker(element, line.name, line.ends[1], node)
        else:
            sections = [(1.0, site.bus(line.ends[0]), site.bus(line.ends[1]))]
        for share, start, end in sections:
            for bus in start, end:
                add_admittance(site, f"{line.name} (leakage)", bus, line.positive.shunt_s.real * share / 2)
        return sections

    def _add_modal_section(self, line: Line, modes: LineModes, start: tuple[int, ...], end: tuple[int, ...]) -> None:
        if not add_modal_line(self._site.circuit, line.name, start, end, modes):
            self._site.notes.add(PI_SECTIONS, line.name)

    def _add_section(self, line: Line, zero: Pi, share: float, start: Port, end: Port) -> None:
        site = self._site
        timing = self._site.circuit.timing
        if line.positive.distributed and zero.distributed:
            positive_mode = line.positive.mode(timing.frequency_hz).part(share)
            zero_mode = zero.mode(timing.frequency_hz).part(share)
            if not add_line(site.circuit, line.name, start, end, positive_mode, zero_mode):
                site.notes.add(PI_SECTIONS, line.name)
            return
        if isinstance(start, Pair) or isinstance(end, Pair):
            raise InputError(f"{line.name} is not an ordinary inductive line")
        if line.capacitor:
            inner = start
            if r_ohm := line.positive.series_ohm.real * share:
                inner = site.circuit.bus(f"{line.name} (capacitor)")
                site.circuit.add(Branch(line.name, start, inner, Series(r_ohm)))
            line.capacitor.add(inner, end, share)
        else:
            series = Series.of(line.positive.series_ohm * share, timing)
            zero_series = Series.of(zero.series_ohm * share, timing)
            site.circuit.add(CoupledBranch(line.name, start, end, series, zero_series))
        for bus in start, end:
            add_admittance(site, f"{line.name} (charging)", bus, 0.5j * line.positive.shunt_s.imag * share)
