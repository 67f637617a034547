"""The same circuits in emt and in ngspice, which gets them as plain R, L, C and K elements or its own lossy line."""

import math
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emt import (
    GROUND,
    Branch,
    Circuit,
    Mode,
    Series,
    Signal,
    Simulation,
    Source,
    Switch,
    Transformer,
    add_fault,
    add_line,
)
from emt.elements.series_capacitor import EXPONENT, Protection, add_series_capacitor
from emt.elements.varistor import Segment, Varistor
from verification.check import Check, Figure

STEP_S = 5e-6
CLOSE_S = 1e-3
FAULT_S = 12e-3
END_S = 30e-3
PEAK_V = 1e5
POSITIVE, ZERO = Mode(3.0, 0.1, 1.2e-6), Mode(30.0, 0.3, 0.8e-6)  # about 100 km


class Twin:
    """A source that is switched onto the bus `a`, `b`, `c` in both programs."""

    def __init__(self, source: Series, bus_f: float = 0.0) -> None:
        self.circuit = Circuit(60, STEP_S)
        supply = self.circuit.bus("supply")
        self.bus = self.circuit.bus("bus")
        self.source = self.circuit.add(Source("source", supply, source, PEAK_V * math.sqrt(1.5)))
        self.orders = [self.circuit.add(Switch("breaker", supply, self.bus, closed=False)).closing(CLOSE_S)]
        self.netlist = ["twin", ".model contact sw vt=0.5 ron=1e-4 roff=1e12"]
        for number, p in enumerate("abc"):
            self.netlist += [
                f"B{p} e{p} 0 V={PEAK_V}*cos(2*pi*(60*time-{number}/3))*min(max((time-{CLOSE_S})*1e7,0),1)",
                f"V{p} e{p} m{p} 0",
                f"Rs{p} m{p} s{p} {source.r_ohm}",
                f"Ls{p} s{p} {p} {source.l_h}",
                *[f"Cs{p} {p} 0 {bus_f}"] * bool(bus_f),
            ]
        if bus_f:
            self.circuit.add(Branch("bus capacitance", self.bus, GROUND, Series(c_f=bus_f)))

    def fault(self, bus: Any, nodes: str, kind: str, r_ohm: float) -> None:
        """To earth. `nodes` is the netlist's name for the bus, with {} for the phase."""
        self.orders.append(add_fault(self.circuit, "fault", bus, kind, r_ohm).closing(FAULT_S))
        self.netlist.append(f"Vf f 0 PWL(0 0 {FAULT_S} 0 {FAULT_S + 1e-8} 1)")
        for p in kind.lower().removesuffix("g"):
            self.netlist += [f"Sf{p} {nodes.format(p)} f{p} f 0 contact", f"Rf{p} f{p} 0 {r_ohm}"]

    def compare(self, label: str, voltages: dict[str, int]) -> Iterator[Figure]:
        probes: list[int | Signal] = [*voltages.values(), *self.source.currents]
        simulation = Simulation(self.circuit, probes)
        simulation.order(*self.orders)
        ours = simulation.advance(round(END_S / STEP_S))
        vectors = " ".join([*(f"v({node})" for node in voltages), "i(Va) i(Vb) i(Vc)"])
        control = [
            ".control",
            "set wr_singlescale",
            f"tran 1u {END_S} 0 2u",
            f"wrdata out.txt {vectors}",
            "quit",
            ".endc",
            ".end",
        ]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "twin.cir").write_text("\n".join(self.netlist + control))
            subprocess.run(["ngspice", "-b", "twin.cir"], cwd=folder, capture_output=True, check=True)
            t_s, *columns = np.loadtxt(Path(folder, "out.txt")).T
        assert t_s[-1] >= END_S - STEP_S, "ngspice stopped early"
        theirs = np.array([np.interp(np.arange(len(ours)) * STEP_S, t_s, column) for column in columns]).T
        # At the instant of a switching the voltage has two values, and the programs report different ones.
        theirs, ours = (
            np.delete(values, [round(CLOSE_S / STEP_S), round(FAULT_S / STEP_S)], axis=0) for values in (theirs, ours)
        )
        for what, part in ("voltage", slice(-3)), ("current", slice(-3, None)):
            error = np.abs(ours - theirs)[:, part].max() / np.abs(theirs[:, part]).max()
            yield Figure(f"{label}: {what}", 100 * error, "% of peak", high=1)


