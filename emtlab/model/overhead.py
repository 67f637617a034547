"""Decides which lines are untransposed or frequency-dependent, and on what tower, and says so."""

import math
from collections.abc import Container, Iterator, Sequence
from typing import Protocol

from emt.elements.line_modes import LineModes
from emtlab.common.errors import InputError, located
from emtlab.grid.line_data import Pi
from emtlab.grid.line_settings import USUAL_PHASES, Matched, match_settings
from emtlab.grid.overhead import Overhead, overhead_modes, tower_sequences
from emtlab.grid.towers import typical_tower
from emtlab.model.site import Site

CABLE_SURGE_OHM = 80.0  # cables have 15 to 60 Ω, and overhead lines over 200 Ω
FREQUENCY_DEPENDENT = "frequency-dependent"


class LineData(Protocol):
    index: int
    name: str
    ends: tuple[int, int]
    positive: Pi
    zero: Pi


class Overheads:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._keys = site.study.network
        self._settings = match_settings(self._keys, site.grid.names)

    def double_circuits(self) -> Iterator[tuple[str, tuple[str, str], complex | None]]:
        """Each one's place in the study, its two lines, and their mutual impedance if the study gives it."""
        coupled = []
        for name, coupling in self._site.study.coupling.items():
            place = f"coupling.{name}"
            with located(place):
                coupled.append({self._site.grid.names.element("line", label) for label in coupling.lines})
            yield place, coupling.lines, complex(coupling.r0m_ohm, coupling.x0m_ohm)
        for line, each in self._settings.items():
            if each.table.beside is not None and line == each.lines[0] and set(each.lines) not in coupled:
                yield each.place, (each.table.line, each.table.beside), None

    def modes(self, lines: Sequence[LineData], mutual_ohm: complex | None) -> LineModes | None:
        """Of one line or a double circuit. None if it is an ordinary transposed line of constant parameters."""
        first = lines[0]
        settings = self._settings_of(lines)
        if not settings and self._keys.transposed and self._keys.line_model != FREQUENCY_DEPENDENT:
            return None
        overhead, tower_name = self._overhead(lines, settings)
        needs_mutual = len(lines) == 2 and mutual_ohm is None
        if overhead.transposed and not overhead.frequency_dependent and not needs_mutual:
            if settings and settings.tower and settings.table.constants == "network":
                self._site.notes.warnings.append(
                    f"{settings.place}: its tower has no effect on a transposed line of constant parameters that keeps "
                    'its own data. See transposed, line_model and constants = "tower".'
                )
            return None

        timing = self._site.circuit.timing
        sequences = [first.positive, first.zero]
        if len(lines) == 2:
            together, apart = self._zero_sequences(first, overhead, mutual_ohm)
            sequences = [first.positive, together, first.positive, apart]
        if kind := self._other_kind(first, sequences, settings):
            if needs_mutual:
                raise InputError(f"{first.name} is not an overhead line: it is among {kind}")
            self._note_left_plain(kind, lines, settings)
            return None
        modes = overhead_modes(overhead, [pi.mode(timing.frequency_hz) for pi in sequences], timing)
        self._note(lines, overhead, tower_name)
        if needs_mutual:
            mutual_ohm = (sequences[1].series_ohm - sequences[3].series_ohm) / 2
            self._site.notes.add(
                f"By tower {tower_name}, {first.name} and {lines[1].name} have a mutual zero-sequence impedance of "
                f"{_ohms(mutual_ohm)} Ω"
            )
        return modes

    def note_unused(self, live: Container[int]) -> None:
        for line, each in self._settings.items():
            if line not in live:
                name = self._site.grid.names.describe("line", line)
                self._site.notes.warnings.append(
                    f"{each.place} has no effect: {name} is dead, out of service, or joins two voltage levels."
                )
        used = {table.tower for table in self._keys.line.values()}
        for name in sorted(self._keys.tower.keys() - used):
            self._site.notes.warnings.append(
                f"network.tower.{name} has no effect: no table [network.line.NAME] names it as its tower."
            )

    def _settings_of(self, lines: Sequence[LineData]) -> Matched | None:
        found = [self._settings[line.index] for line in lines if line.index in self._settings]
        if len({each.place for each in found}) > 1:
            raise InputError(f"a double circuit takes one table of settings, not {found[0].place} and {found[1].place}")
        return found[0] if found else None

    def _overhead(self, lines: Sequence[LineData], settings: Matched | None) -> tuple[Overhead, str]:
        name, tower = typical_tower(self._site.grid.kv(lines[0].ends[0]), len(lines))
        phases = USUAL_PHASES[len(lines)]
        transposed = self._keys.transposed
        model = self._keys.line_model
        if settings:
            table = settings.table
            name = table.tower or name
            tower = settings.tower or tower
            phases = table.phases or phases
            transposed = transposed if table.transposed is None else table.transposed
            model = table.line_model or model
            for what, circuits in (f"tower '{name}'", tower.circuits), (f"phases '{phases}'", len(phases) // 3):
                if circuits > len(lines):
                    raise InputError(f"{settings.place}: {what} is for two circuits; name the other with beside")
                if circuits < len(lines):
                    raise InputError(f"{settings.place}: {what} is for one circuit, and this is a double circuit")
        if settings and settings.lines[0] != lines[0].index:  # a [coupling] has them the other way round
            tower = tower.model_copy(update={"phases_m": tower.phases_m[3:] + tower.phases_m[:3]})
            phases = phases[3:] + phases[:3]
        return Overhead(tower, phases, transposed, model == FREQUENCY_DEPENDENT), name

    def _zero_sequences(self, line: LineData, overhead: Overhead, mutual_ohm: complex | None) -> tuple[Pi, Pi]:
        """Of the sum of two circuits, and of their difference."""
        own_ohm, own_s = line.zero
        mutual_s = 0j
        if mutual_ohm is None:
            tower_ohm, tower_f = tower_sequences(
                overhead.tower, overhead.phases, self._site.circuit.timing.frequency_hz
            )
            r_share, x_share, c_share = (
                (values[1] - values[3]) / (values[1] + values[3])
                for values in (tower_ohm.real, tower_ohm.imag, tower_f)
            )
            mutual_ohm = complex(r_share * own_ohm.real, x_share * own_ohm.imag)
            mutual_s = 1j * c_share * own_s.imag
        return Pi(own_ohm + mutual_ohm, own_s + mutual_s), Pi(own_ohm - mutual_ohm, own_s - mutual_s)

    def _other_kind(self, line: LineData, sequences: list[Pi], settings: Matched | None) -> str | None:
        """What it is, if not an overhead line."""
        if line.positive.series_ohm.imag < 0:
            return "series capacitors"
        frequency_hz = self._site.circuit.timing.frequency_hz
        if not all(pi.distributed and pi.mode(frequency_hz).l_h > 0 for pi in sequences):
            return "branches that no uniform line matches"
        if settings and settings.tower:
            return None
        row = self._site.grid.net.line.loc[line.index]
        shunt_s = line.positive.shunt_s.imag
        surge_ohm = row["parallel"] * math.sqrt(line.positive.series_ohm.imag / shunt_s) if shunt_s else math.inf
        if str(row.get("type")) == "cs" or surge_ohm < CABLE_SURGE_OHM:
            return f'cables (of type "cs", or with a surge impedance under {CABLE_SURGE_OHM:g} Ω)'
        return None

    def _note_left_plain(self, kind: str, lines: Sequence[LineData], settings: Matched | None) -> None:
        notes = self._site.notes
        for line in lines:
            notes.add(f"Only overhead lines are untransposed or frequency-dependent, and not {kind}", line.name)
        if settings:
            notes.warnings.append(
                f"{settings.place}: {lines[0].name} stays balanced, with constant parameters, as do all {kind}."
            )

    def _note(self, lines: Sequence[LineData], overhead: Overhead, tower_name: str) -> None:
        notes = self._site.notes
        tower_ohm = tower_sequences(overhead.tower, overhead.phases, self._site.circuit.timing.frequency_hz)[0]
        which = "the study's" if tower_name in self._keys.tower else "the typical"
        tower = (
            f"{which} tower {tower_name} (z1 = {_ohms(tower_ohm[0::2].mean())} and z0 = "
            f"{_ohms(tower_ohm[1::2].mean())} Ω/km, over soil of {overhead.tower.soil_ohm_m:g} Ωm)"
        )
        for line in lines:
            if not overhead.transposed:
                notes.add(
                    f"Untransposed lines keep their sequence data, and take their asymmetry from {tower}, with phases "
                    f"{overhead.phases}",
                    line.name,
                )
            if overhead.frequency_dependent and line.positive.series_ohm.real > 0:
                notes.add(
                    f"Frequency-dependent lines keep their data at nominal frequency, and vary as on {tower}", line.name
                )
            elif overhead.frequency_dependent:
                notes.add("A sequence with no resistance at nominal frequency can have none at any other", line.name)


def _ohms(value: complex) -> str:
    return f"{value.real:.3g} + j{value.imag:.3g}"
