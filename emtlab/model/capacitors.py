"""Branches of negative reactance as series capacitors: their ratings, and what their protection did in a run."""

import math

from emt.device import Signal
from emt.elements.series_capacitor import CONDUCTING_PU, EXPONENT, Protection, SeriesCapacitor, add_series_capacitor
from emt.kernel import Floats
from emt.phases import PEAK_PER_LINE_RMS, SQRT3, Bus
from emt.simulation import Simulation
from emtlab.common.errors import InputError, listing, located
from emtlab.grid.line_data import given
from emtlab.grid.load_flow import power_mva, voltage_pu
from emtlab.model.site import Observed, Site
from emtlab.study.network import Capacitor

TABLE_OF = {"line": "line", "impedance": "impedance", "transformer": "trafo"}
REACTANCE_COLUMN = {"line": "x_ohm_per_km", "impedance": "xft_pu", "trafo": "vk_percent"}

LEVEL_CURRENT_PU = 4.0  # the varistor's current at the protective level, over the capacitor's own
ENERGY_MJ_PER_MVAR = 1.0
# A current rating is a placeholder if it is above this, or puts a voltage outside this range across the capacitor.
HIGHEST_RATING_KA = 6.0
RATED_VOLTAGE_RANGE_PU = (0.01, 1.0)
TYPICAL_VOLTAGE_PU = 0.25
TYPICAL_HIGHEST_KA = 3.0
LOAD_MARGIN = 1.25
HIGHEST_R_PER_X = 0.05  # a branch with more resistance is more than a capacitor
MOST_RECORDED = 8  # of those without a table; a large case can have a hundred negative reactances


def capacitor_tables(site: Site) -> dict[tuple[str, int], str]:
    """The name of each `[network.capacitor]` table, by its element."""
    grid = site.grid
    found: dict[tuple[str, int], str] = {}
    for name, settings in site.study.network.capacitor.items():
        kind = settings.one_of(*TABLE_OF)
        table = TABLE_OF[kind]
        with located(f"network.capacitor.{name}.{kind}"):
            index = grid.names.element(table, getattr(settings, kind))
            described = grid.names.describe(table, index)
            if not grid.net[table].at[index, REACTANCE_COLUMN[table]] < 0:
                raise InputError(f"{described} is no series capacitor, since its reactance is not negative")
            if (table, index) in found:
                raise InputError(f"{described} has the table {found[table, index]} already")
        found[table, index] = name
    return found


