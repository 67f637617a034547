"""The UPFC's converters and loops, linearised at an operating point. It restates devices/facts/controller.py.

The network is the resistance and inductance that give its impedance at nominal frequency, with fixed EMFs behind them.
So machines do not move, and no limit acts. Everything is per unit, in the frame of the starting bus voltage.
"""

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
        self.gains, self._ratings = controller.gains_in(steady), controller.converters.ratings
        self.loops, self._omega = LOOPS_OF[self._ratings.mode], steady.timing.omega_rad_s
        self._row, self._converters = steady.rows(controller)[0], steady.rows(controller.converters)[0]
        self._network_pu = controller.converters.network_pu(steady)
        self._gain = {name: sp.Symbol(name) for name in asdict(self.gains)}
        self._start: dict[Any, float] = {}  # each state's and input's value
        self._rates: dict[Any, Any] = {}
        self._errors: dict[str, Any] = {}
        self._controlled: dict[str, Any] = {}

        self._means = [self._variable(f"mean{k}", value) for k, value in enumerate(self._row["sensors"]["means"])]
        self._added = {loop: self._variable(f"added_{loop}", 0.0) for loop in self.loops}
        measured = self._write_equations()
        states, inputs = list(self._rates), [*self._means, *self._added.values()]
        outputs = [*measured, *(part[loop] for part in (self._errors, self._controlled) for loop in self.loops)]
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
        self._controlled[loop], self._rates[integral] = controlled, ki * error
        return integral + kp * error

    def _write_equations(self) -> list[Any]:
        """Returns the signals whose means the controller uses."""
        ratings, row, gain = self._ratings, self._row, self._gain
        to_dq = np.exp(-1j * row["sensors"]["pll_rad"])
        starts = np.array([self._converters[key]["total_a"] for key in ("shunt", "series")]) * to_dq / ratings.base_a
        shunt, series = (
            sp.Matrix(
                [self._variable(f"i{k}{axis}", part) for axis, part in zip("dq", (start.real, start.imag), strict=True)]
            )
            for k, start in enumerate(starts)
        )
        pll, dc = self._variable("pll", 0.0), self._variable("dc", row["io"]["vdc_pu"])

        alpha = self._shunt_control(-_turned(shunt, -pll)[1]) if ratings.has_shunt else 0
        depths = [_turned(sp.Matrix([1, 0]), pll + alpha), _turned(self._series_control(), pll) / self._means[6]]
        bus, line = self._network([shunt, series], starts, [dc * depth for depth in depths])
        stored_s = ratings.dc_capacitance_f * ratings.base_dc_v**2 / (ratings.rating_mva * 1e6)
        self._rates[dc] = (
            -(int(ratings.has_shunt) * depths[0].dot(shunt) + int(ratings.has_series) * depths[1].dot(series))
            / stored_s
        )

        bus_angle = pll + _turned(bus, -pll)[1] / _size(bus)
        self._rates[pll] = self._regulate("PLL", bus_angle, pll, gain["pll_kp_per_s"], gain["pll_ki_per_s2"], 0.0)
        return [*_turned(bus, -pll), *_turned(line, -pll), *_turned(series, -pll), dc]

    def _shunt_control(self, iq: Any) -> Any:
        row, gain, v = self._row, self._gain, _size(sp.Matrix(self._means[:2]))
        integral = self._variable("integral_V", row["voltage"]["integral"])
        v_ref = self._start[self._means[0]] - gain["droop_pu"] * (integral - self._start[integral])
        iq_ref = self._regulate("V", v_ref, v, gain["voltage_kp_pu"], gain["voltage_ki_per_s"], 0.0, integral)
        kp, ki = (gain[name] * math.pi / 180 for name in ("current_kp_deg", "current_ki_deg_per_s"))
        return -self._regulate("Iq", iq_ref, iq, kp, ki, -row["current"]["integral"])

    def _series_control(self) -> Any:
        row, gain, start = self._row, self._gain, self._row["power_integral"]
        line, current = sp.Matrix(self._means[2:4]), sp.Matrix(self._means[4:6])
        p, q, pi = line.dot(current), line.dot(J * current), (gain["power_kp_pu"], gain["power_ki_per_s"])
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

    def _network(self, currents: list[Any], starts: Complexes, emfs: list[Any]) -> tuple[Any, Any]:
        """Sets the currents' rates, and returns the bus and line voltages."""
        ratings, means = self._ratings, self._row["sensors"]["means"]
        present = np.flatnonzero([ratings.has_shunt, ratings.has_series])
        own_pu = np.array([ratings.transformer_pu, ratings.series_leakage_pu])
        loop_pu = (np.array([[1, 0], [-1, 1]]) @ self._network_pu + np.diag(own_pu))[np.ix_(present, present)]
        # Each loop's EMF less its drop, as a change from the start.
        drives = []
        for k, row in zip(present, loop_pu, strict=True):
            drive = emfs[k] - emfs[k].subs(self._start).subs(self._gain_values(self.gains))
            for other, z_pu in zip(present, row, strict=True):
                drive -= (z_pu.real * sp.eye(2) + z_pu.imag * J) * (currents[other] - _pair(starts[other]))
            drives.append(drive)
        rates = {
            k: sum((gain * drive for gain, drive in zip(row, drives, strict=True)), sp.zeros(2, 1))
            for k, row in zip(present, np.linalg.inv(loop_pu.imag / self._omega), strict=True)
        }
        for k, rate in rates.items():
            self._rates |= dict(zip(currents[k], rate, strict=True))

        voltages = []
        for start_pu, transfer_pu in zip((means[0], complex(*means[2:4])), self._network_pu, strict=True):
            voltage = _pair(start_pu)
            for k in present:
                z_pu, change = transfer_pu[k], currents[k] - _pair(starts[k])
                voltage += (z_pu.real * sp.eye(2) + z_pu.imag * J) * change + z_pu.imag / self._omega * rates[k]
            voltages.append(voltage)
        return voltages[0], voltages[1]

    def _gain_values(self, gains: Gains) -> dict[Any, float]:
        return {self._gain[name]: value for name, value in asdict(gains).items()}

    def closed(self, gains: Gains | None = None) -> Any:
        """The whole, as a python-control system."""
        matrix = np.array(self._jacobian(list(self._start.values()), list(asdict(gains or self.gains).values())), float)
        order = len(self._rates)
        core = control.ss(
            matrix[:order, :order], matrix[:order, order:], matrix[order:, :order], matrix[order:, order:]
        )
        # (1 − exp(−sT))/sT, worked out in cycles to keep the realisation well scaled.
        top, bottom = control.pade(1, PADE_ORDER)
        mean, per_s = control.ss(control.tf(np.polysub(bottom, top)[:-1], bottom)), self._omega / math.tau
        means = control.append(*[control.ss(mean.A * per_s, mean.B * per_s, mean.C, mean.D)] * MEANS)
        feedback = np.eye(core.ninputs, MEANS) * means * np.eye(MEANS, core.noutputs)
        return control.feedback(core, feedback, sign=1)[MEANS:, MEANS:]

    def poles(self, gains: Gains | None = None) -> Complexes:
        """Those of the device and its loops, the least damped first."""
        poles = self.closed(gains).poles()
        return poles[np.argsort(-poles.real)]

    def growing_mode(self, gains: Gains | None = None) -> str | None:
        pole = self.poles(gains)[0]
        if pole.real < 1e-6:
            return None
        kind = f"an oscillation of {abs(pole.imag) / math.tau:.3g} Hz" if abs(pole.imag) > 1e-6 else "a drift"
        return f"{kind} doubles every {1e3 * math.log(2) / pole.real:.3g} ms"

    def loop_gain(self, loop: str, omega_rad_s: Any, gains: Gains | None = None) -> Complexes:
        """With all the other loops closed."""
        k = self.loops.index(loop)
        return 1 / self.closed(gains)[k, k](1j * omega_rad_s) - 1

    def step(self, loop: str, t_s: Any, gains: Gains | None = None) -> Any:
        """What a loop controls, after a unit step in its set-point."""
        k = self.loops.index(loop)
        return control.step_response(self.closed(gains)[len(self.loops) + k, k], t_s).outputs
