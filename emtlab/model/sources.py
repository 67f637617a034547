"""External grids and static generation, as voltage sources behind an impedance."""

import cmath
import itertools
import math
from typing import Any, NamedTuple

from emt.device import Signal
from emt.elements.companion import Series
from emt.elements.source import Motion, Source
from emt.phases import Bus
from emtlab.grid.line_data import given
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.site import Rotor, Site
from emtlab.study.sources import Source as SourceTable

ASSUMED_FAULT_KA = 20.0
ASSUMED_FAULT_PER_LOAD = 10.0
ASSUMED_X_PER_R = 10.0
STIFFEST_MVA = 1e10  # stands for an infinite bus
MOST_RECORDED = 6


class Generation(NamedTuple):
    """An element of static generation, as the load flow has it."""

    table: str
    number: int  # its index there
    row: dict[str, Any]
    name: str
    label: str  # of its bus
    bus: Bus
    kv: float
    bus_pu: complex
    output_mva: complex
    sn_mva: float | None


def add_source(
    site: Site,
    name: str,
    bus: Bus,
    bus_kv: complex,
    output_mva: complex,
    positive_ohm: complex,
    zero_ohm: complex | None,
    motion: Motion | None = None,
) -> Source:
    """Its EMF is worked back from the voltage and output of the load flow."""
    emf_kv = bus_kv + positive_ohm * (output_mva / bus_kv).conjugate()
    timing = site.circuit.timing
    angle_deg = math.degrees(cmath.phase(emf_kv))
    zero = None if zero_ohm is None else Series.of(zero_ohm, timing)
    series = Series.of(positive_ohm, timing)
    source = Source(name, bus, series, line_rms_v=abs(emf_kv) * 1e3, angle_deg=angle_deg, zero=zero, motion=motion)
    return site.circuit.add(source)


def add_light_rotor(site: Site, kind: str, generation: Generation) -> str:
    """Enters it in the test of synchronism, where it is never the reference. Returns its name there."""
    first = f"{kind}.{generation.label}"
    names = itertools.chain([first], (f"{first} ({number})" for number in itertools.count(2)))
    name = next(name for name in names if name not in site.rotors)
    site.rotors[name] = Rotor(generation.bus, inertia_mws=0.0)
    return name


def add_plain_sources(site: Site, generation: list[Generation]) -> None:
    """Their angles never move, so one stands for each bus, and only the largest few are recorded."""
    reactance_pu = site.study.network.inverter_reactance_pu
    sources: dict[Bus, tuple[Generation, Source]] = {}
    for each in generation:
        rating_mva = max(each.sn_mva or 0, abs(each.output_mva))
        impedance_ohm = complex(1 / ASSUMED_X_PER_R, 1) * reactance_pu * each.kv**2 / rating_mva
        source = add_source(site, each.name, each.bus, each.kv * each.bus_pu, each.output_mva, impedance_ohm, None)
        sources.setdefault(each.bus, (each, source))
        site.notes.add(
            "Static generation has no inverter controls. It is an unearthed source of fixed frequency behind "
            f"{reactance_pu:g} pu on its rating, X/R = {ASSUMED_X_PER_R:g} (network.inverter_reactance_pu)",
            each.name,
        )
    for rank, (each, source) in enumerate(sorted(sources.values(), key=lambda pair: -abs(pair[0].output_mva))):
        rotor = add_light_rotor(site, "source", each)
        if rank < MOST_RECORDED:
            site.record(f"{rotor}.angle_deg", Signal(source, "angle_rad"), math.degrees(1))


def add_grid_source(
    site: Site, bus: int, output_mva: complex, rows: list[dict[str, Any]], table: SourceTable | None
) -> None:
    """The `rows` of a bus's ext_grids in parallel. A study's `table` overrides their short-circuit columns."""
    grid = site.grid
    label = site.grid.names.bus_labels[bus]
    point = grid.point_of[bus]
    name = f"source at bus {label}"
    each_ohm = [_grid_impedances_ohm(site, label, grid.kv(point), output_mva, row, table) for row in rows]
    if table and table.short_circuit_mva:  # it is that of the whole bus
        each_ohm = each_ohm[:1]
    positive_ohm = 1 / sum(1 / ohm for ohm, _ in each_ohm)
    zero_ohm = 1 / sum(1 / ohm for _, ohm in each_ohm)
    motion = Motion()
    if table:
        motion = Motion(
            at_s=table.at_s,
            slip_hz=table.slip_hz,
            swing_deg=table.swing_deg,
            swing_hz=table.swing_hz,
            until_s=table.until_s or math.inf,
        )
    bus_kv = grid.kv(point) * voltage_pu(grid.flow, bus)
    source = add_source(site, name, site.bus(point), bus_kv, output_mva, positive_ohm, zero_ohm, motion)
    site.record(f"source.{label}.angle_deg", Signal(source, "angle_rad"), math.degrees(1))
    inertia_mws = 0.0 if motion.slip_hz or motion.swing_deg else math.inf
    site.rotors[f"source.{label}"] = Rotor(site.bus(point), inertia_mws)


def _grid_impedances_ohm(
    site: Site, label: str, kv: float, output_mva: complex, row: dict[str, Any], table: SourceTable | None
) -> tuple[complex, complex]:
    """In positive and zero sequence."""
    fault_mva = (table and table.short_circuit_mva) or given(row, "s_sc_max_mva")
    if not fault_mva:
        fault_mva = float(f"{max(math.sqrt(3) * kv * ASSUMED_FAULT_KA, ASSUMED_FAULT_PER_LOAD * abs(output_mva)):.3g}")
        site.notes.add("Short-circuit power is assumed (ext_grid.s_sc_max_mva)", f"{fault_mva:g} MVA at bus {label}")
    r_per_x = 1 / table.x_per_r if table and table.x_per_r else given(row, "rx_max")
    if r_per_x is None:
        r_per_x = 1 / ASSUMED_X_PER_R
        site.notes.add(f"A source's X/R is assumed to be {ASSUMED_X_PER_R:g} (ext_grid.rx_max)", f"bus {label}")
    x0_per_x1 = given(row, "x0x_max")
    r0_per_x0 = given(row, "r0x0_max")
    if not x0_per_x1:
        site.notes.add("An earthed source with Z0 = Z1 is assumed (ext_grid.x0x_max and r0x0_max)", f"bus {label}")
    x_ohm = kv**2 / min(fault_mva, STIFFEST_MVA) / math.hypot(1, r_per_x)
    zero_ohm = complex(r_per_x if r0_per_x0 is None else r0_per_x0, 1) * x_ohm * (x0_per_x1 or 1)
    return complex(r_per_x, 1) * x_ohm, zero_ohm