def rlc() -> Iterator[Figure]:
    """The largest difference over 30 ms at a 5 µs step, the two instants of switching apart. A source is switched on at
    1 ms, and three circuits are faulted at 12 ms. ngspice models the energised line with its own lossy line
    (LTRA), the transformer as three pairs of coupled coils, and the faulted line as 60 sections of coupled coils and
    capacitors. Its varistors are power-law resistors.
    """
    twin = Twin(Series(2.0, 20e-3))
    twin.circuit.add(Branch("capacitor", twin.bus, GROUND, Series(1.0, 1e-3, 10e-6)))
    twin.circuit.add(Branch("reactor", twin.bus, GROUND, Series(50.0, 0.5)))
    for p in "abc":
        twin.netlist += [
            f"R1{p} {p} x{p} 1",
            f"L1{p} x{p} y{p} 1m",
            f"C1{p} y{p} 0 10u",
            f"R2{p} {p} z{p} 50",
            f"L2{p} z{p} 0 0.5",
        ]
    yield from twin.compare("RLC switching", dict(zip("abc", twin.bus, strict=True)))


def line_energisation() -> Iterator[Figure]:
    twin = Twin(Series(20.0, 50e-3), bus_f=0.5e-6)
    far = twin.circuit.bus("far")
    add_line(twin.circuit, "line", twin.bus, far, POSITIVE, ZERO)
    twin.netlist.append(f".model line ltra r={POSITIVE.r_ohm} l={POSITIVE.l_h} c={POSITIVE.c_f} g=0 len=1")
    twin.netlist += [f"O{p} {p} 0 far{p} 0 line" for p in "abc"]
    yield from twin.compare("Line energisation", {f"far{p}": node for p, node in zip("abc", far, strict=True)})


def transformer() -> Iterator[Figure]:
    twin = Twin(Series(2.0, 20e-3))
    ratio = 5.0
    leakage = Series(0.2, 8e-3)
    low = twin.circuit.bus("low")
    twin.circuit.add(Transformer("Dyn11", twin.bus, low, leakage, ratio, ("delta", "earthed"), shift_deg=330))
    twin.circuit.add(Branch("load", low, GROUND, Series(30.0)))
    for p, following in zip("abc", "bca", strict=True):
        twin.netlist += [
            f"Lp{p} {p} {following} {100 * 3 * ratio**2}",
            f"Lq{p} w{p} 0 100",
            f"K{p} Lp{p} Lq{p} 1",
            f"Lk{p} w{p} k{p} {leakage.l_h}",
            f"Rk{p} k{p} low{p} {leakage.r_ohm}",
            f"Rl{p} low{p} 0 30",
        ]
    # A loop of ideal coils has no operating point.
    twin.netlist = [line.replace("Lpa a b", "Rloop a ap 1e-3\nLpa ap b") for line in twin.netlist]
    twin.fault(low, "low{}", "AG", 1.0)
    yield from twin.compare(
        "Dyn11 transformer, A-G fault", {f"low{p}": node for p, node in zip("abc", low, strict=True)}
    )


