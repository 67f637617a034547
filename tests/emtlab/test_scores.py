"""What a sweep scores beside zone 1: backup, unseen faults, out-of-step tripping, systems and ties."""

from pathlib import Path

import pytest
from scipy.stats import binomtest

from emtlab import InputError, Study, Suite, validate
from emtlab.sweep.scenarios import scenarios
from emtlab.sweep.scores import is_a_tie
from tests.browser import opened

SUITE = """
test_systems = ["double"]
scheme.none = {}
scheme.twin = {}
scheme.deaf = { blocking = "robust", release = "none" }
scheme.robust = { blocking = "robust" }

[study.chain]
duration_s = 0.6
network.source = "psrc-like-230kv"
relay.main = { line = "plant", from_bus = "C", zone2_delay_s = 0.1, zone3_delay_s = 0.2 }

[study.double]
duration_s = 1.0
network.source = "zhou-138kv"
source.s = { bus = "S", swing_hz = 0.5 }
relay.main = { line = "line1" }

[axis_set.fault]
fault.main.at_s = [0.05]

[group.backup]
study = "chain"
axis_sets = ["fault"]
axes.place.choices.end = { fault.main = { line = "plant", from_bus = "C", position = 0.95 } }
axes.place.choices.bus = { fault.main.bus = "B" }
axes.place.choices.brief = { fault.main = { bus = "B", clear_after_s = 0.05 } }
axes.place.choices.behind = { fault.main.bus = "C" }
axes.place.choices.resistive = { fault.main = { line = "plant", type = "AG", resistance_ohm = 2000 } }

[group.record]
study = "chain"
axis_sets = ["fault"]
before_fault_s = 0.04
values.fault.main.line = "plant"

[group.swing]
study = "double"
axes.how.choices = { slip = { source.s.slip_hz = 1 }, mild = { source.s.swing_deg = 60 } }
"""


def test_backup_unseen_faults_slips_systems_and_ties_are_scored(emtlab):
    Path("s.toml").write_text(SUITE)
    board = validate("s.toml", "out", workers=1)
    rows = board.results.set_index(board.results.place.fillna(board.results.how).fillna("record"))
    assert rows.backup_zone.dropna().to_dict() == {"end": 2, "bus": 2}
    assert rows.loc[["end", "bus"], ["none.backup", "robust.backup"]].eq("made").all(axis=None)
    assert rows.loc[["end", "bus"], "deaf.backup"].eq("missed").all()
    assert rows.loc[["bus", "brief", "behind"], "none.outcome"].eq("held").all()  # a right backup is no false trip
    assert rows.unseen_cause["resistive"] == "fault resistance" and rows["robust.outcome"]["record"] == "prompt"
    assert rows.loc[["slip", "mild"], "robust.out_of_step"].tolist() == ["made", "held"]
    assert rows["none.out_of_step"]["slip"] == "missed"

    summary = board.summary
    none, deaf = summary["detectors"]["none"], summary["detectors"]["deaf"]
    assert (none["in_reach"], none["missed_in_reach"], none["faults"], none["missed"]) == (2, 1, 1, 0)
    assert (deaf["failures"], deaf["missed_backups"], deaf["place"]) == (3, 2, 4)
    assert none["place"] == summary["detectors"]["twin"]["place"] == 2 and "twin" in none["tied_with"]
    assert summary["splits"]["test"]["scenarios"] == summary["systems"]["double"]["scenarios"] == 2
    assert summary["systems"]["chain"]["detectors"]["none"]["failures"] == 0 and "test systems" in str(board)
    with opened("out/report.html") as page:
        page.select_option("#scheme", "deaf")
        counts = {}
        for outcome in "failures", "missed backups", "unseen faults", "held", "missed slips":
            page.select_option("#counted", outcome)
            counts[outcome] = page.locator("#failures tr").count()
    assert counts == {"failures": 3, "missed backups": 2, "unseen faults": 1, "held": 5, "missed slips": 0}


@pytest.mark.parametrize(("first", "second"), [(0, 0), (0, 4), (0, 7), (10, 20), (10, 23), (100, 125), (100, 133)])
def test_a_tie_is_what_the_sign_test_cannot_tell_apart(first, second):
    assert is_a_tie(first, second) == (not second or binomtest(first, first + second).pvalue > 0.05)


def test_the_design_suite_is_the_standard_one_without_its_test_systems():
    standard = Suite(**dict(Suite.load("standard")) | {"scale": 0.01})
    design = Suite(**dict(Suite.load("design")) | {"scale": 0.01})
    kept = [each for each in scenarios(standard) if each.system not in standard.test_systems]
    assert [(each.name, each.values) for each in scenarios(design)] == [(each.name, each.values) for each in kept]
    rebuilt = Suite(study=standard.study, axes=standard.axes, group=standard.group, scale=0.01)
    assert [each.values for each in scenarios(rebuilt)] == [each.values for each in scenarios(standard)]
    assert len(standard.test_systems) >= 4 and len({each.system for each in kept}) >= 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('["double"]', '["doubel"]', "Did you mean 'double'"), ("[axis_set.fault]", "[axis_set.faults]", "no axis_set")],
)
def test_a_misspelt_system_or_set_is_named(emtlab, old, new, message):
    Path("s.toml").write_text(SUITE.replace(old, new))
    with pytest.raises(InputError, match=message):
        Suite.load("s.toml")


def test_a_suite_that_replaces_the_standard_groups_drops_its_test_systems(emtlab):
    Path("s.toml").write_text('extends = "standard"\ngroup.mine = { study = "two-machines", samples = 2 }')
    assert Suite.load("s.toml").test_systems == ()


def test_robust_is_not_told_whether_its_lines_upfc_is_in_service():
    study = Study.load("midline-upfc").with_values({"relay.main.blocking": "robust", "duration_s": 0.01})
    variants = [{}, {"upfc.main.mode": "off"}, {"upfc.main": None}]
    filled = [study.with_values(values).run().study.relay["main"] for values in variants]
    assert [relay.detectors["robust"]["large_pu"] for relay in filled] == [0.5, 0.5, 0.05]
