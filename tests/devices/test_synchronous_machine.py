"""A machine's stability beside passive networks, its saturation, and its stator's resistance."""

import math
from dataclasses import asdict, replace

import numpy as np
import pandapower as pp
import pytest

from devices.machines.data import MachineData
from devices.machines.synchronous import SynchronousMachine
from emt import EARTH, Branch, Circuit, Series, Signal, Simulation
from emt.device import Order
from emtlab import Fault, Network, Study
from emtlab.common.errors import InputError
from emtlab.grid.formats.machine_table import machine_text, parse_machines
from emtlab.model.generators import TYPICAL_MACHINE

TYPICAL = MachineData(20, **TYPICAL_MACHINE)


def spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_machine(rng):
    xdpp = rng.uniform(0.12, 0.35)
    xqpp = xdpp * rng.choice([1, spread(rng, 0.8, 1.25), spread(rng, 0.5, 4)])
    xdp = xdpp * rng.uniform(1.1, 1.8)
    xqp = xqpp * rng.uniform(1, 2)
    s10 = rng.choice([0, rng.uniform(0.03, 0.2)])
    return MachineData(
        sn_mva=20,
        h_s=rng.uniform(1, 8),
        d_pu=0,
        ra_pu=rng.choice([0, 0.003]),
        xl_pu=min(xdpp, xqpp) * rng.uniform(0.5, 0.9),
        xd_pu=rng.uniform(1, 2.2),
        xq_pu=xqp + rng.choice([0, rng.uniform(0.3, 1)]),
        xdp_pu=xdp,
        xqp_pu=xqp,
        xdpp_pu=xdpp,
        xqpp_pu=xqpp,
        tdop_s=rng.uniform(3, 10),
        tqop_s=rng.uniform(0.3, 2),
        tdopp_s=spread(rng, 0.01, 0.1),
        tqopp_s=spread(rng, 0.01, 0.2),
        s10=s10,
        s12=s10 * rng.uniform(2, 6),
    )


def table_of(data, **more):
    cells = {"bus": "plant"} | {key: value for key, value in asdict(data).items() if value or key[0] != "s"} | more
    return f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n"


