"""Cases read from PSS/E's RAW and DYR files, against PSS/E's stored results and their own load flows."""

import cmath
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emt.device import Signal
from emt.phases import PEAK_PER_LINE_RMS
from emtlab import Fault, Meter, Network, Study, Switch
from emtlab.common.notes import Notes
from emtlab.grid.formats.psse.fields import read_psse_text
from emtlab.grid.formats.psse.sections import read_sections
from emtlab.grid.load_flow import solve, voltage_pu
from emtlab.grid.network import load_network
from emtlab.model.builder import Builder
from verification.check import POSITIVE, SHARED, Check, Figure

THREE_BUS = SHARED / "psse" / "three-bus"
KUNDUR = SHARED / "psse" / "two-area" / "kundur-twoarea_v33.raw"
WECC = SHARED / "psse" / "wecc-240" / "240busWECC_2018_PSS32_fixed_shunts.raw"
STEPS_PER_CYCLE = 128
# PSS/E opens the line at 1 s. A pole waits for its current's zero, a quarter of a cycle on average.
ORDER_S = 1.0 - 1 / 240
SWITCHING_S = (0.98, 1.05)
ANGLE = "rotor angle"
FIELD = "field voltage"
VOLTAGE = "terminal voltage"
SPEED = "speed less 1"
TORQUE = "mechanical power"
FLOWS = "P at 101", "Q at 101", "P at 103", "Q at 103"  # into line 101-103
BASE_MVA = 100


def three_bus_waves(folder: Path, dyr: str, duration_s: float) -> dict[str, Any]:
    """The machine at bus 102, as means over a cycle, since PSS/E has no DC offset."""
    network = Network(source=str(folder / "ThreeBusMulti.raw"), machines=str(folder / dyr))
    opening = Switch(line="101-102", open_at_s=ORDER_S)
    meters = {bus: Meter(line="101-103", from_bus=bus) for bus in ("101", "103")} | {"102": Meter(bus="102")}
    step_us = 1e6 / 60 / STEPS_PER_CYCLE
    study = Study(network=network, switch={"s": opening}, meter=meters, duration_s=duration_s, step_us=step_us)
    builder = Builder(study)
    site = builder._site
    (machine,) = site.machines.values()
    for name, field in (ANGLE, "angle_rad"), (FIELD, "field_pu"), (SPEED, "speed_pu"), (TORQUE, "mechanical_pu"):
        site.record(name, Signal(machine, field))
    samples = builder.start().simulation.advance(round(duration_s * 60 * STEPS_PER_CYCLE))
    channels = dict(zip(site.channels, samples.T, strict=True))

    def space_vector(channel: str) -> Any:
        return 2 / 3 * POSITIVE.conj() @ [channels[channel.format(phase)] for phase in "abc"]

    waves = {
        "time": np.arange(1, len(samples) + 1) * step_us / 1e6,
        ANGLE: np.degrees(channels[ANGLE]),
        FIELD: channels[FIELD],
        SPEED: channels[SPEED] - 1,
        TORQUE: channels[TORQUE],
        VOLTAGE: np.abs(space_vector("102.v{}_kv")) / (138e3 * PEAK_PER_LINE_RMS),
    }
    for bus in "101", "103":
        power_pu = 1.5 * space_vector(f"{bus}.v{{}}_kv") * space_vector(f"{bus}.i{{}}_ka").conj() / (BASE_MVA * 1e6)
        waves |= {f"P at {bus}": power_pu.real, f"Q at {bus}": power_pu.imag}
    return {name: wave.reshape(-1, STEPS_PER_CYCLE).mean(axis=1) for name, wave in waves.items()}


def trace(what: str, results: Path, dyr: str, columns: tuple[str, ...]) -> Iterator[Figure]:
    """PSS/E's own results for one machine against an infinite bus, as stored with PowerSimulationsDynamics.jl. emtlab
    reads the same RAW and DYR files, and its waves are averaged over each cycle. One line of three opens at 1 s, and
    the run lasts 20 s. Our breaker is ordered a quarter of a cycle early, since its poles wait that long for their
    zeros on average. The worst error leaves out the time from 0.98 to 1.05 s.
    """
    t_s, *theirs = np.loadtxt(results, delimiter=",", unpack=True)
    ours = three_bus_waves(results.parent, dyr, 20)
    away = (t_s < SWITCHING_S[0]) | (t_s > SWITCHING_S[1])
    for name, column in zip(columns, theirs, strict=True):
        expected = column / BASE_MVA if name in FLOWS else column
        error = np.abs(np.interp(t_s, ours["time"], ours[name]) - expected)[away].max()
        unit, limit = ("°", 0.5) if name == ANGLE else ("pu", 0.005)
        yield Figure(f"{what}: {name}", error, unit, high=limit)