def coupled_line_fault() -> Iterator[Figure]:
    twin = Twin(Series(20.0, 50e-3), bus_f=0.5e-6)
    sections = 60
    far_f = 1e-6
    far = twin.circuit.bus("far")
    add_line(twin.circuit, "line", twin.bus, far, POSITIVE, ZERO)
    twin.circuit.add(Branch("far capacitance", far, GROUND, Series(c_f=far_f)))
    one = POSITIVE.part(1 / sections)
    zero = ZERO.part(1 / sections)
    self_h = (zero.l_h + 2 * one.l_h) / 3
    mutual_h = (zero.l_h - one.l_h) / 3
    for k in range(sections + 1):
        share = 0.5 if k in (0, sections) else 1.0
        for p, q in zip("abc", "bca", strict=True):
            here, beside = (f"{phase}{k or ''}" for phase in (p, q))
            twin.netlist.append(f"Ce{p}{k} {here} 0 {share * zero.c_f + far_f * (k == sections)}")
            twin.netlist.append(f"Cp{p}{k} {here} {beside} {share * (one.c_f - zero.c_f) / 3}")
            if k < sections:  # the earth return's resistance drops a voltage from the sum of the currents
                earth_v = f"{(zero.r_ohm - one.r_ohm) / 3}*(i(Lna{k})+i(Lnb{k})+i(Lnc{k}))"
                twin.netlist += [
                    f"Ln{p}{k} {here} l{p}{k} {self_h}",
                    f"Kn{p}{k} Ln{p}{k} Ln{q}{k} {mutual_h / self_h}",
                    f"Bn{p}{k} l{p}{k} {p}{k + 1} V={earth_v}+{one.r_ohm}*i(Ln{p}{k})",
                ]
    twin.fault(far, f"{{}}{sections}", "BCG", 50.0)
    yield from twin.compare(
        "Coupled line, B-C-G fault", {f"{p}{sections}": node for p, node in zip("abc", far, strict=True)}
    )


def _power_law(name: str, start: str, end: str, level_v: float, level_a: float) -> str:
    across = f"v({start},{end})"
    return f"B{name} {start} {end} I={level_a}*sgn({across})*pow(abs({across})/{level_v},{EXPONENT})"


def series_capacitor() -> Iterator[Figure]:
    twin = Twin(Series(1.0, 60e-3))
    reactance_ohm = 20.0
    protection = Protection(level_v=60e3, level_a=12e3)
    far = twin.circuit.bus("far")
    capacitor = add_series_capacitor(twin.circuit, "capacitor", twin.bus, far, reactance_ohm, protection)
    twin.circuit.add(Branch("load", far, GROUND, Series(100.0)))
    for p in "abc":
        twin.netlist += [
            f"C{p} {p} far{p} {capacitor.c_f}",
            _power_law(f"v{p}", p, f"far{p}", protection.level_v, protection.level_a),
            f"Rl{p} far{p} 0 100",
        ]
    twin.fault(far, "far{}", "ABCG", 0.5)
    yield from twin.compare("Series capacitor and varistor, faulted", dict(zip("abc", twin.bus, strict=True)))


def arrester() -> Iterator[Figure]:
    twin = Twin(Series(2.0, 20e-3), bus_f=5e-6)
    level_v = 1.3 * PEAK_V
    level_a = 2e3
    corners_a = level_a * np.array([1e-3, 1e-2, 0.04, 0.12, 0.35, 1.0])
    corners_v = level_v * (corners_a / level_a) ** (1 / EXPONENT)
    added_s = np.diff(np.diff(corners_a) / np.diff(corners_v), prepend=0)
    twin.circuit.add(Varistor("arrester", twin.bus, (GROUND,) * 3, list(map(Segment, corners_v, added_s))))
    twin.circuit.add(Branch("load", twin.bus, GROUND, Series(500.0)))
    for p in "abc":
        twin.netlist += [_power_law(f"v{p}", p, "0", level_v, level_a), f"Rl{p} {p} 0 500"]
    yield from twin.compare("Arrester of five segments", dict(zip("abc", twin.bus, strict=True)))


CHECKS = [
    Check("Against ngspice", check, needs="ngspice")
    for check in (rlc, line_energisation, transformer, coupled_line_fault, series_capacitor, arrester)
]