def plant_on_cable(km=0.7, bank_mvar=0.0, frequency_hz=50):
    net = pp.create_empty_network(f_hz=frequency_hz)
    grid, station, plant = (pp.create_bus(net, kv, name) for kv, name in [(110, "grid"), (20, "mv"), (20, "plant")])
    pp.create_ext_grid(net, grid, s_sc_max_mva=3000, rx_max=0.1)
    pp.create_transformer(net, grid, station, "40 MVA 110/20 kV")
    pp.create_line(net, station, plant, km, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_gen(net, plant, 12, 1.01, sn_mva=20)
    if bank_mvar:
        pp.create_shunt(net, plant, q_mvar=-bank_mvar)
    return net


def run(tmp_path, data, net=None, **keys):
    (tmp_path / "machines.csv").write_text(table_of(data))
    network = Network(source=net or plant_on_cable(), machines=str(tmp_path / "machines.csv"))
    return Study(network=network, meter={"m": {"bus": "plant"}}, **keys).run()


def voltage_pu(result):
    return np.sqrt((result.waveforms.filter(like="m.v").to_numpy() ** 2).sum(axis=1)) / 20


def test_a_typical_machine_behind_a_cable_stays_flat():
    result = Study(network=Network(source=plant_on_cable()), meter={"m": {"bus": "plant"}}, duration_s=1).run()
    assert np.abs(voltage_pu(result) - 1.01).max() < 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_random_machines_on_random_cables_and_capacitors_stay_flat(tmp_path, seed):
    rng = np.random.default_rng(seed)
    net = plant_on_cable(spread(rng, 0.02, 10), rng.choice([0, spread(rng, 0.01, 3)]), rng.choice([50, 60]))
    step_us = [0.1, 260, spread(rng, 1, 260), spread(rng, 1, 260)][seed % 4]
    result = run(tmp_path, random_machine(rng), net, step_us=step_us, duration_s=min(1, 0.2 * step_us))
    voltage = voltage_pu(result)
    assert voltage[0] == pytest.approx(1.01, abs=1e-3)
    assert np.ptp(voltage) < 1e-6
    assert np.ptp(result.waveforms["machine.plant.angle_deg"]) < 1e-4


def ringing_growth(data, steps_per_cycle, harmonic):
    """How a disturbance's last cycles compare with its first, on a lossless capacitor resonant at this harmonic."""
    xc_pu = max(data.xdpp_pu, data.xqpp_pu) * harmonic**2
    circuit = Circuit(50, 0.02 / steps_per_cycle)
    bus = circuit.bus("terminals")
    machine = circuit.add(SynchronousMachine("machine", bus, data, 20, 1, -20j / xc_pu))
    capacitor = circuit.add(Branch("bank", bus, EARTH, Series(c_f=1 / (100 * math.pi * xc_pu * machine.base_ohm))))
    simulation = Simulation(circuit, bus)
    for field in "charge_v", "history_v":
        simulation.rows(capacitor)[field] += [10, -10, 0]
    cycles = simulation.advance(60 * steps_per_cycle).reshape(60, -1)
    change = np.abs(np.diff(cycles, axis=0))
    return change[-15:].max() / change[:15].max()


@pytest.mark.parametrize("seed", range(25))
def test_a_lossless_resonance_dies_away_at_any_frequency(seed):
    rng = np.random.default_rng(seed)
    data = replace(random_machine(rng), ra_pu=0, h_s=1e9)
    for steps_per_cycle in 64, round(spread(rng, 64, 2000)):
        aliased = (steps_per_cycle / math.pi) ** 2  # folds to one fundamental below half the sampling rate
        for harmonic in spread(rng, 5, 50), spread(rng, 50, aliased), aliased * rng.uniform(0.6, 1.5):
            assert ringing_growth(data, steps_per_cycle, harmonic) < 1


def test_windings_too_fast_for_the_step_are_slowed_with_a_note(tmp_path):
    data = replace(TYPICAL, tqop_s=1e-5, tqopp_s=1e-5)
    result = run(tmp_path, data, duration_s=0.5, step_us=300)
    assert np.ptp(voltage_pu(result)) < 1e-6
    assert any("lengthened" in note and "tqopp_s to 0.0031 s" in note for note in result.summary["assumptions"])


@pytest.mark.parametrize(("open_circuit_pu", "field_pu"), [(0.6, 0.6), (1.0, 1.09), (1.2, 1.2 * 1.38)])
def test_the_open_circuit_curve_passes_through_its_two_points(open_circuit_pu, field_pu):
    circuit = Circuit(50, 1e-4)
    data = replace(TYPICAL, tdop_s=0.3, s10=0.09, s12=0.38)
    machine = circuit.add(SynchronousMachine("machine", circuit.bus("terminals"), data, 20, 1.1, 0))
    simulation = Simulation(circuit, [Signal(machine, "terminal_pu")])
    simulation.order(Order(0, machine, "field_pu", field_pu))
    assert simulation.advance(40_000)[-1, 0] == pytest.approx(open_circuit_pu, abs=3e-4)


@pytest.mark.parametrize(
    "titles", ["s10 s12", "s1_0 s1_2", "S(1.0) S(1.2)", "SG10 SG12", "Se(1.0) Se(1.2)", "S(1) S1.2"]
)
def test_saturation_columns_have_several_spellings(titles):
    text = table_of(TYPICAL, **dict(zip(titles.split(), (0.1, 0.4), strict=True)))
    assert parse_machines(text)["plant"].machine == replace(TYPICAL, s10=0.1, s12=0.4)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"s12": 0.4}, "needs both s10 and s12"),
        ({"s10": 0.4, "s12": 0.1}, "s12 must be at least"),
        ({"s10": 10, "s12": 40}, "s10 is above 1"),
        ({"s10": -0.1, "s12": 0.4}, "must not be negative"),
        ({"s10": 0.1, "S(1.0)": 0.1}, "two columns for s10"),
    ],
)
def test_bad_saturation_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        parse_machines(table_of(TYPICAL, **cells))


@pytest.mark.parametrize("ra_pu", [0, 0.003])
def test_a_machine_without_resistance_gets_a_note(tmp_path, ra_pu):
    notes = run(tmp_path, replace(TYPICAL, ra_pu=ra_pu), duration_s=0.01).summary["assumptions"]
    assert any("current zeros" in note and "bus plant" in note for note in notes) == (ra_pu == 0)


def test_the_lossless_set_differs_only_in_resistance():
    units = parse_machines(machine_text("ieee39"))
    assert all(10 < unit.machine.xdpp_pu / unit.machine.ra_pu < 100 for unit in units.values())
    lossless = {bus: replace(unit, machine=replace(unit.machine, ra_pu=0)) for bus, unit in units.items()}
    assert lossless == parse_machines(machine_text("ieee39-lossless"))


def test_poles_beside_the_ieee39_equivalent_open_within_a_cycle():
    fault = Fault(line="39-9", position=0, type="ABCG", at_s=0.02, clear_after_s=0.04)
    study = Study(
        network=Network(source="case39", machines="ieee39"),
        fault={"f": fault},
        meter={"m": {"line": "39-9"}},
        duration_s=0.12,
    )
    paused = study.snapshot(0.02)
    for at_s in 0.02 + np.arange(6) / 720:
        currents = paused.run({"fault.f.at_s": at_s}).waveforms.filter(like="m.i")
        assert currents.loc[: at_s + 0.04].abs().max().min() > 10
        assert not currents.loc[at_s + 0.04 + 1 / 60 :].to_numpy().any()
