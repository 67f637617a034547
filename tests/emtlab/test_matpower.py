"""MATPOWER cases: their arithmetic, their meanings, and damaged ones."""

import random
import re

import numpy as np
import pytest
from scipy.io import savemat

from emtlab import InputError, Meter
from emtlab.grid.formats.matlab_data import read_variables
from emtlab.grid.formats.matpower import read_case
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.builder import Builder
from tests.tools import study_of
from verification.matpower_flow import solve_case

CASE = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
    4 3 12 3 0 0 1 1 3 220 1 1.1 0.9;
    6 2 45 25 0 0 1 1 0 220 1 1.1 0.9;
    8 1 30 9 1 6 1 1 0 110 1 1.1 0.9;
    9 1 14 4 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
    4 0 0 200 -200 1.01 100 1 300 0;
    6 35 0 8 -8 1.02 90 1 300 0;
];
mpc.branch = [
    4 6 0.004 0.05 0.03 0 0 0 0 0 1;
    6 8 0.001 0.06 0 0 0 0 0.98 0 1;
    9 4 0.002 0.08 0 0 0 0 0 0 1;
    8 9 0.01 0.04 0.01 0 0 0 0 0 1;
];
"""
DC_LINE = "mpc.dcline = [4 9 {} 10 0 -2 3 1 1 0 50 -9 9 -9 9 0.5 0.02];"


def written(tmp_path, text):
    path = tmp_path / "ring.m"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def told(result):
    return " ".join(result.summary["assumptions"] + result.summary["warnings"])


MEANINGS = {
    "open transformer without a tap": (CASE + "mpc.branch(3, 11) = 0;", "left out: transformer 4-9"),
    "last unit's voltage": (CASE.replace("90 1 300 0;", "90 1 300 0; 6 9 0 8 -8 0.99 20 1 30 0;"), "last one's holds"),
    "reference without a unit": (CASE + "mpc.gen(1, 8) = 0;", "first PV bus is the reference: bus 6"),
    "infinite limits": (CASE.replace("8 -8", "Inf -Inf"), "infinite reactive limit.*bus 6"),
    "small negative resistance": (CASE + "mpc.branch(2, 3) = -1e-4;", "taken as 0.*transformer 6-8"),
    "large negative resistances": (CASE + "mpc.branch([2 4], 3) = -0.02;", "make up the difference"),
    "negative charging": (CASE + "mpc.branch(1, 5) = -0.05;", "negative charging.*line 4-6"),
    "next to no impedance": (CASE + "mpc.branch(4, 3:5) = [0 1e-9 0];", ""),
    "DC line": (CASE + DC_LINE.format(1), "fixed injection.*DC line 4-9"),
    "idle DC line": (CASE + DC_LINE.format(0), "left out: DC line 4-9"),
    "comment in GBK": (CASE.replace("mpc.bus", "% 节点数据\nmpc.bus").encode("gbk"), ""),
}


@pytest.mark.parametrize(("text", "note"), MEANINGS.values(), ids=MEANINGS)
def test_a_case_starts_on_matpowers_own_load_flow(tmp_path, text, note):
    path = written(tmp_path, text)
    model = Builder(study_of(path)).start()
    for number, expected_pu in solve_case(read_case(path)).items():
        assert abs(voltage_pu(model.site.grid.flow, number) - expected_pu) + model.start_error_pu < 3e-4
    assert any(re.search(note, line) for line in model.site.notes.sentences() + model.warnings)


def test_reactive_limits_are_told_of_and_can_be_enforced(tmp_path):
    path = written(tmp_path, CASE)
    assert "beyond a reactive limit (network.enforce_q_limits): gen 0 at bus 6" in told(study_of(path, 0.01).run())
    limited = study_of(path, 0.01, {"enforce_q_limits": True}, meter={"m": Meter(bus="6")}).run()
    as_pq_bus = read_case(written(tmp_path, CASE + "mpc.bus(2, 2) = 1; mpc.gen(2, 3) = 8;"))
    peak_kv = np.sqrt(2 / 3 * (limited.waveforms.filter(like="m.v").iloc[-1] ** 2).sum())
    assert peak_kv / 220 / np.sqrt(2 / 3) == pytest.approx(abs(solve_case(as_pq_bus)[6]), abs=1e-4)
    assert "start at a reactive limit" in told(limited)


def test_an_unrated_core_is_rated_by_its_leakage_and_an_open_transformer_can_close(tmp_path):
    def inrush_ka(rating_mva, **keys):
        path = written(tmp_path, CASE + f"mpc.branch(2, [6 11]) = [{rating_mva} 0];")
        switch = {"s": {"transformer": "6-8", "close_at_s": 0.004}}
        result = study_of(
            path, 0.03, {"saturation_knee_pu": 1.1, **keys}, switch=switch, meter={"m": Meter(line="4-6")}
        ).run()
        return result.waveforms["m.ia_ka"].to_numpy(), told(result)

    unrated_ka, notes = inrush_ka(0)
    assert "83.3 MVA for transformer 6-8" in notes  # 6 % on 50 MVA
    assert unrated_ka == pytest.approx(inrush_ka(83.3)[0], abs=1e-4)
    assert np.ptp(inrush_ka(0, unrated_transformer_mva=400)[0] - unrated_ka) > 0.1


def test_a_distribution_cases_conversions_are_worked_out(tmp_path):
    conversions = """
    [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
        VA, BASE_KV] = idx_bus;
    [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
    volts = mpc.bus(1, BASE_KV) * 1e3;  % it's a comment
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
    pf = 0.8;
    mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
    """
    case = read_case(written(tmp_path, CASE + conversions))
    assert case["branch"][0, 2:5] == pytest.approx([0.004 / 968, 0.05 / 968, 0.03])
    assert case["bus"][:, 3] == pytest.approx([7.2, 27, 18, 8.4])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", [-4]),
        ("2^-1", [0.5]),
        ("2^3^2", [64]),
        ("[1 -2]", [1, -2]),
        ("[1 - 2]", [-1]),
        ("[1-2 3]", [-1, 3]),
        ("8/2*2", [8]),
    ],
)
def test_arithmetic_is_matlabs(text, value):
    assert read_variables(f"x = {text};")["x"].tolist() == [value]


@pytest.mark.parametrize(
    "line",
    [
        "if 1",
        "for k = 1:3",
        "system('ls');",
        "mpc = loadcase('x');",
        "mpc.bus(:, 3) = mpc.bus(:, 3)';",
        "x = sqrt(-1);",
        "mpc.bus(5, 1) = 2;",
        "mpc.bus(2, :) = [];",
        "x = 1:1e12;",
        "x = " + "(" * 99,
    ],
)
def test_anything_else_is_refused_by_its_line(tmp_path, line):
    with pytest.raises(InputError, match=r"^line 20 \("):
        read_case(written(tmp_path, CASE + line + "\n"))


def test_what_is_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "long.m").open("wb") as file:
        file.truncate(60_000_000)
    savemat(tmp_path / "packed.mat", {"bus": np.zeros(7_000_000)}, do_compression=True)
    for name, message in ("long.m", "at most 50 MB"), ("packed.mat", "unpacks to more than 50 MB"):
        with pytest.raises(InputError, match=message):
            read_case(tmp_path / name)


def test_an_absurd_rating_is_refused(tmp_path):
    with pytest.raises(InputError, match="bus 6 has an mBase of 1e\\+300"):
        Builder(study_of(written(tmp_path, CASE + "mpc.gen(2, 7) = 1e300;")))


def damaged(text, generator):
    pieces = [*"[](){};:,=^/*'%\n-04", "...", "end", "Inf", "NaN", "-1", "1e308", "1e-300", "2.5", "mpc.bus", ""]
    words = re.findall(r"[\w.]+|\W", text)
    for _ in range(generator.choice([1, 1, 2, 5])):
        words[generator.choice([k for k, word in enumerate(words) if word != " "])] = generator.choice(pieces)
    return "".join(words)


def test_a_damaged_case_ends_in_a_model_or_a_clear_error(tmp_path):
    generator = random.Random(16)
    whole = CASE + DC_LINE.format(1) + "\ndefine_constants;\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / sqrt(2);\n"
    errors = []
    for _ in range(60):
        try:
            Builder(study_of(written(tmp_path, damaged(whole, generator))))
        except InputError as error:
            errors.append(str(error))
    assert 30 < len(errors) < 60
    assert not [error for error in errors if "Error" in error]  # a library's own words
