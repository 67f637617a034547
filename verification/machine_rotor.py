"""A machine's saliency, self-excitation and saturation, against closed forms and PSS/E's stored results."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandapower as pp
from scipy.linalg import block_diag

from devices.machines.data import MachineData
from devices.machines.synchronous import SynchronousMachine
from emt import EARTH, Branch, Circuit, Series, Signal, Simulation, add_fault
from emtlab import Network, Study, Switch
from emtlab.model.generators import TYPICAL_MACHINE
from verification.check import POSITIVE, SHARED, Check, Figure

OMEGA_RAD_S = 120 * math.pi
HELD = MachineData(1, **TYPICAL_MACHINE | {"h_s": 1e9})  # at constant speed
PSSE = SHARED / "psse" / "three-bus"
GENROU = MachineData(
    sn_mva=100,
    h_s=6.175,
    d_pu=0.05,
    ra_pu=0,
    xl_pu=0.2,
    xd_pu=1.8,
    xq_pu=1.7,
    xdp_pu=0.3,
    xqp_pu=0.55,
    xdpp_pu=0.25,
    xqpp_pu=0.25,
    tdop_s=8,
    tqop_s=0.4,
    tdopp_s=0.03,
    tqopp_s=0.05,
)


def phase_to_phase(ratio: float, steps_per_cycle: int, limit_percent: float) -> Iterator[Figure]:
    """A machine at no load, whose rotor windings keep their flux, is shorted from B to C. Its current then has a closed
    form, whose fundamental gives x2 = √(x''d x''q). The ratio is x''q/x''d.
    """
    frozen = dict.fromkeys(("tdop_s", "tqop_s", "tdopp_s", "tqopp_s"), 1e9)
    data = replace(HELD, ra_pu=0, xl_pu=0.1, xqp_pu=1.0, xqpp_pu=ratio * HELD.xdpp_pu, **frozen)
    circuit = Circuit(60, 1 / 60 / steps_per_cycle)
    bus = circuit.bus("terminals")
    machine = circuit.add(SynchronousMachine("machine", bus, data, 1, 1, 0))
    fault = add_fault(circuit, "fault", bus, "BC", 1e-7)
    simulation = Simulation(circuit, [Signal(fault, "current_a")])
    simulation.order(fault.closing(1 / 240))  # at the crest of the voltage between B and C, so with no DC offset
    ours = simulation.advance(3 * steps_per_cycle)[-steps_per_cycle:, 0] / machine.base_a
    angle = math.tau * np.arange(steps_per_cycle) / steps_per_cycle
    x_pu = data.xdpp_pu * np.cos(angle) ** 2 + data.xqpp_pu * np.sin(angle) ** 2
    exact = -math.sqrt(3) / 2 * np.cos(angle) / x_pu
    what = f"Ratio {ratio:g}, {steps_per_cycle} steps a cycle"
    yield Figure(
        f"{what}: current", 100 * np.abs(ours - exact).max() / exact.max(), "% of its peak", high=limit_percent
    )
    x2_pu = math.sqrt(3) / abs(2 * np.mean(ours * np.exp(-1j * angle))) - data.xdpp_pu
    error = abs(x2_pu / math.sqrt(data.xdpp_pu * data.xqpp_pu) - 1)
    yield Figure(f"{what}: error in x2", 100 * error, "%", high=limit_percent)


def exact_growth_per_s(data: MachineData, xc_pu: float) -> float:
    """The largest real part among the eigenvalues of Park's equivalent circuits, with a capacitor at the terminals."""
    inductances = []
    resistances = []
    for axis in data.axes:
        mutual = axis.x_pu - data.xl_pu
        outer = 1 / (1 / (axis.xp_pu - data.xl_pu) - 1 / mutual)
        inner = 1 / (1 / (axis.xpp_pu - data.xl_pu) - 1 / (axis.xp_pu - data.xl_pu))
        inductances.append(np.diag([data.xl_pu, outer, inner]) + mutual)
        damper = (inner + axis.xp_pu - data.xl_pu) / axis.topp_s
        resistances += [data.ra_pu, (mutual + outer) / axis.top_s / OMEGA_RAD_S, damper / OMEGA_RAD_S]
    # The states are each axis's three fluxes, then the capacitor's two voltages.
    current_per_flux = np.linalg.inv(block_diag(*inductances))
    stator = np.eye(6)[[0, 3]]
    turning = np.array([[0, 1], [-1, 0]])
    windings = stator.T @ turning @ stator - np.diag(resistances) @ current_per_flux
    system = np.block([[windings, stator.T], [-xc_pu * stator @ current_per_flux, turning]])
    return float(OMEGA_RAD_S * np.linalg.eigvals(system).real.max())


