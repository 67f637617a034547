"""A short spur, where a fault's resistance is many times the line, and the next line is far longer."""

import pandapower as pp
import pytest

from emtlab import replay
from tests.tools import study_of


def spur(load_mw, km=1.5):
    net = pp.create_empty_network(f_hz=60)
    near, far, beyond = (pp.create_bus(net, 132, name) for name in "SRT")
    pp.create_ext_grid(net, near, s_sc_max_mva=1500, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"r0_ohm_per_km": 0.3, "x0_ohm_per_km": 1.2, "c0_nf_per_km": 0}
    pp.create_line_from_parameters(net, near, far, km, 0.08, 0.4, 0, 1, "spur", **zero)
    pp.create_line_from_parameters(net, far, beyond, 250, 0.08, 0.4, 0, 1, "next", **zero)
    pp.create_load(net, beyond, load_mw)
    return net


def faulted(load_mw, kind):
    fault = {"line": "spur", "position": 0.7, "type": kind, "resistance_ohm": 5, "at_s": 0.06, "clear_after_s": 0.08}
    relays = {bus: {"line": "spur", "from_bus": bus, "trips": False} for bus in "SR"}
    return study_of(spur(load_mw), fault={"f": fault}, relay=relays).run()


@pytest.fixture(scope="module")
def lightly_loaded():
    return faulted(3, "AG")


def test_the_strong_end_uses_a_far_end_that_feeds_next_to_nothing(lightly_loaded):
    (located,) = lightly_loaded.summary["relays"]["S"]["located"]
    assert located["ends"] == 2
    assert located["position"] == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_with_no_load_one_end_names_the_fault_and_its_place_and_sizes_its_doubt(kind):
    (located,) = faulted(0, kind).summary["relays"]["S"]["located"]
    assert (located["type"], located["ends"]) == (kind, 1)
    assert located["position"] == pytest.approx(0.7, abs=0.01)
    assert "would move it by" in located["doubts"][0]


def test_a_runs_own_settings_are_no_slips_on_its_record_but_wrong_units_still_are(lightly_loaded, tmp_path):
    lightly_loaded.export(tmp_path, sampled=True)

    def warnings(**values):
        return " ".join(replay(tmp_path / "S.cfg", relay=tmp_path / "S.toml", values=values).summary["warnings"])

    assert warnings() == ""
    assert warnings(zone1_reach_ohm=0.15, zone3_reach_ohm=2000) == ""  # a series capacitor, and an equivalent beyond
    assert "per cent" in warnings(zone1_reach_ohm=80, zone2_reach_ohm=120, zone3_reach_ohm=200).split("zone3")[1]
    assert "kA" in warnings(min_current_a=0.1)
