"""The UPFC's converters and loops, linearised at an operating point. It restates devices/facts/controller.py.

The network is the resistance and inductance that give its impedance at nominal frequency, with fixed EMFs behind them.
So machines do not move, and no limit acts. A fast mode's damping depends on the network at that mode's own frequencies,
so each weakly damped one is worked out again with those. Everything is per unit, in the frame of the starting voltage.
"""

import functools
import math
from dataclasses import asdict
from typing import Any

import control
import numpy as np
import sympy as sp

from devices.facts.controller import Controller, Gains
from devices.facts.sensors import MEANS
from emt.kernel import Complexes
from emt.solver.steady import SteadyState

PADE_ORDER = 6  # enough for a one-cycle mean's zero at nominal frequency
FAST_RAD_S = 100.0
WEAK_DAMPING = 0.05
LOOPS_OF = {
    "upfc": ("PLL", "Iq", "V", "P", "Q"),
    "statcom": ("PLL", "Iq", "V"),
    "injection": ("PLL", "Iq", "V"),
    "sssc": ("PLL", "Vdc", "P"),
}
J = sp.Matrix([[0, -1], [1, 0]])


def _pair(value: complex) -> Any:
    return sp.Matrix([value.real, value.imag])


def _turned(vector: Any, angle: Any) -> Any:
    return sp.cos(angle) * vector + sp.sin(angle) * J * vector


def _size(vector: Any) -> Any:
    return sp.sqrt(vector.dot(vector))


