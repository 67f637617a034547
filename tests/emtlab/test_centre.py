"""The electrical centre against the closed form for two machines: with equal EMFs it halves the impedance between."""

import numpy as np
import pandapower as pp
import pytest

from tests.tools import study_of

KV = 230.0


def two_machines(behind_ohm, transformer_ohm=0.0):
    """Idle sources behind these reactances, with 40 Ω and 60 Ω of line between them, and a feeder from the middle."""
    net = pp.create_empty_network(f_hz=60)
    sending, middle, receiving, spur = pp.create_buses(net, 4, KV, name=["S", "M", "R", "spur"])
    for start, end, km in (sending, middle, 100), (receiving, middle, 150), (middle, spur, 10):
        pp.create_line_from_parameters(net, start, end, km, 0.04, 0.4, 0, 1)
    pp.create_load(net, spur, 0.1)
    shift_deg = 0
    if transformer_ohm:
        sending, shift_deg = pp.create_bus(net, 20, "G"), 150
        percent = 100 * transformer_ohm * 100 / KV**2 * np.hypot(1, 0.1)
        pp.create_transformer_from_parameters(net, 0, sending, 100, KV, 20, percent / 101**0.5, percent, 0, 0, 150)
    for bus, ohm, angle_deg in zip((sending, receiving), behind_ohm, (-shift_deg, 0), strict=True):
        pp.create_ext_grid(net, bus, 1.0, angle_deg, s_sc_max_mva=KV**2 / ohm / np.hypot(1, 0.1), rx_max=0.1)
    return net


def centres(net, bus="S", duration_s=0.4, motion=None, **tables):
    source = {"swing": {"bus": bus, "at_s": 0.0, **(motion or {"slip_hz": 2.0})}}
    return study_of(net, duration_s, source=source, **tables).run().summary["electrical_centres"]


@pytest.mark.parametrize(
    ("behind_ohm", "transformer_ohm", "name", "position"),
    [((50, 10), 0, "S-M", 30 / 40), ((10, 30), 0, "R-M", 40 / 60), ((20, 10), 150, "S-G", 1 - 120 / 150)],
)
def test_a_slip_passes_through_the_middle_of_the_impedance(behind_ohm, transformer_ohm, name, position):
    (centre,) = centres(two_machines(behind_ohm, transformer_ohm), "G" if transformer_ohm else "S")
    assert (centre["name"], centre["voltage_pu"]) == (name, 0)
    assert centre["position"] == pytest.approx(position, abs=0.005) and centre["t_s"] == pytest.approx(0.25, abs=0.002)


def test_a_stable_swing_dips_there_to_the_cosine_of_half_its_angle_and_a_fault_is_no_centre():
    fault = {"f": {"line": "M-spur", "at_s": 0.1, "clear_after_s": 0.05}}
    (centre,) = centres(two_machines((50, 10)), motion={"swing_deg": 100, "swing_hz": 1.0}, duration_s=0.7, fault=fault)
    assert centre["name"] == "S-M" and centre["position"] == pytest.approx(0.75, abs=0.005)
    assert centre["voltage_pu"] == pytest.approx(np.cos(np.radians(50)), abs=0.003)
    assert centres(two_machines((50, 10)), motion={"swing_deg": 1, "swing_hz": 1.0}, fault=fault) == []


def test_a_centre_within_a_source_is_put_at_its_bus_and_an_open_line_has_none():
    (centre,) = centres(two_machines((190, 10)))
    assert (centre["kind"], centre["name"]) == ("bus", "S")
    assert centre["voltage_pu"] == pytest.approx(2 * 40 / 300, abs=0.01)
    assert centres(two_machines((50, 10)), switch={"s": {"line": "S-M", "open_at_s": 0.02}}) == []
