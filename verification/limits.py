"""What `limit` finds from short studies, against long runs and closed forms."""

import cmath
import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from scipy.integrate import quad
from scipy.optimize import brentq

from emtlab import Fault, Network, Study, limit
from emtlab.grid.systems import kundur_smib
from verification.check import Check, Figure

KEY = "fault.f.clear_after_s"
LONG_S = 20.0
RANGE_S = 0.02, 0.4
HALVINGS = 10
MACHINE = """bus,sn_mva,h_s,d_pu,ra_pu,xl_pu,xd_pu,xq_pu,xdp_pu,xqp_pu,xdpp_pu,xqpp_pu,tdop_s,tqop_s,tdopp_s,tqopp_s
LT,2220,{h_s},0,0.003,0.15,1.81,1.76,0.3,0.65,0.23,0.25,8,1,0.03,0.07
"""


def against_long_runs(line: str, position: float) -> Iterator[Figure]:
    """`limit` searches from 20 to 400 ms, on a study of IEEE 39 that lasts 0.5 s, too short to show most slips.
    Beside it, plain runs of 20 s halve the same range down to 0.4 ms. The step is 100 µs. For one classical machine it
    is held against equal areas, with the network's losses. Those leave out the offset's braking torque and the wait for
    a current zero, each about half a cycle.
    """
    fault = Fault(line=line, position=position, at_s=0.1)
    study = Study(network=Network(source="case39", machines="ieee39"), fault={"f": fault}, duration_s=0.5, step_us=100)
    found_s = limit(study, {KEY: RANGE_S}, "lost-synchronism", workers=1, progress=False).summary["limit"]
    paused = study.with_values({"duration_s": LONG_S}).snapshot(0.1, progress=False)
    held_s, lost_s = RANGE_S
    for _ in range(HALVINGS):
        middle_s = (held_s + lost_s) / 2
        is_held = paused.run({KEY: middle_s}, progress=False).stable
        held_s, lost_s = (middle_s, lost_s) if is_held else (held_s, middle_s)
    what = f"IEEE 39, {100 * position:g} % along {line}: critical clearing time (long runs: {1e3 * held_s:.1f} ms)"
    yield Figure.near(what, 1e3 * found_s, "ms", round(1e3 * held_s, 1), 5)


def equal_areas_s(h_s: float, r_per_x: float, ra_pu: float) -> float:
    """Kundur's single machine, with a solid fault at its high-voltage bus that is cleared with line 2."""
    machine_pu = complex(ra_pu, 0.3)
    line1_pu, line2_pu = (x_pu * complex(r_per_x, 1) for x_pu in (0.5, 0.93))
    network_pu = 0.15j + 1 / (1 / line1_pu + 1 / line2_pu)
    grid_pu = 0.90081

    def power_pu(volts_pu: complex, behind_pu: complex) -> float:
        return (volts_pu * ((volts_pu - grid_pu) / behind_pu).conjugate()).real

    terminal_pu = cmath.rect(1, brentq(lambda rad: power_pu(cmath.rect(1, rad), network_pu) - 0.9, 0, 1.5))
    emf_pu = terminal_pu + machine_pu * (terminal_pu - grid_pu) / network_pu
    size_pu, start_rad = cmath.polar(emf_pu)
    driving_pu = power_pu(emf_pu, machine_pu + network_pu)
    speeding_pu = driving_pu - size_pu**2 * (1 / (machine_pu + 0.15j)).real

    def braking_pu(rad: float) -> float:
        return power_pu(cmath.rect(size_pu, rad), machine_pu + 0.15j + line1_pu) - driving_pu

    last_rad = brentq(braking_pu, math.pi / 2, math.pi)
    critical_rad = brentq(
        lambda rad: speeding_pu * (rad - start_rad) - quad(braking_pu, rad, last_rad)[0], start_rad, last_rad
    )
    return math.sqrt(4 * h_s * (critical_rad - start_rad) / (math.tau * 60 * speeding_pu))


def one_machine(h_s: float) -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        machines = Path(folder, "machines.csv")
        machines.write_text(MACHINE.format(h_s=h_s), encoding="utf-8")
        network = Network(source=kundur_smib(0.02), machines=str(machines), machine_model="classical", governors=False)
        fault = Fault(line="line2", position=0, at_s=0.02)
        study = Study(network=network, fault={"f": fault}, duration_s=0.4, step_us=250)
        vary = {KEY: (0.05, 0.3)}
        report = limit(study, vary, "lost-synchronism", within=0.002, points=3, run_on_s=4, workers=1, progress=False)
    expected_ms = round(1e3 * equal_areas_s(h_s, 0.02, 0.003), 1)
    what = f"One machine of H = {h_s:g} s: critical clearing time (equal areas: {expected_ms} ms)"
    yield Figure.near(what, 1e3 * report.summary["limit"], "ms", expected_ms, 1e3 / 120)


TITLE = "A critical clearing time, by `limit`"
CHECKS = [
    *(Check(TITLE, against_long_runs, place, quick=False) for place in (("16-17", 0.0), ("28-29", 0.9), ("2-3", 0.5))),
    Check(TITLE, one_machine, (3.5,), quick=False),
    Check(TITLE, one_machine, (14.0,)),
]