class LinearUpfc:
    """For each loop, an input adds to its error, and outputs give its error and what it controls."""

    def __init__(self, controller: Controller, steady: SteadyState) -> None:
        self.gains = controller.gains_in(steady)
        self._ratings = controller.converters.ratings
        self._timing = steady.timing
        self.loops = LOOPS_OF[self._ratings.mode]
        self._row = steady.rows(controller)[0]
        self._converters = steady.rows(controller.converters)[0]
        self._network_pu = functools.partial(controller.converters.network_pu, steady)
        self._gain = {name: sp.Symbol(name) for name in asdict(self.gains)}
        self._start: dict[Any, float] = {}  # each state's and input's value
        self._rates: dict[Any, Any] = {}
        self._errors: dict[str, Any] = {}
        self._controlled: dict[str, Any] = {}
        self.closed = functools.lru_cache(8)(self._closed)

        means = self._row["sensors"]["means"]
        self._means = [self._variable(f"mean{k}", value) for k, value in enumerate(means)]
        terminals = [self._variable(f"terminal{k}", value) for k, value in enumerate(means[:4])]
        self._added = {loop: self._variable(f"added_{loop}", 0.0) for loop in self.loops}
        fed_back = self._write_equations(sp.Matrix(terminals[:2]), sp.Matrix(terminals[2:]))
        states = list(self._rates)
        inputs = [*self._means, *terminals, *self._added.values()]
        outputs = [*fed_back, *(part[loop] for part in (self._errors, self._controlled) for loop in self.loops)]
        jacobian = sp.Matrix([*self._rates.values(), *outputs]).jacobian(states + inputs)
        self._jacobian = sp.lambdify([list(self._start), list(self._gain.values())], jacobian, cse=True)

    def _variable(self, name: str, value: float) -> Any:
        symbol = sp.Symbol(name)
        self._start[symbol] = float(value)
        return symbol

    def _regulate(
        self, loop: str, reference: Any, controlled: Any, kp: Any, ki: Any, start: float, integral: Any = None
    ) -> Any:
        integral = integral or self._variable(f"integral_{loop}", start)
        error = self._errors[loop] = reference - controlled + self._added[loop]
        self._controlled[loop] = controlled
        self._rates[integral] = ki * error
        return integral + kp * error

    def _write_equations(self, bus: Any, line: Any) -> list[Any]:
        """Returns the signals whose means the controller uses, then the two currents, then their rates."""
        ratings = self._ratings
        row = self._row
        gain = self._gain
        to_dq = np.exp(-1j * row["sensors"]["pll_rad"])
        currents = []
        for key in "shunt", "series":
            start = _pair(self._converters[key]["total_a"] * to_dq / ratings.base_a)
            currents.append(sp.Matrix([self._variable(f"{key}{k}", start[k]) for k in range(2)]))
        shunt, series = currents
        pll = self._variable("pll", 0.0)
        dc = self._variable("dc", row["io"]["vdc_pu"])
        bus_angle = pll + _turned(bus, -pll)[1] / _size(bus)
        self._rates[pll] = self._regulate("PLL", bus_angle, pll, gain["pll_kp_per_s"], gain["pll_ki_per_s2"], 0.0)

        converters = []
        if ratings.has_shunt:
            fired = self._variable("fired", row["io"]["alpha_rad"])  # a command takes effect two steps later
            self._rates[fired] = (pll + self._shunt_control(-_turned(shunt, -pll)[1]) - fired) / (
                2 * self._timing.step_s
            )
            converters.append((shunt, _turned(sp.Matrix([1, 0]), fired), -bus, ratings.transformer_pu))
        if ratings.has_series:
            converters.append(
                (series, _turned(self._series_control(), pll) / self._means[6], bus - line, ratings.series_leakage_pu)
            )
        self._rates[dc] = 0
        for current, depth, across, leakage_pu in converters:
            drop = leakage_pu.real * current + leakage_pu.imag * J * current
            rate = (dc * depth + across - drop) * self._timing.omega_rad_s / leakage_pu.imag
            self._rates |= dict(zip(current, rate, strict=True))
            self._rates[dc] -= (
                depth.dot(current) * ratings.rating_mva * 1e6 / (ratings.dc_capacitance_f * ratings.base_dc_v**2)
            )
        rates = [self._rates.get(part, 0) for part in (*shunt, *series)]
        return [*_turned(bus, -pll), *_turned(line, -pll), *_turned(series, -pll), dc, *shunt, *series, *rates]

    def _shunt_control(self, iq: Any) -> Any:
        row = self._row
        gain = self._gain
        v = _size(sp.Matrix(self._means[:2]))
        integral = self._variable("integral_V", row["voltage"]["integral"])
        v_ref = self._start[self._means[0]] - gain["droop_pu"] * (integral - self._start[integral])
        iq_ref = self._regulate("V", v_ref, v, gain["voltage_kp_pu"], gain["voltage_ki_per_s"], 0.0, integral)
        kp, ki = (gain[name] * math.pi / 180 for name in ("current_kp_deg", "current_ki_deg_per_s"))
        return -self._regulate("Iq", iq_ref, iq, kp, ki, -row["current"]["integral"])

    def _series_control(self) -> Any:
        row = self._row
        gain = self._gain
        start = self._row["power_integral"]
        line = sp.Matrix(self._means[2:4])
        current = sp.Matrix(self._means[4:6])
        p = line.dot(current)
        q = line.dot(J * current)
        pi = (gain["power_kp_pu"], gain["power_ki_per_s"])
        p_ref, q_ref = (power.subs(self._start) for power in (p, q))
        if self._ratings.mode == "upfc":
            return sp.Matrix(
                [self._regulate("Q", q_ref, q, *pi, start.real), self._regulate("P", p_ref, p, *pi, start.imag)]
            )
        if self._ratings.mode != "sssc":
            return _pair(start)
        direction = math.copysign(1, p_ref)
        charging = self._regulate(
            "Vdc", 1, self._means[6], gain["dc_kp_pu"], gain["dc_ki_per_s"], row["dc"]["integral"]
        )
        across = direction * self._regulate("P", p_ref, p, *pi, direction * row["sssc"]["integral"])
        return (-charging / _size(current) * current + across * J * current) / _size(current)

    def _network(self, mode_rad_s: float) -> Any:
        """The terminal voltages for the currents and their rates. For a mode, it is exact at the mode's frequency."""
        nominal_hz = self._timing.frequency_hz
        per_rate: Any
        if not mode_rad_s:
            static = self._network_pu()
            per_rate = static.imag / self._timing.omega_rad_s
        else:
            sides_hz = nominal_hz + np.array([1, -1]) * mode_rad_s / math.tau
            above, below = (self._network_pu(max(abs(hz), 0.1)) for hz in sides_hz)
            below = below.conj() if sides_hz[1] < 0 else below
            static = (above + below) / 2
            per_rate = (above - below) / (2j * mode_rad_s)
        both = np.hstack([static, per_rate])
        return np.kron(both.real, np.eye(2)) + np.kron(both.imag, [[0, -1], [1, 0]])

    def _closed(self, gains: Gains, mode_rad_s: float = 0.0) -> Any:
        """The whole, as a python-control system."""
        matrix = np.array(self._jacobian(list(self._start.values()), list(asdict(gains).values())), float)
        order = len(self._rates)
        core = control.ss(
            matrix[:order, :order], matrix[:order, order:], matrix[order:, :order], matrix[order:, order:]
        )
        # (1 − exp(−sT))/sT, worked out in cycles to keep the realisation well scaled.
        top, bottom = control.pade(1, PADE_ORDER)
        mean = control.ss(control.tf(np.polysub(bottom, top)[:-1], bottom))
        per_s = self._timing.frequency_hz
        mean = control.ss(mean.A * per_s, mean.B * per_s, mean.C, mean.D)
        outside = control.append(*[mean] * MEANS, control.ss([], [], [], self._network(mode_rad_s)))
        padded = np.eye(core.ninputs, outside.noutputs) * outside * np.eye(outside.ninputs, core.noutputs)
        return control.feedback(core, padded, sign=1)[outside.ninputs :, outside.noutputs :]

    def poles(self, gains: Gains | None = None) -> Complexes:
        """The closed-loop poles, the least damped first."""
        poles = self.closed(gains or self.gains).poles()
        refined = []
        for pole in poles[poles.imag >= 0]:
            for _ in range(3 * (pole.imag > FAST_RAD_S and -pole.real < WEAK_DAMPING * abs(pole))):
                candidates = self.closed(gains or self.gains, round(pole.imag, 1)).poles()
                pole = candidates[np.argmin(np.abs(candidates - pole))]
            refined += [pole, pole.conjugate()] if pole.imag else [pole]
        return np.array(sorted(refined, key=lambda pole: -pole.real))

    def growing_mode(self, gains: Gains | None = None) -> str | None:
        pole = self.poles(gains)[0]
        if pole.real < 1e-6:
            return None
        kind = f"an oscillation of {abs(pole.imag) / math.tau:.3g} Hz" if abs(pole.imag) > 1e-6 else "a drift"
        return f"{kind} doubles every {1e3 * math.log(2) / pole.real:.3g} ms"

    def loop_gain(self, loop: str, omega_rad_s: Any, gains: Gains | None = None) -> Complexes:
        """With all the other loops closed."""
        k = self.loops.index(loop)
        return 1 / self.closed(gains or self.gains)[k, k](1j * omega_rad_s) - 1

    def step(self, loop: str, t_s: Any, gains: Gains | None = None) -> Any:
        """What a loop controls, after a unit step in its set-point."""
        k = self.loops.index(loop)
        return control.step_response(self.closed(gains or self.gains)[len(self.loops) + k, k], t_s).outputs
