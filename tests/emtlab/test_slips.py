"""Settings that are idle or implausible are warned of, and sound ones are not."""

import re
from pathlib import Path

import pytest

from emtlab import Study, TwoMachines, replay
from emtlab.study.catalogue import case_names, load_case
from tests.tools import study_of, two_sources

SLIP = re.compile("implausibly|of no effect|in radians")
BASE = {
    "fault": {"f": {"line": "L1", "type": "AG", "at_s": 0.001}},
    "relay": {"r": {"line": "L1", "blocking": "current-angle"}},
    "upfc": {"u": {"line": "L2", "position": 0.5}},
    "source": {"g": {"bus": "S"}},
    "switch": {"s": {"bus": "R", "p_mw": 50, "close_at_s": 0.001}},
}


def slips(summary):
    return [warning for warning in summary["warnings"] if SLIP.search(warning)]


@pytest.mark.parametrize(
    "cases",
    [
        {
            "relay.r.breaker_time_s": (60, "milliseconds"),
            "relay.r.zone1_reach_ohm": (3.2, "secondary ohms"),
            "relay.r.zone2_delay_s": (300, "milliseconds"),
            "relay.r.resistive_reach_ohm": (50, 'characteristic is "mho"'),
            "relay.r.min_current_a": (0.1, "kA"),
            "relay.r.detectors.current-angle.release_below_rad": (-5, "degrees"),
            "fault.f.clear_after_s": (100, "milliseconds"),
            "fault.f.point_on_wave_deg": (1.571, "90° if it was given in radians"),
            "upfc.u.transformer_x_pu": (1.5, "per cent"),
            "upfc.u.series_angle_deg": (90, 'mode is "upfc"'),
            "source.g.swing_hz": (2, "swing_deg is 0"),
            "switch.s.p_mw": (50000, "kW"),
            "network.saturation_air_core_pu": (0.3, "saturation_knee_pu is not given"),
            "network.exciter": ("static", "no machine"),
        },
        {
            "relay.r.ct_primary_a": (1.2, "kA"),
            "relay.r.load_angle_deg": (35, "load_encroachment is false"),
            "relay.r.compensate_upfc": (True, "no series converter"),
            "relay.r.detectors.delta": ({"armed_percent": 5}, "neither blocking nor release"),
            "upfc.u.change.c.at_s": (0.001, None),
            "upfc.u.change.c.v_ref_pu": (232, "kV"),
            "upfc.u.bypass_reinsert_s": (100, "milliseconds"),
        },
    ],
)
def test_each_slip_is_named_once_and_again_when_its_result_is_rerun(cases):
    result = study_of(two_sources(), 0.002, **BASE).with_values({key: case[0] for key, case in cases.items()}).run()
    found = slips(result.summary)
    expected = {key: words for key, (_, words) in cases.items() if words}
    for key, words in expected.items():
        assert [each for each in found if each.startswith(f"{key} ") and words in each], (key, found)
    assert len(found) == len(expected)
    assert slips(result.study.with_values({}).run().summary) == found


def test_sound_studies_and_their_filled_in_forms_have_none():
    studies = [case.study for case in map(load_case, case_names()) if hasattr(case, "study")]
    studies.append(Study.load(Path(__file__).parents[1] / "stored" / "format-1" / "study.toml"))
    for study in studies:
        at_once = {f"source.{name}.at_s": 0 for name in study.source} | {"duration_s": 0.002}
        result = study.with_values(at_once).run()
        assert slips(result.summary) == slips(result.study.with_values({}).run().summary) == [], study.title


def test_replays_and_the_phasor_model_are_checked_too(tmp_path):
    study_of(two_sources(), 0.1, meter={"m": {"line": "L1"}}).run().export(tmp_path)

    def told(**values):
        return " ".join(slips(replay(tmp_path / "m.cfg", values={"x1_ohm": 40} | values).summary))

    assert told(nominal_kv=230, zone1_reach_ohm=30) == ""
    assert "V, not kV" in told(nominal_kv=230000)
    assert "secondary ohms" in told(zone1_reach_ohm=3.2)
    assert "no far record" in told(far_offset_s=0.01)
    assert slips(TwoMachines().run().summary) == []
    assert "degrees, not radians" in slips(TwoMachines(swing_rad=57).run().summary)[0]