def stored_voltages(what: str, raw: Path) -> Iterator[Figure]:
    """A RAW file holds the voltages that PSS/E solved. They are compared, as phasors, with those from which a run
    starts: pandapower's load flow on the network that emtlab makes of the file.
    """
    stored = read_sections(read_psse_text(raw)).each("bus")
    net = load_network(str(raw), None, Notes())
    solve(net)
    errors_pu = [
        abs(voltage_pu(net, row) - cmath.rect(bus.number("VM"), math.radians(bus.number("VA"))))
        for row, bus in enumerate(stored)
    ]
    yield Figure(f"{what}: worst bus", max(errors_pu), "pu", high=1e-4)


def cleared_fault(what: str, raw: Path, dyr: str, line: str, duration_s: float) -> Iterator[Figure]:
    """A system read from RAW and DYR files runs undisturbed for 0.5 s. Then the middle of a line has a three-phase
    fault, which opening the line clears after 80 ms. The runs last 10 s, and 5 s with 240 buses. The two areas have
    fast exciters and no stabiliser, so their swing against each other grows slowly once a tie is lost.
    """
    fault = Fault(line=line, position=0.5, type="ABCG", at_s=0.5, clear_after_s=0.08)
    network = Network(source=str(raw), machines=str(raw.parent / dyr))
    result = Study(network=network, fault={"f": fault}, duration_s=duration_s, step_us=100).run()
    angles_deg = result.waveforms.filter(like=".angle_deg")
    moved_deg = angles_deg - angles_deg.iloc[0]
    yield Figure(f"{what}: start's distance from the load flow", result.summary["start_error_pu"], "pu", high=1e-3)
    yield Figure(f"{what}: drift of any rotor before the fault", moved_deg[:0.49].abs().max().max(), "°", high=0.01)
    yield Figure(f"{what}: widest parting of two rotors", np.ptp(moved_deg, axis=1).max(), "°", low=1, high=90)
    cleared_s = result.summary["faults"]["f"]["cleared_s"] or math.inf
    yield Figure(f"{what}: the fault's length", 1e3 * (cleared_s - 0.5), "ms", low=80, high=100)
    yield Figure(f"{what}: inverters that trip", result.events.event.eq("inverter_trip").sum(), "", high=0)


TRACES = [
    ("GENROU, unsaturated", THREE_BUS / "GENROU/TEST_GENROU_NO_SAT.csv", "ThreeBus_GENROU_NO_SAT.dyr", (ANGLE,)),
    ("GENROU", THREE_BUS / "GENROU/TEST_GENROU.csv", "ThreeBus_GENROU.dyr", (ANGLE,)),
    ("GENSAL", THREE_BUS / "GENSAL/TEST_GENSAL.csv", "ThreeBus_GENSAL.dyr", (ANGLE,)),
    ("SEXS", THREE_BUS / "SEXS/SEXS_RESULTS.csv", "ThreeBus_SEXS.dyr", (VOLTAGE, *FLOWS, FIELD, TORQUE)),
    ("IEEEST and SEXS", THREE_BUS / "IEEEST/IEEEST_SEXS_RESULTS_NOFILT.csv", "ThreeBus_IEEEST.dyr", (FIELD, VOLTAGE)),
    ("TGOV1 and ESAC1A", THREE_BUS / "TGOV1/TEST_TGOV1.csv", "ThreeBus_TGOV1.dyr", (ANGLE, FIELD)),
    ("GAST and ESAC1A", THREE_BUS / "GAST/GAST_TEST.csv", "ThreeBus_GAST.dyr", (ANGLE, FIELD)),
    ("HYGOV and SEXS", THREE_BUS / "HYGOV/HYGOV_RESULTS.csv", "ThreeBus_HYGOV.dyr", (VOLTAGE, ANGLE, SPEED)),
]
SOLVED = [("Three buses", THREE_BUS / "GENROU/ThreeBusMulti.raw"), ("Two areas", KUNDUR), ("240 buses", WECC)]
SYSTEMS = [
    ("Two areas", KUNDUR, "kundur-twoarea.dyr", "7-8:1", 10),
    ("Two areas with REGCA1 plant", KUNDUR, "kundur-twoarea_4renewable_mech.dyr", "7-8:1", 10),
    ("240 buses", WECC, "240busWECC_2018_PSS.dyr", "1001-1201", 5),
]
CHECKS = [
    *(Check("PSS/E's machines and controls", trace, each, reads=each[1]) for each in TRACES),
    *(Check("PSS/E's load flows", stored_voltages, each, reads=each[1]) for each in SOLVED),
    *(Check("PSS/E systems", cleared_fault, each, quick=False, reads=each[1]) for each in SYSTEMS),
]
