"""The CT against the IEEE PSRC's calculator, and the CVT against its own circuit solved in other ways."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp

from devices.instruments.ct import CtData, CurrentTransformer
from devices.instruments.cvt import Suppression, cvt_filter
from devices.instruments.filters import Cascade
from emt.timing import Timing
from emtlab import Fault, Network, Relay, Study
from verification.check import Check, Figure, fit_phasors

OMEGA = 120 * math.pi
TIMING = Timing(60, 1 / (60 * 512))
CALCULATOR_FLUX_WB = [0.60100, 0.62040, 0.64045, 0.66113, 0.68244, 0.70436, 0.72686]  # at steps 655 to 661 of 1/12000 s
# Per cent of the output's peak left from 10, 20, 40, 60 and 90 ms after a terminal short, in an independent simulation.
RESIDUALS: dict[tuple[Suppression, int], list[float]] = {
    ("active", 100): [2.30, 2.30, 2.18, 1.83, 1.28],
    ("passive", 100): [1.71, 1.60, 1.39, 1.21, 0.98],
    ("active", 25): [6.76, 6.11, 3.23, 1.01, 0.20],
    ("passive", 25): [5.60, 4.25, 2.44, 1.40, 0.61],
}


def ct() -> Iterator[Figure]:
    """The CT runs the example of the IEEE PSRC's saturation calculator: 12 kA fully offset at X/R = 12, 240 turns,
    400 V, and a burden of 4 + j2 Ω. The calculator steps by forward Euler at 83 µs, so the first two figures are held
    against its equations at 1 µs. Each CVT's response from 10 Hz to 1 kHz is held against its circuit's impedances,
    and its residual voltage after a terminal short against an independent simulation. The last figures are for a solid
    three-phase fault at a source impedance 30 times the line's: the farthest fault that trips zone 1, which is set to
    80 %, tried in steps of 5 %.
    """
    t_s = np.arange(2000) * TIMING.step_s
    ideal_a = math.sqrt(2) * 50 * (np.exp(-t_s * OMEGA / 12) - np.cos(OMEGA * t_s))
    transformer = CurrentTransformer(CtData(240, 400, 4 + 2j), TIMING, np.zeros(1, complex))
    secondary_a = transformer.process(240 * ideal_a[:, None])[:, 0] / 240
    yield Figure.near(
        "CT: time to saturate (5.95 ms)", 1e3 * t_s[np.argmax(ideal_a - secondary_a > 10)], "ms", 5.95, 0.06
    )
    yield Figure.near("CT: first peak (95.0 A)", secondary_a[:512].max(), "A", 95.0, 0.95)
    flux_wb = 4 * (np.cumsum(secondary_a) - secondary_a / 2) * TIMING.step_s + 2 / OMEGA * secondary_a
    error_wb = np.abs(np.interp(np.arange(655, 662) / 12000, t_s, flux_wb) - CALCULATOR_FLUX_WB).max()
    yield Figure(
        "CT: flux in the fourth cycle, against the calculator's rows",
        100 * error_wb / (math.sqrt(2) * 400 / OMEGA),
        "% of saturation",
        high=1,
    )


def _circuit_ratio(suppression: Suppression, farads: float, frequency_hz: float) -> complex:
    s = 2j * math.pi * frequency_hz
    henries = 1 / (OMEGA**2 * farads)
    tank_h = 1 / (OMEGA**2 * 9.6e-6)
    tank_s = s * 9.6e-6 + 1 / (s * tank_h)
    load_ohm = 200**2 / (1 / 44.1 + (tank_s / (1 + 40 * tank_s) if suppression == "active" else 1 / 200))
    return load_ohm / (load_ohm + 1 / (s * farads) + s * henries + OMEGA * henries / 20)


def cvt(suppression: Suppression, nanofarads: int) -> Iterator[Figure]:
    label = f"CVT, {suppression}, {nanofarads} nF"
    analog = [cvt_filter(suppression, nanofarads * 1e-9, OMEGA)]
    t_s = np.arange(512 * 120) * TIMING.step_s
    errors = []
    for frequency_hz in 10, 30, 59, 61, 180, 420, 1000:
        output = Cascade(analog, TIMING, np.zeros(1, complex)).process(np.cos(math.tau * frequency_hz * t_s)[:, None])
        errors.append(
            abs(
                fit_phasors(t_s, output, frequency_hz)[0] / _circuit_ratio(suppression, nanofarads * 1e-9, frequency_hz)
                - 1
            )
        )
    yield Figure(f"{label}: transfer function", 100 * max(errors), "%", high=1)

    at_zero_and_crest = np.array([1j, 1])
    fine = Timing(60, 2e-6)  # the first residual is read on a steep slope
    shorted = np.zeros((250_000, 2))
    shorted[0] = at_zero_and_crest.real / 2  # the trapezoidal rule puts the step at this sample
    before = abs(_circuit_ratio(suppression, nanofarads * 1e-9, 60))
    left = 100 * np.abs(Cascade(analog, fine, at_zero_and_crest).process(shorted)).max(axis=1) / before
    residuals = np.array([left[round(ms * 1e-3 / fine.step_s) :].max() for ms in (10, 20, 40, 60, 90)])
    yield Figure(
        f"{label}: residual voltage error",
        np.abs(residuals - RESIDUALS[suppression, nanofarads]).max(),
        "% of peak",
        high=0.02,
    )


def _weak_network() -> Any:
    net = pp.create_empty_network(f_hz=60)
    near = pp.create_bus(net, 230, "near")
    far = pp.create_bus(net, 230, "far")
    pp.create_ext_grid(net, near, s_sc_max_mva=230**2 / (30 * 8.0), rx_max=0.1)
    pp.create_line_from_parameters(net, near, far, 40, 0.04, 0.4, 0, 1)  # twice the protected length
    return net


def over_reach() -> Iterator[Figure]:
    net = _weak_network()
    kinds = {"ideal": 100, "passive": 25, "active": 25}
    settings: dict[str, Any] = {
        "line": "near-far",
        "trips": False,
        "zone1_reach_ohm": 0.8 * abs(0.8 + 8j),
        "ct_primary_a": 600,
    }
    relays = {
        f"{logic} {kind}": Relay(**settings, **{"cvt": kind, "cvt_capacitance_nf": nanofarads, "logic": logic})  # type: ignore[arg-type]
        for kind, nanofarads in kinds.items()
        for logic in ("plain", "secure")
    }
    farthest = dict.fromkeys(relays, 0)
    for percent in range(75, 120, 5):
        fault = Fault(line="near-far", position=percent / 200, resistance_ohm=0, at_s=0.02)
        events = Study(network=Network(source=net), fault={"f": fault}, relay=relays, duration_s=0.2).run().events
        farthest |= dict.fromkeys(events.source[events.event == "trip"].str.removeprefix("relay."), percent)
    ideal = farthest["plain ideal"]
    yield Figure("A plain zone 1's reach with an ideal VT", ideal, "%", 75, 85)
    for kind in "passive", "active":
        yield Figure(f"The same with the {kind} 25 nF CVT", farthest[f"plain {kind}"], "%", low=ideal + 5)
        yield Figure(f"A secure zone 1's with the {kind} CVT", farthest[f"secure {kind}"], "%", 75, 85)


TITLE = "Instruments"
CHECKS = [Check(TITLE, ct), *(Check(TITLE, cvt, key) for key in RESIDUALS), Check(TITLE, over_reach)]
