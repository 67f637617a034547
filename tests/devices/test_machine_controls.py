"""Each control in open loop against its transfer function, on a machine whose kernel only holds its inputs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from devices.blocks import LimitError
from devices.machines.esac1a import Esac1a, Esac1aData
from devices.machines.exciter import Type1Data, Type1Exciter
from devices.machines.gast import Gast, GastData
from devices.machines.governor import Tgov1, Tgov1Data
from devices.machines.hygov import Hygov, HygovData
from devices.machines.ieeest import Ieeest, IeeestData
from devices.machines.ieeet1 import Ieeet1, Ieeet1Data
from devices.machines.sexs import Sexs, SexsData
from devices.machines.static_exciter import StaticData, StaticExciter
from emt import Circuit, Device, Signal, Simulation, step_kernel
from emt.device import Order

STEP_S, STEPS = 1e-4, 50_000
FIELDS = {"terminal_pu": 1.0, "speed_pu": 1.0, "field_pu": 2.0, "mechanical_pu": 0.8}
FIELDS |= {"stabiliser_pu": 0.0, "field_current_pu": 2.0, "torque_pu": 0.8}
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


@pytest.mark.parametrize(("field", "change"), [("terminal_pu", -0.01), ("stabiliser_pu", 0.01)])
def test_sexs(field, change):
    ours = response(Sexs, SexsData(2, 5, 20, 0.5, 0, 3), field, change, "field_pu")
    assert close(ours, step_of(20 * (2 * S + 1), (5 * S + 1) * (0.5 * S + 1), 0.01))


def test_ieeet1_without_ke_starts_with_a_tenth_of_its_ceiling():
    data = Ieeet1Data(0, 40, 0.02, 4, -4, 0, 0.8, 0.03, 1.2, 0, 0, 0, 0)
    loop = (0.02 * S + 1) * (0.8 * S + 0.4 / 2) * (1.2 * S + 1) + 40 * 0.03 * S
    assert close(response(Ieeet1, data, "stabiliser_pu", 0.01, "field_pu"), step_of(40 * (1.2 * S + 1), loop, 0.01))


AC1A = Esac1aData(0.01, 0.3, 0.1, 100, 0.02, 14, -14, 0.8, 0.03, 1, 0.2, 0.38, 1, 0, 0, 0, 0, 6, -5)


def test_esac1a():
    forward = 100 * (0.1 * S + 1)
    loop = (0.3 * S + 1) * (0.02 * S + 1) * (0.8 * S + 1) * (S + 1) + forward * 0.03 * S
    ours = response(Esac1a, AC1A, "terminal_pu", -0.005, "field_pu")
    assert close(ours, step_of(forward * (S + 1), (0.01 * S + 1) * loop, 0.005))


@pytest.mark.parametrize(
    ("kc", "fex"), [(0.2, 1 - 0.577 * 0.08), (1.5, (0.75 - 0.6**2) ** 0.5), (2.0, 1.732 * (1 - 0.8))]
)
def test_esac1a_at_its_ceiling_follows_the_rectifier_curve(kc, fex):
    """Its alternator ends at 5 pu, where SE is 0.2, so the rectifier's loading is kc × 2/5."""
    data = replace(AC1A, kc=kc, te_s=0.1, kf=0, e1_pu=3, se1=0.05, e2_pu=5, se2=0.2, vrmax_pu=5 * 1.2 + 0.38 * 2)
    if kc > 1.5:  # so that it can start, it is its load that rises
        data = replace(data, kc=kc / 2, kd=0, vrmax_pu=5 * 1.2, vrmin_pu=0)
        both = {"terminal_pu": 0.5, "field_current_pu": 4.0}
        assert settled(Esac1a, data, both, "field_pu") == pytest.approx(5 * fex, rel=1e-3)
    else:
        assert settled(Esac1a, data, {"terminal_pu": 0.5}, "field_pu") == pytest.approx(5 * fex, rel=1e-3)


def settled(control, data, inputs, output, steps=STEPS):
    circuit = Circuit(60, STEP_S)
    circuit.node("unused")
    machine = circuit.add(HeldMachine("machine"))
    circuit.add(control("the control", machine, data))
    simulation = Simulation(circuit, [Signal(machine, output)])
    assert simulation.advance(100) == pytest.approx(FIELDS[output], abs=1e-12)
    simulation.order(*(Order(0, machine, field, value) for field, value in inputs.items()))
    return simulation.advance(steps)[-1, 0]


def test_gast():
    data = GastData(0.05, 0.4, 0.1, 0.3, 0.9, 2, 1.2, 0, 0)
    ours = response(Gast, data, "speed_pu", 0.01, "mechanical_pu")
    assert close(ours, step_of(S * 0 + 1, (0.4 * S + 1) * (0.1 * S + 1), -0.2))
    assert settled(Gast, data, {"speed_pu": 0.9}, "mechanical_pu", 4 * STEPS) == pytest.approx(0.9)  # its load limit


HYDRO = HygovData(0.05, 0.4, 6, 0.05, 0.3, 0.2, 1, 0, 1.5, 1.25, 0, 0.08)


def test_hygov():
    gate = 0.8 / 1.25 + 0.08
    governor = 6 * S + 1, (0.4 * 6 * S * (0.05 * S + 1) + 0.05 * (6 * S + 1)) * (0.3 * S + 1)
    turbine = 1.25 * (1 - (gate - 0.08) * 1.5 * S), 1 + gate * 1.5 / 2 * S
    ours = response(Hygov, HYDRO, "speed_pu", 1e-4, "mechanical_pu")
    assert close(ours, step_of(governor[0] * turbine[0], governor[1] * turbine[1], -1e-4))


def test_hygov_shuts_its_gate_no_faster_than_it_may():
    """A gate that closes at a steady rate holds the head at the root of √h − 1/√h = Tw × rate."""
    data = replace(HYDRO, tf_s=0, tg_s=0, temporary_r_pu=0.01)
    root_head = (0.3 + (0.3**2 + 4) ** 0.5) / 2
    power_pu = 1.25 * root_head**2 * ((0.72 - 0.2 * 3) * root_head - 0.08)
    assert settled(Hygov, data, {"speed_pu": 1.2}, "mechanical_pu", 30_000) == pytest.approx(power_pu, abs=1e-3)


PSS = IeeestData(1, 0.06, 0.002, 0.1, 0.01, 0.02, 0.004, 0.3, 0.05, 0.2, 0.4, 3, 2, 5, 0.1, -0.1, 0, 0)


@pytest.mark.parametrize(
    ("code", "field", "sign"), [(1, "speed_pu", 1), (3, "torque_pu", 1), (4, "torque_pu", -1), (5, "terminal_pu", 1)]
)
def test_ieeest(code, field, sign):
    zeros = (0.004 * S**2 + 0.02 * S + 1) * (0.3 * S + 1) * (0.2 * S + 1) * 5 * 3 * S
    poles = (0.002 * S**2 + 0.06 * S + 1) * (0.01 * S**2 + 0.1 * S + 1) * (0.05 * S + 1) * (0.4 * S + 1) * (2 * S + 1)
    ours = response(Ieeest, replace(PSS, input_code=code), field, 1e-3, "stabiliser_pu")
    assert close(ours, step_of(zeros, poles, sign * 1e-3))


def test_ieeest_is_limited_and_cut_off():
    assert response(Ieeest, PSS, "speed_pu", 0.1, "stabiliser_pu").max() == 0.1
    assert settled(Ieeest, replace(PSS, vcl_pu=0.8), {"speed_pu": 1.1, "terminal_pu": 0.7}, "stabiliser_pu", 999) == 0