class PlacedCapacitor:
    """`series_ohm` is the whole branch's, at its second end. A fault on it cuts it into parts, each protected."""

    def __init__(self, site: Site, element: tuple[str, int], series_ohm: complex, ends: tuple[int, int]) -> None:
        kv = site.grid.kv(ends[1])
        self._site = site
        self._element = element
        self._name = site.grid.names.describe(*element)
        self._reactance_ohm = -series_ohm.imag
        self._kv = kv
        self._parts: list[tuple[SeriesCapacitor, float]] = []
        network = site.study.network
        self._table_name = capacitor_tables(site).get(element)
        self._table = network.capacitor[self._table_name] if self._table_name else Capacitor(line="any")
        self._protection = self._table.protection or network.capacitor_protection

        load_ka = self._load_ka()
        own_ka = self._own_rating_ka()
        self._rated_ka = self._table.rated_ka or own_ka or self._typical_rating_ka()
        guessed = not self._table.rated_ka and (own_ka is None or own_ka < load_ka)
        if guessed:
            self._rated_ka = max(self._rated_ka, LOAD_MARGIN * load_ka)
        unlike = element[0] == "trafo" or series_ohm.real > HIGHEST_R_PER_X * self._reactance_ohm
        self._doubtful = guessed or (unlike and not self._table_name)
        self._level_a = self._table.level_pu * math.sqrt(2) * self._rated_ka * 1e3  # the capacitor's own current
        self._level_v = self._level_a * self._reactance_ohm
        phase_mvar = self._rated_ka**2 * self._reactance_ohm
        self._bypass_mj = self._table.bypass_mj or ENERGY_MJ_PER_MVAR * phase_mvar
        self._bypass_ka = self._table.bypass_ka or LEVEL_CURRENT_PU * self._level_a / 1e3
        load_pu = load_ka / self._rated_ka
        if self._protection != "none" and load_pu > CONDUCTING_PU * self._table.level_pu:
            raise InputError(
                f"network.capacitor.{self._table_name}: the load flow's {load_ka:.3g} kA would make the varistor of "
                f"{self._name} conduct. Raise rated_ka or level_pu"
            )
        self._note()
        site.capacitors.append((self._name, ends))
        site.observers.append(self._observe)

    def _load_ka(self) -> float:
        table, index = self._element
        flow = self._site.grid.flow
        side = "lv" if table == "trafo" else "to"
        bus_kv = abs(voltage_pu(flow, flow[table].at[index, f"{side}_bus"])) * self._kv
        return abs(power_mva(flow, table, index, side)) / SQRT3 / bus_kv if bus_kv else 0.0

    def _own_rating_ka(self) -> float | None:
        """The network's, unless it is a placeholder. An impedance has none: its sn_mva is only a base."""
        table, index = self._element
        if table == "impedance":
            return None
        row = self._site.grid.net[table].loc[index]
        each_ka = (given(row, "max_i_ka") or 0.0) if table == "line" else row["sn_mva"] / SQRT3 / self._kv
        rated_ka = float(each_ka * row["parallel"])
        low_pu, high_pu = RATED_VOLTAGE_RANGE_PU
        rated_pu = rated_ka * self._reactance_ohm / (self._kv / SQRT3)
        return rated_ka if each_ka <= HIGHEST_RATING_KA and low_pu <= rated_pu <= high_pu else None

    def _typical_rating_ka(self) -> float:
        return min(TYPICAL_VOLTAGE_PU * self._kv / SQRT3 / self._reactance_ohm, TYPICAL_HIGHEST_KA)

    def _note(self) -> None:
        notes = self._site.notes
        notes.add("A negative reactance is taken as a series capacitor", self._name)
        if self._protection == "none":
            notes.add("These series capacitors have no varistor and no bypass", self._name)
            return
        ratings = f"rated {self._rated_ka:.3g} kA, held to {self._level_v / 1e3:.4g} kV peak"
        if self._protection == "bypass":
            ratings += (
                f", bypassed {1e3 * self._table.bypass_after_s:g} ms after {self._bypass_mj:.3g} MJ or "
                f"{self._bypass_ka:.3g} kA in a phase, reinserted after {self._table.reinsert_after_s:g} s"
            )
        notes.add(
            f"Series capacitors have a varistor of exponent {EXPONENT:g}. Their ratings are assumed, where no "
            "[network.capacitor] table gives them",
            f"{self._name} ({ratings})",
        )

    def add(self, start: Bus, end: Bus, share: float = 1.0) -> None:
        """Adds this share of the capacitor, without the branch's resistance."""
        protection = Protection()
        if self._protection != "none":
            bypassed = self._protection == "bypass"
            protection = Protection(
                level_v=self._level_v * share,
                level_a=LEVEL_CURRENT_PU * self._level_a,
                bypass_j=self._bypass_mj * 1e6 * share if bypassed else math.inf,
                bypass_a=self._bypass_ka * 1e3 if bypassed else math.inf,
                bypass_after_s=self._table.bypass_after_s,
                reinsert_after_s=self._table.reinsert_after_s,
            )
        number = len(self._parts) + 1
        name = self._name if share == 1 else f"{self._name} (part {number})"
        part = add_series_capacitor(self._site.circuit, name, start, end, self._reactance_ohm * share, protection)
        self._parts.append((part, share))
        label = self._table_name or "{}_{}".format(*self._element)
        self._record(part, f"capacitor.{label}" if share == 1 else f"capacitor.{label}.part{number}")

    def _record(self, part: SeriesCapacitor, prefix: str) -> None:
        site = self._site
        recorded = sum(channel.endswith(".across_a_kv") for channel in site.channels)
        if not self._table_name and recorded >= MOST_RECORDED:
            site.notes.add("These series capacitors have waveforms only with a [network.capacitor] table", self._name)
            return
        for row, phase in enumerate("abc"):
            site.record(f"{prefix}.across_{phase}_kv", Signal(part, "across_v", row), 1e-3)
            if self._protection != "none":
                site.record(f"{prefix}.varistor_{phase}_ka", Signal(part, "varistor_a", row), 1e-3)
                site.record(f"{prefix}.energy_{phase}_mj", Signal(part, "energy_j", row), 1e-6)

    def _observe(self, waveforms: dict[str, Floats], simulation: Simulation) -> Observed:
        observed = Observed()
        for part, share in self._parts:
            rows = simulation.rows(part)
            observed.events += _events(part, simulation)
            peak_v = rows["peak_v"].max()
            energy_mj = rows["energy_j"].max() / 1e6
            if self._protection == "none" and peak_v > max(self._level_v, self._kv * 1e3 * PEAK_PER_LINE_RMS):
                observed.warnings.append(
                    f"The voltage across {part.name} reached {peak_v / 1e3:.4g} kV, which no series capacitor without "
                    "a varistor would survive. If it is a star leg or an equivalent, that resonance is not real."
                )
            if self._protection == "varistor" and energy_mj > self._bypass_mj * share:
                observed.warnings.append(
                    f"The varistor of {part.name} took {energy_mj:.3g} MJ in one phase, with no bypass. It is rated "
                    f"for {self._bypass_mj * share:.3g} MJ (bypass_mj)."
                )
        if self._doubtful and observed.events:
            observed.warnings.append(
                f"From {min(observed.events)[0]:.3f} s the result rests on a guess: that {self._name} is a series "
                f"capacitor rated {self._rated_ka:.3g} kA, whose varistor conducts. Give its rated_ka in a "
                '[network.capacitor] table, or protection = "none" if it is a star leg or an equivalent.'
            )
        return observed


def _events(part: SeriesCapacitor, simulation: Simulation) -> list[tuple[float, str, str]]:
    rows = simulation.rows(part)
    events = []
    if phases := [phase for phase, at_s in zip("ABC", rows["conducted_s"], strict=True) if at_s < math.inf]:
        taken = f"{rows['energy_j'].max() / 1e6:.3g} MJ in a phase by the end"
        detail = f"{part.name}, phase {listing(phases)}, with up to {taken}"
        events.append((float(rows["conducted_s"].min()), "capacitor_varistor", detail))
    for switching in simulation.switchings:
        if switching.device is part.bypass:
            kind = "capacitor_bypass" if switching.closed else "capacitor_reinsert"
            events.append((switching.t_s, kind, f"{part.name}, phase {'ABC'[switching.row]}"))
    return events
