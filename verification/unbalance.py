"""Unbalanced networks: the start in their own steady state, unbalanced loads, and an arc."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp

from emtlab import Study
from verification.check import TO_PHASES, Check, Figure, metered

IEEE39 = {"source": "case39", "machines": "ieee39", "transposed": False}
STARTS: dict[str, dict[str, Any]] = {
    "IEEE 39, untransposed": {"network": IEEE39},
    "The same, frequency-dependent": {"network": IEEE39 | {"line_model": "frequency-dependent"}},
    "The same, with loads 30 % apart": {"network": IEEE39 | {"load_shares": [1.15, 1, 0.85]}},
    "The same, with a UPFC and relay": {
        "network": IEEE39,
        "upfc": {"u": {"line": "14-4"}},
        "relay": {"r": {"line": "14-4"}},
    },
}


def drift_pu(waveforms: Any, meters: list[str], frequency_hz: float = 60) -> float:
    """How far any phase's phasor, over any cycle, strays from the one over the first."""
    per_cycle = round(1 / frequency_hz / waveforms.index[1])
    turn = np.exp(-2j * np.pi * np.arange(per_cycle) / per_cycle)
    drifts = []
    for meter in meters:
        waves = waveforms[[f"{meter}.v{phase}_kv" for phase in "abc"]].to_numpy()
        cycles = waves[: len(waves) // per_cycle * per_cycle].reshape(-1, per_cycle, 3)
        phasors = np.einsum("n,cnp->cp", turn, cycles)
        drifts.append(np.abs(phasors - phasors[0]).max() / np.abs(phasors[0]).mean())
    return max(drifts)


def stays_flat(label: str) -> Iterator[Figure]:
    """An unbalanced network is held against its own first cycle, phase by phase at every bus, for 2 s. The asymmetric
    load is on one source, and its phase voltages are solved by hand. The arc's resistance is
    read from the phasors at its fault, and set against a square wave's fundamental.
    """
    meters = {f"bus{number}": {"bus": number} for number in range(1, 40)}
    keys: dict[str, Any] = STARTS[label] | {"meter": meters, "duration_s": 2}
    result = Study(**keys).run()
    yield Figure(f"{label}: largest drift", drift_pu(result.waveforms, list(meters)), "pu", high=1e-3)
    yield Figure(f"{label}: warnings", len(result.summary["warnings"]), "", high=0)


def one_source(kv: float, fault_mva: float) -> pp.pandapowerNet:
    net = pp.create_empty_network(f_hz=60)
    pp.create_ext_grid(net, pp.create_bus(net, kv, "S"), s_sc_max_mva=fault_mva, rx_max=0.1, x0x_max=2, r0x0_max=0.1)
    return net


def asymmetric_load(connection: str) -> Iterator[Figure]:
    net = one_source(20, 100)
    pp.create_asymmetric_load(net, 0, p_a_mw=3, q_a_mvar=1, p_b_mw=1, q_c_mvar=-0.5, type=connection)
    keys: dict[str, Any] = {"network": {"source": net}, "meter": {"m": {"bus": "S"}}, "duration_s": 0.05}
    found_pu = metered(Study(**keys).run().waveforms, "m", "v{}_kv") / (20 * np.sqrt(2 / 3))

    # In per unit of 1 MVA a phase: the source's EMF is the one that holds 1 pu under the whole load, were it balanced.
    drawn = np.conj([3 + 1j, 1, -0.5j])
    source = (0.1 + 1j) / abs(0.1 + 1j) * 3 / 100
    across = np.eye(3) if connection == "wye" else (np.eye(3) - np.roll(np.eye(3), 1, axis=1)) / np.sqrt(3)
    source_phases = TO_PHASES @ np.diag([2 * source, source, source]) @ np.linalg.inv(TO_PHASES)
    emf = (1 + source * drawn.mean()) * TO_PHASES[:, 1]
    expected_pu = np.linalg.solve(np.eye(3) + source_phases @ across.T @ np.diag(drawn) @ across, emf)
    yield Figure(f"An asymmetric {connection} load: voltages", np.abs(found_pu - expected_pu).max(), "pu", high=1e-4)


def arc(kind: str, fault_mva: float) -> Iterator[Figure]:
    net = one_source(230, fault_mva)
    pp.create_line_from_parameters(net, 0, pp.create_bus(net, 230, "F"), 20, 0.05, 0.4, 0, 1, "line")
    fault = {"bus": "F", "type": kind, "arc_length_m": 3, "at_s": 0.01}
    meters = {"near": {"line": "line"}, "far": {"bus": "F"}}
    keys: dict[str, Any] = {"network": {"source": net}, "fault": {"f": fault}, "meter": meters, "duration_s": 0.3}
    waveforms = Study(**keys).run().waveforms
    # A plain DFT of three cycles: the drift that `metered` fits would take in a square wave's harmonics.
    last = waveforms.tail(round(3 / 60 / waveforms.index[1]))
    turn = 2 / len(last) * np.exp(-2j * np.pi * 60 * last.index.to_numpy())
    arc_kv = turn @ last[[f"far.v{phase}_kv" for phase in "abc"]].to_numpy()
    arc_ka = metered(waveforms, "near", "i{}_ka")[1]
    found_ohm = (arc_kv[1] if kind == "BG" else (arc_kv[1] - arc_kv[2]) / 2) / arc_ka - 0.01
    expected_ohm = 4 / np.pi * 3 * 1.4 / abs(arc_ka)
    what = f"A 3 m arc, {kind}, at {abs(arc_ka) / np.sqrt(2):.2g} kA: {expected_ohm:.2g} Ω within"
    yield Figure(what, 100 * abs(found_ohm.real / expected_ohm - 1), "%", high=2)


TITLE = "Unbalance and arcs"
CHECKS = [
    *(Check(TITLE, stays_flat, (label,), quick="UPFC" in label) for label in STARTS),
    *(Check(TITLE, asymmetric_load, (connection,)) for connection in ("wye", "delta")),
    *(Check(TITLE, arc, arguments) for arguments in [("BG", 2000), ("BG", 20000), ("BC", 5000)]),
]
