"""Gives each generating bus its machine and controls, or its source."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

from devices.machines.data import MachineData
from devices.machines.exciter import Type1Data, Type1Exciter
from devices.machines.governor import Tgov1, Tgov1Data
from devices.machines.static_exciter import StaticData, StaticExciter
from devices.machines.synchronous import SynchronousMachine
from emt.device import Signal
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.phases import EARTH
from emtlab.common.errors import InputError, located
from emtlab.grid.formats.machine_table import Unit
from emtlab.grid.line_data import given
from emtlab.grid.load_flow import power_mva, voltage_pu
from emtlab.model.site import Rotor, Site
from emtlab.model.sources import add_grid_source

# The machine of Kundur, "Power System Stability and Control", example 13.2. The controls are our own choice.
TYPICAL_MACHINE = {
    "h_s": 3.5,
    "d_pu": 0.0,
    "ra_pu": 0.003,
    "xl_pu": 0.15,
    "xd_pu": 1.81,
    "xq_pu": 1.76,
    "xdp_pu": 0.3,
    "xqp_pu": 0.65,
    "xdpp_pu": 0.23,
    "xqpp_pu": 0.25,
    "tdop_s": 8.0,
    "tqop_s": 1.0,
    "tdopp_s": 0.03,
    "tqopp_s": 0.07,
}
TYPICAL_TYPE1 = Type1Data(
    tr_s=0.01,
    ka=20,
    ta_s=0.05,
    vrmax_pu=5,
    vrmin_pu=-5,
    ke=1,
    te_s=0.3,
    kf=0.06,
    tf_s=1,
    e1_pu=0,
    se1=0,
    e2_pu=0,
    se2=0,
)
TYPICAL_STATIC = StaticData(
    static_tr_s=0.01, static_ka=200, static_ta_s=0.015, static_tb_s=10, static_tc_s=1, static_max_pu=5, static_min_pu=-5
)
TYPICAL_GOVERNOR = Tgov1Data(r_pu=0.05, t1_s=0.5, t2_s=2.1, t3_s=7.2, vmax_pu=1.1, vmin_pu=0, dt_pu=0)
MOST_OVERLOAD = 2.0  # beyond this a rating must be a slip
LOSSLESS_X_PER_R = 500  # several times that of the largest generators
TYPICAL = (
    "Machines without data (network.machines) get typical values: H = 3.5 s, xd = 1.81, x'd = 0.3, x''d = 0.23 pu, "
    "no saturation, an exciter and, if they generate, a governor with 5 % droop. pandapower's xdss_pu is not used"
)
LOSSLESS = (
    "Machines with next to no stator resistance (ra_pu) keep the DC offset of a nearby fault, which can delay a "
    "breaker's current zeros. x''/ra is about 80 for a large generator, and 10 to 30 for a grid's equivalent"
)
IEEE39_RESISTANCE = (
    "The IEEE 39 machines' stator resistance is assumed: x''/ra is 80, and 20 for the equivalent at bus 39 "
    '(network.machines = "ieee39-lossless" has none)'
)


class Generator(NamedTuple):
    table: str  # "ext_grid" or "gen"
    number: int  # its index there
    row: dict[str, Any]


def add_generators(site: Site, units: dict[str, Unit]) -> None:
    grid = site.grid
    found: dict[int, list[Generator]] = {}
    for table in "ext_grid", "gen":
        for _, index, row in grid.elements(table):
            if voltage_pu(grid.flow, row["bus"]):
                found.setdefault(row["bus"], []).append(Generator(table, index, row))
            else:
                site.notes.add("These start on a dead bus, and are left out", grid.names.describe(table, index))
    with located("network.machines"):
        data = {_generating_bus(site, label): unit for label, unit in units.items()}
    if (site.study.network.machines or "").lower() == "ieee39":
        site.notes.add(IEEE39_RESISTANCE)
    prescribed = {}
    for name, source in site.study.source.items():
        with located(f"source.{name}.bus"):
            bus = grid.names.bus(source.bus)
            if bus not in found:
                raise InputError(f"bus {source.bus} has no live generator")
            if bus in prescribed:
                raise InputError(f"bus {source.bus} has a source already")
            prescribed[bus] = source

    for bus, elements in sorted(found.items()):
        label = grid.names.bus_labels[bus]
        grids = [each for each in elements if each.table == "ext_grid"]
        machines = [each for each in elements if each.table == "gen"]
        if bus in prescribed:
            grids = elements
            machines = []
        elif bus in data and not machines:
            machines = grids
            grids = []
        if len(machines) > 1:
            site.notes.add("Generators that share a bus act as one", f"bus {label}")
        source_mva = sum(power_mva(grid.flow, each.table, each.number) for each in grids)
        machine_mva = sum(power_mva(grid.flow, each.table, each.number) for each in machines)
        if grids:
            rows = [each.row for each in grids if each.table == "ext_grid"] or [{}]
            add_grid_source(site, bus, source_mva, rows, prescribed.get(bus))
        if machines:
            unit = data.get(bus) or _typical(site, label, machine_mva, [each.row for each in machines])
            if abs(machine_mva) > MOST_OVERLOAD * unit.machine.sn_mva:
                rating = f"sn_mva = {unit.machine.sn_mva:g}"
                raise InputError(
                    f"network.machines: bus {label} gives {abs(machine_mva):.4g} MVA, far beyond its {rating}"
                )
            _add_machine(site, bus, machine_mva, unit)


def _generating_bus(site: Site, label: str) -> int:
    bus = site.grid.names.bus(label)
    net = site.grid.net
    if bus in net.gen.bus.values or bus in net.ext_grid.bus.values:
        return bus
    if bus not in net.sgen.bus.values:
        raise InputError(f"bus {label} has a machine in this table, but no gen or ext_grid in the network")
    site.notes.add("The machine table's rows are not used where an sgen has taken the machine's place", f"bus {label}")
    return bus


def _typical(site: Site, label: str, output_mva: complex, rows: list[dict[str, Any]]) -> Unit:
    rating_mva = sum(given(row, "sn_mva") or 0 for row in rows)
    if not abs(output_mva) <= rating_mva < math.inf or not rating_mva:
        # Large enough to stay well inside its under-excited stability limit.
        rating_mva = float(f"{max(abs(output_mva) / 0.8, -3.5 * output_mva.imag, site.grid.base_mva / 10):.3g}")
        site.notes.add(
            "Ratings are assumed where gen.sn_mva is missing or too small", f"{rating_mva:g} MVA at bus {label}"
        )
    site.notes.add(TYPICAL, f"bus {label}")
    governor = TYPICAL_GOVERNOR if output_mva.real > 0.01 * rating_mva else None
    return Unit(MachineData(rating_mva, **TYPICAL_MACHINE), TYPICAL_TYPE1, TYPICAL_STATIC, governor)


def _note_data(site: Site, label: str, data: MachineData) -> None:
    if data.ra_pu * LOSSLESS_X_PER_R < data.xdpp_pu:
        site.notes.add(LOSSLESS, f"bus {label}")
    if data.s12 and not data.s10:
        site.notes.add("Machines with s10 = 0 do not saturate, whatever their s12", f"bus {label}")
    for column, value in asdict(data.slowed_for(site.circuit.timing.step_s)).items():
        if value != getattr(data, column):
            site.notes.add(
                "Machines' time constants that are too short for the step (step_us) are lengthened",
                f"{column} to {value:.2g} s at bus {label}",
            )


def _add_machine(site: Site, bus: int, output_mva: complex, unit: Unit) -> None:
    grid = site.grid
    circuit = site.circuit
    network = site.study.network
    label = grid.names.bus_labels[bus]
    point = grid.point_of[bus]
    name = f"machine at bus {label}"
    classical = network.machine_model == "classical"
    data = unit.machine.classical() if classical else unit.machine
    terminals = site.terminal(("machine", bus), "the machine", point, outward=True)
    machine = SynchronousMachine(name, terminals, data, grid.kv(point), voltage_pu(grid.flow, bus), output_mva)
    site.machines[bus] = circuit.add(machine)
    site.record(f"machine.{label}.angle_deg", Signal(machine, "angle_rad"), math.degrees(1))
    site.record(f"machine.{label}.speed_pu", Signal(machine, "speed_pu"))
    site.rotors[f"machine.{label}"] = Rotor(terminals, data.h_s * data.sn_mva)
    _note_data(site, label, data)

    if network.machines_earthed:
        zero = Series.of(complex(data.ra_pu, unit.x0_pu or data.xl_pu) * machine.base_ohm, circuit.timing)
        circuit.add(CoupledBranch(f"{name} (zero sequence)", terminals, EARTH, None, zero))
        site.notes.add("Machines are solidly earthed (network.machines_earthed), with x0 = xl unless x0_pu is given")
    if classical:
        site.notes.add("Machines are classical: a constant flux behind x'd, and no exciter")
    elif unit.type1 and network.exciter == "type1":
        circuit.add(Type1Exciter(f"the exciter at bus {label}", machine, unit.type1))
    elif unit.static and network.exciter == "static":
        circuit.add(StaticExciter(f"the exciter at bus {label}", machine, unit.static))
    else:
        kind = "an exciter" if network.exciter == "none" else f"data for a {network.exciter} exciter"
        site.notes.add(f"Machines without {kind} keep a constant field voltage (network.exciter)", f"bus {label}")
    if unit.governor and network.governors:
        circuit.add(Tgov1(f"the governor at bus {label}", machine, unit.governor))
    else:
        site.notes.add("Machines without a governor keep a constant mechanical power", f"bus {label}")
