"""Inverter plant against closed forms: its fault current, its droop, and its start."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks

from emtlab import Fault, Inverter, Meter, Network, Source, Study, Switch
from emtlab.grid.quiet import quietly
from verification.check import TO_PHASES, Check, Figure, metered
from verification.flat_start import flatness, meters_everywhere

KV = 110.0
RATING_MVA = 100.0
LIMIT_PU = 1.15
RATED_KA = RATING_MVA / KV * np.sqrt(2 / 3)  # peak
RATED_KV = KV * np.sqrt(2 / 3)
FAULT_TYPES = "AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"


def plant_on_a_line(f_hz: float = 50, p_mw: float = 80.0, ratio: float = 4.0, vm_pu: float = 1.0) -> Any:
    """The plant's short-circuit ratio is about `ratio`, with half of the impedance in the line."""
    net = pp.create_empty_network(f_hz=f_hz)
    grid, plant = (pp.create_bus(net, KV, name) for name in ("grid", "plant"))
    pp.create_ext_grid(net, grid, vm_pu, s_sc_max_mva=2 * ratio * RATING_MVA, rx_max=0.1)
    km = KV**2 / (2 * ratio * RATING_MVA) / 0.4
    pp.create_line_from_parameters(net, plant, grid, km, 0.04, 0.4, 9, 1, "line")
    pp.create_sgen(net, plant, p_mw, sn_mva=RATING_MVA, k=LIMIT_PU, name="PV")
    return net


def study_of_plant(net: Any, duration_s: float, plant: dict[str, Any], **tables: Any) -> Study:
    return Study(
        network=Network(source=net),
        inverter={"pv": Inverter(sgen="PV", **plant)},
        meter={"m": Meter(line="line")},
        duration_s=duration_s,
        **tables,
    )


def _sequences_pu(waveforms: Any, f_hz: float) -> tuple[Any, Any]:
    """Of the voltage and the current at the plant's end of the line, over the last cycle."""
    voltages = np.linalg.solve(TO_PHASES, metered(waveforms, "m", "v{}_kv", f_hz)) / RATED_KV
    return voltages, np.linalg.solve(TO_PHASES, metered(waveforms, "m", "i{}_ka", f_hz)) / RATED_KA


def fault_current(model: str, f_hz: float, step_us: float | None, kinds: tuple[Any, ...]) -> Iterator[Figure]:
    """A 100 MVA plant with a limit of 1.15 pu, at a short-circuit ratio of 4, is metered at its line's end. Faults are
    at mid-line, solid and through 10 Ω. The current is the highest sample of any phase from one cycle on, and the angle
    is taken after four. Droop is measured against a source that slips, and the load's share from the machine's speed.
    """
    net = plant_on_a_line(f_hz)
    peaks_pu = []
    leads_deg = []
    for kind in kinds:
        for resistance_ohm in 0.01, 10.0:
            fault = Fault(line="line", type=kind, resistance_ohm=resistance_ohm, at_s=0.01)
            study = study_of_plant(net, 0.01 + 4 / f_hz, {"model": model}, fault={"f": fault}, step_us=step_us)
            waveforms = study.run().waveforms
            currents_ka = waveforms.filter(regex=r"^m\.i").loc[0.01 + 1 / f_hz :]
            peaks_pu.append(currents_ka.abs().max().max() / RATED_KA)
            if not kind.startswith("ABC"):
                voltages, currents = _sequences_pu(waveforms, f_hz)
                leads_deg.append(np.angle(currents[2] / voltages[2], deg=True))
    label = f"{model}, {f_hz:g} Hz, {len(kinds)} fault types" + (f", {step_us:g} µs" if step_us else "")
    yield Figure(f"{label}: highest current, over the limit", max(peaks_pu) / LIMIT_PU, "", 0.98, 1.02)
    yield Figure(f"{label}: least lead of I2 over V2", min(leads_deg), "°", 90, 100)
    yield Figure(f"{label}: most lead of I2 over V2", max(leads_deg), "°", 90, 100)