def self_excitation(what: str, xc_pu: float, duration_s: float) -> Iterator[Figure]:
    """Kundur's machine, at constant speed and field voltage, has a capacitor alone at its terminals. Below xd, that
    excites a real machine too. The rate at which a small disturbance grows is held against the eigenvalues of Park's
    equivalent circuits. It is the same at any step, which numerical growth is not.
    """
    exact_per_s = exact_growth_per_s(HELD, xc_pu)
    for steps_per_cycle in 128, 512:
        circuit = Circuit(60, 1 / 60 / steps_per_cycle)
        bus = circuit.bus("terminals")
        circuit.add(SynchronousMachine("machine", bus, HELD, 1, 1e-3, -1e-6j / xc_pu))  # too weak to turn the rotor
        capacitor = circuit.add(Branch("capacitor", bus, EARTH, Series(c_f=1 / (OMEGA_RAD_S * xc_pu))))
        calm = Simulation(circuit, bus)
        disturbed = calm.fork()
        for field in "charge_v", "history_v":
            disturbed.rows(capacitor)[field] += [1e-5, -1e-5, 0]
        steps = round(duration_s * 60 * steps_per_cycle)
        size = np.abs((disturbed.advance(steps) - calm.advance(steps)) @ POSITIVE)[steps // 2 :]
        rate_per_s = np.polyfit(np.arange(len(size)) * circuit.timing.step_s, np.log(size), 1)[0]
        title = f"{what} ({exact_per_s:.3g}/s), {steps_per_cycle} steps a cycle"
        yield Figure.near(title, rate_per_s, "/s", exact_per_s, 0.03 * exact_per_s)


def _three_buses() -> pp.pandapowerNet:
    net = pp.create_empty_network(f_hz=60, sn_mva=100)
    infinite, plant, town = (pp.create_bus(net, 138, name) for name in ("101", "102", "103"))
    pp.create_ext_grid(net, infinite, 1.05, s_sc_max_mva=1e7, rx_max=0.1)
    pp.create_gen(net, plant, 100, 1.02)
    pp.create_load(net, town, 250, 30)
    base_ohm = 138**2 / 100
    for start, end in (infinite, plant), (infinite, town), (plant, town):
        pp.create_line_from_parameters(net, start, end, 1, 0.01 * base_ohm, 0.12 * base_ohm, 0, 1)
    return net


def psse_trace(what: str, data: MachineData, trace: Path) -> Iterator[Figure]:
    """PSS/E's own rotor angles for a GENROU machine, as stored with PowerSimulationsDynamics.jl. One line of three
    opens at 1 s, and the run lasts 20 s. PSS/E opens it at once, and emtlab at each pole's current zero.
    """
    t_s, theirs_deg = np.loadtxt(trace, delimiter=",", unpack=True)
    cells = {"bus": 102} | asdict(data)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "machines.csv"
        table.write_text(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n", encoding="utf-8")
        network = Network(source=_three_buses(), machines=str(table))
        opening = Switch(line="101-102", open_at_s=1)
        angles = Study(network=network, switch={"s": opening}, duration_s=20, step_us=100).run().waveforms
    errors_deg = np.interp(t_s, angles.index, angles["machine.102.angle_deg"]) - theirs_deg
    yield Figure(f"{what}: worst error in the rotor angle", np.abs(errors_deg).max(), "°", high=0.3)


TRACES = [
    ("No saturation", GENROU, PSSE / "GENROU" / "TEST_GENROU_NO_SAT.csv"),
    ("S(1.0) = 0.1, S(1.2) = 0.8", replace(GENROU, s10=0.1, s12=0.8), PSSE / "GENROU" / "TEST_GENROU.csv"),
]
CHECKS = [
    *(Check("Subtransient saliency", phase_to_phase, (ratio, 512, 0.5)) for ratio in (0.5, 1.1, 2, 4)),
    *(Check("Subtransient saliency", phase_to_phase, (ratio, 64, 5)) for ratio in (1.1, 2)),
    Check("Self-excitation", self_excitation, ("Between xq and x'q", 1.0, 12)),
    Check("Self-excitation", self_excitation, ("Subsynchronous resonance", 0.1, 1)),
    *(Check("Machine saturation", psse_trace, each, reads=each[-1]) for each in TRACES),
]
