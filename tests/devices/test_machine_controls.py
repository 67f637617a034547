"""Each control in open loop against its transfer function, on a machine whose kernel only holds its inputs."""

import numpy as np
import pytest
from scipy import signal

from devices.blocks import LimitError
from devices.machines.exciter import Type1Data, Type1Exciter
from devices.machines.governor import Tgov1, Tgov1Data
from devices.machines.static_exciter import StaticData, StaticExciter
from emt import Circuit, Device, Signal, Simulation, step_kernel
from emt.device import Order

STEP_S, STEPS = 1e-4, 50_000
FIELDS = {"terminal_pu": 1.0, "speed_pu": 1.0, "field_pu": 2.0, "mechanical_pu": 0.8}
S = np.poly1d([1, 0])


@step_kernel(np.dtype([(name, "f8") for name in FIELDS], align=True))
def hold(rows, clock, state, injected):
    pass


class HeldMachine(Device):
    kernel = hold

    def start(self, rows, steady):
        rows[0] = tuple(FIELDS.values())


def response(control, data, field, change, output):
    circuit = Circuit(60, STEP_S)
    circuit.node("unused")
    machine = circuit.add(HeldMachine("machine"))
    circuit.add(control("the control", machine, data))
    simulation = Simulation(circuit, [Signal(machine, output)])
    assert simulation.advance(1000) == pytest.approx(FIELDS[output], abs=1e-12)
    simulation.order(Order(0, machine, field, FIELDS[field] + change))
    return simulation.advance(STEPS)[:, 0] - FIELDS[output]


def step_of(numerator, denominator, size):
    t_s = np.arange(STEPS // 50 + 1) * 50 * STEP_S
    return size * signal.step((numerator.coeffs, denominator.coeffs), T=t_s)[1][1:]


def close(ours, expected):
    return np.abs(ours[49::50] - expected).max() < 0.005 * np.abs(expected).max()


def test_type1_exciter():
    ours = response(
        Type1Exciter,
        Type1Data(0.01, 40, 0.02, 10, -10, 1, 0.8, 0.03, 1.2, 0, 0, 0, 0),
        "terminal_pu",
        -0.01,
        "field_pu",
    )
    loop = (0.02 * S + 1) * (0.8 * S + 1) * (1.2 * S + 1) + 40 * 0.03 * S
    assert close(ours, step_of(40 * (1.2 * S + 1), (0.01 * S + 1) * loop, 0.01))


def test_type1_exciter_ends_where_its_ceiling_meets_its_saturation():
    data = Type1Data(0.01, 400, 0.02, 4 * 1.5, -6, 1, 0.2, 0, 1, 3, 0.1, 4, 0.5)  # E (KE + SE) at the second point
    assert response(Type1Exciter, data, "terminal_pu", -0.5, "field_pu")[-1] + 2 == pytest.approx(4)


STATIC = StaticData(0.02, 200, 0.015, 10, 1, 5, -5, 2, 10, 1, 0.1, 1, 0.3, 0.2)
FORWARD = 200 * (S + 1), (10 * S + 1) * (0.015 * S + 1)


def test_static_exciter():
    ours = response(StaticExciter, STATIC, "terminal_pu", -0.01, "field_pu")
    assert close(ours, step_of(FORWARD[0], FORWARD[1] * (0.02 * S + 1), 0.01))
    assert response(StaticExciter, STATIC, "terminal_pu", -0.5, "field_pu").max() == 5 - 2


def test_stabiliser():
    ours = response(StaticExciter, STATIC, "speed_pu", 1e-3, "field_pu")
    assert close(
        ours,
        step_of(
            FORWARD[0] * 2 * 10 * S * (S + 1) ** 2, FORWARD[1] * (10 * S + 1) * (0.1 * S + 1) * (0.3 * S + 1), 1e-3
        ),
    )


def test_tgov1():
    data = Tgov1Data(0.05, 0.5, 2.1, 7.2, 1, 0, 0)
    assert close(
        response(Tgov1, data, "speed_pu", 0.01, "mechanical_pu"),
        step_of(2.1 * S + 1, (0.5 * S + 1) * (7.2 * S + 1), -0.2),
    )
    wide_open = response(Tgov1, data, "speed_pu", -0.5, "mechanical_pu")
    assert close(wide_open[1000:], step_of(2.1 * S + 1, 7.2 * S + 1, 0.2)[20:])


def test_a_start_outside_the_limits_is_refused():
    with pytest.raises(LimitError, match=r"valve opening of 0\.8 pu .* 0 to 0\.5 pu"):
        response(Tgov1, Tgov1Data(0.05, 0.5, 2.1, 7.2, 0.5, 0, 0), "speed_pu", 0, "mechanical_pu")