def gains() -> Iterator[Figure]:
    net = plant_on_a_line(p_mw=20)
    shallow = {"f": Fault(bus="grid", type="BC", resistance_ohm=10, at_s=0.01)}
    for gain_pu in 2.0, 0.0:
        waveforms = study_of_plant(net, 0.3, {"negative_gain_pu": gain_pu}, fault=shallow).run().waveforms
        voltages, currents = _sequences_pu(waveforms, 50)
        yield Figure.near(f"I2 over V2, set to {gain_pu:g}", abs(currents[2] / voltages[2]), "pu", gain_pu, 0.02)
    net = plant_on_a_line()
    for resistance_ohm in 14, 3:
        dip = {"f": Fault(bus="grid", resistance_ohm=resistance_ohm, at_s=0.03)}
        waveforms = study_of_plant(net, 1.2, {"undervoltage_pu": []}, fault=dip).run().waveforms
        start_pu = abs(_sequences_pu(waveforms.loc[:0.029], 50)[0][1])
        voltages, currents = _sequences_pu(waveforms, 50)
        size_pu = abs(voltages[1])
        current = currents[1] * size_pu / voltages[1]
        reactive_pu = min(2 * (start_pu - 0.1 - size_pu), LIMIT_PU)
        active_pu = min(0.8 / size_pu, np.sqrt(LIMIT_PU**2 - reactive_pu**2))
        yield Figure.near(f"Reactive current in a dip to {size_pu:.2f} pu", -current.imag, "pu", reactive_pu, 0.01)
        yield Figure.near(f"Active current in a dip to {size_pu:.2f} pu", current.real, "pu", active_pu, 0.01)


def _metered_mw(waveforms: Any) -> Any:
    return sum(waveforms[f"m.v{phase}_kv"] * waveforms[f"m.i{phase}_ka"] for phase in "abc")


def droop() -> Iterator[Figure]:
    for f_hz, droop_pu, slip_hz in (50, 0.05, -0.5), (60, 0.02, 0.6):
        source = {"s": Source(bus="grid", slip_hz=slip_hz, at_s=0.05)}
        plant = {"model": "grid-forming", "droop_pu": droop_pu}
        power_mw = _metered_mw(study_of_plant(plant_on_a_line(f_hz), 1.0, plant, source=source).run().waveforms)
        ratio = (power_mw.iloc[-1] - power_mw.iloc[0]) / (-slip_hz / f_hz / droop_pu * RATING_MVA)
        yield Figure.near(f"ΔP over −Δf/droop, at {droop_pu:g} pu and {slip_hz:+g} Hz", ratio, "", 1, 0.02)


def load_step(model: str) -> Iterator[Figure]:
    net = plant_on_a_line(ratio=10)
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, 0, 1.0, sn_mva=300, slack=True)
    pp.create_load(net, 0, 250, 30)
    switch = {"s": Switch(bus="grid", p_mw=20, close_at_s=0.1)}
    waveforms = study_of_plant(net, 30, {"model": model}, switch=switch, step_us=250).run().waveforms
    gained_mw = _metered_mw(waveforms).iloc[-1] - 80
    slowed_pu = 1 - waveforms["machine.grid.speed_pu"].iloc[-1]
    yield Figure(f"{model}, after a load step: lasting fall of frequency", 50 * slowed_pu, "Hz", 0.1, 0.2)
    expected_mw = slowed_pu / 0.05 * RATING_MVA if model == "grid-forming" else 0.0
    yield Figure.near(f"{model}, after a load step: the plant's share", gained_mw, "MW", expected_mw, 0.05)


def stays_flat(name: str, arguments: tuple[str, ...], model: Any, step_us: float) -> Iterator[Figure]:
    with quietly():
        net = getattr(pandapower.networks, name)(*arguments)
        pp.runpp(net, numba=False, calculate_voltage_angles=True, init="dc")
    network = Network(source=net, inverter_model=model)
    waveforms = Study(network=network, meter=meters_everywhere(net), duration_s=1.5, step_us=step_us).run().waveforms
    yield from flatness(f"{name.removeprefix('create_')}, {model}, {step_us:g} µs", net, waveforms)


TITLE = "Inverter plant"
MODELS = "grid-following", "grid-forming"
NETWORKS = {
    "case24_ieee_rts": (),
    "case89pegase": (),
    "create_cigre_network_mv": ("all",),
    "mv_oberrhein": ("generation",),
}
CHECKS = [
    *(Check(TITLE, fault_current, (model, 50, None, ("AG", "BC", "CAG", "ABC"))) for model in MODELS),
    *(Check(TITLE, fault_current, (model, 60, 10, FAULT_TYPES), quick=False) for model in MODELS),
    *(Check(TITLE, fault_current, (model, 60, 100, FAULT_TYPES), quick=False) for model in MODELS),
    Check(TITLE, gains),
    Check(TITLE, droop),
    *(Check(TITLE, load_step, (model,)) for model in MODELS),
    *(
        Check(TITLE, stays_flat, (name, arguments, model, 200), quick=False)
        for name, arguments in NETWORKS.items()
        for model in MODELS
    ),
]
