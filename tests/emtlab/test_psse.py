"""RAW and DYR files. Load flows are held against PSS/E's definitions, worked out here by hand."""

import cmath
import math
import tracemalloc

import numpy as np
import pytest

from emtlab import Fault, InputError, Meter, Network, Result, Study, Switch
from emtlab.common.notes import Notes
from emtlab.grid.formats.dyr import parse_dyr
from emtlab.grid.formats.psse.fields import read_psse_text
from emtlab.grid.formats.psse.nearest import CARRIED_OVER
from emtlab.grid.formats.psse.sections import read_sections
from emtlab.grid.formats.psse.units import raw_units
from emtlab.grid.load_flow import solve, voltage_pu
from emtlab.grid.network import load_network
from tests.psse_cases import DYR, GENROU, STEP_UP, damaged, generator, line, raw
from verification.check import metered

GRID = generator(10, "1", 0, 0, 5000, vs=1.0)
LINES_PU = 2 / (0.01 + 0.1j)


@pytest.fixture
def solved(tmp_path):
    """The network of a RAW text, its voltages by bus number, and its notes."""

    def solved(text):
        (tmp_path / "case.raw").write_text(text, encoding="utf-8")
        notes = Notes()
        net = load_network(str(tmp_path / "case.raw"), None, notes)
        solve(net)
        return net, {int(name): voltage_pu(net, bus) for bus, name in net.bus.name.items()}, notes

    return solved


@pytest.fixture
def study(tmp_path):
    def study(raw_text=None, dyr_text=DYR, duration_s=0.05, **tables):
        (tmp_path / "case.RAW").write_text(raw_text or raw(), encoding="utf-8")
        (tmp_path / "case.dyr").write_text(dyr_text, encoding="utf-8")
        network = Network(source=str(tmp_path / "case.RAW"), machines=str(tmp_path / "case.dyr"))
        return Study(network=network, duration_s=duration_s, step_us=100, **tables)

    return study


@pytest.fixture(scope="module")
def units_of(tmp_path_factory):
    """The units and warnings that a DYR text gives the usual case, less its inverter."""
    path = tmp_path_factory.mktemp("psse") / "case.raw"
    path.write_text(raw(), encoding="utf-8")
    net = load_network(str(path), None, Notes())
    net.gen = net.gen[net.gen.unit_id != "W"]

    def units_of(text):
        notes = Notes()
        return raw_units(net, parse_dyr(text), notes), " ".join(notes.warnings)

    return units_of


def left_at_town_pu(v, load_pu=1.2 + 0.3j, ratio=1.02, leakage_pu=(0.002 + 0.12j) / 4):
    """The power that does not balance at bus 20. Its shunts are the lines' charging and two capacitors."""
    current_pu = LINES_PU * (v[20] - v[10]) + 1j * (0.15 + 0.15 + 0.10) * v[20]
    current_pu += (v[20] / ratio - v[30]) / leakage_pu / np.conj(ratio)
    return abs(v[20] * current_pu.conjugate() + load_pu)


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_each_version_is_solved_as_its_records_say(solved, version):
    net, v, notes = solved(raw(version))
    assert left_at_town_pu(v) < 1e-6
    assert abs(v[30]) == pytest.approx(1.03)
    assert dict(zip(net.gen.name, net.gen.sn_mva, strict=True)) == {"30:A": 200, "30:B": 100, "30:W": 50}
    assert list(net.gen.wmod) == [0, 0, 1]
    assert list(net.line.name) == ["10-20:1", "10-20:2"]
    assert notes.warnings == []


@pytest.mark.parametrize(
    ("codes", "impedance", "windings", "ratio"),
    [
        ("2,1", "0.0005,0.03,400", "234.6,0,0\n20,0", 1.02),
        ("3,3", f"800000,{abs(0.002 + 0.12j)},400", "1.0,234.6,0\n1.0,20", 1.02),
        ("1,2", "0.002,0.12,400", "1.02,0,30\n1,0", cmath.rect(1.02, math.radians(30))),
    ],
)
def test_every_code_of_transformer_data(solved, codes, impedance, windings, ratio):
    _, v, _ = solved(raw(transformer=f"20,30,0,'1',{codes},1,0,0,2,'',1\n{impedance}\n{windings}"))
    assert left_at_town_pu(v, ratio=ratio) < 1e-6


def test_an_impedance_correction_table_scales_the_leakage(solved):
    transformer = STEP_UP.replace("1.02,0,0,400", "1.02,0,0,400,0,0,0,0,1.1,0.9,1.1,0.9,33,7")
    _, v, _ = solved(raw(transformer=transformer, correction="7, 0.9,0.5, 1.1,1.5, 0,0"))
    assert left_at_town_pu(v, leakage_pu=1.1 * (0.002 + 0.12j) / 4) < 1e-6


def test_three_windings_with_a_leg_of_nothing(solved):
    buses = "10,'',230,3\n20,'',230,1\n30,'',20,2\n40,'',13.8,1"
    transformer = "20,30,40,'1',1,1,1,0,0,2,'',1\n0,0.03,100,0,0.05,100,0,0.08,100\n1.02,0,0\n1,0,0\n1,0,0"
    _, v, _ = solved(raw(bus=buses, transformer=transformer))
    assert left_at_town_pu(v, leakage_pu=0.03j) < 1e-3
    assert v[40] == pytest.approx(v[30], abs=1e-4)


def test_loads_follow_the_voltage_and_a_plant_holds_a_remote_bus(solved):
    plant = generator(30, "A", 150, 30, 200, vs=1.04, ireg=20)
    _, v, _ = solved(raw(load="20,'1',1,1,1,40,10,40,10,40,-10", generator=f"{GRID}\n{plant}"))
    assert abs(v[20]) == pytest.approx(1.04, abs=1e-4)
    assert left_at_town_pu(v, load_pu=(0.4 + 0.1j) * (1 + 1.04 + 1.04**2)) < 2e-4


def test_a_plant_stops_at_its_reactive_limit(solved):
    net, v, notes = solved(raw(generator=f"{GRID}\n{generator(30, 'A', 150, 0, 200, vs=1.1, q_limit=20)}"))
    assert net.res_gen.q_mvar[0] == pytest.approx(20, abs=0.01)
    assert abs(v[30]) < 1.05
    assert "These plants start at a reactive limit, and not at their VS: bus 30." in notes.sentences()


def test_stored_voltages_that_are_no_solution_get_a_warning(solved):
    *_, notes = solved(raw(bus="10,'',230,3,1,1,1,1,0\n20,'',230,1,1,1,1,1,-20\n30,'',20,2,1,1,1,1,-15"))
    assert "from the RAW file's own voltage at bus" in notes.warnings[0]


def test_a_dc_link_is_two_injections(solved):
    link = "'LINK',1,10,100,500,0,0\n20,2,20,5,0,5,230,1,1\n10,2,20,15,0,5,230,1,1"
    net, _, notes = solved(raw(dc=link))
    current_ka = (math.sqrt(500**2 + 4 * 10 * 100) - 500) / 20
    assert net.load.p_mw.iloc[-1] == pytest.approx(100)
    assert net.sgen.p_mw[0] == pytest.approx(500 * current_ka)
    assert net.load.q_mvar.iloc[-1] > 0 > net.sgen.q_mvar[0]
    assert "two-terminal DC LINK" in notes.warnings[0]


def test_units_stay_apart_and_a_saved_run_repeats(study, tmp_path):
    fault = Fault(line="10-20:2", position=0.5, type="ABCG", at_s=0.1, clear_after_s=0.06)
    result = study(duration_s=0.4, fault={"f": fault}).run()
    angles_deg = result.waveforms[["machine.30:A.angle_deg", "machine.30:B.angle_deg"]]
    assert np.ptp(angles_deg[:0.099], axis=0).max() < 1e-3
    assert np.ptp(angles_deg.diff(axis=1).iloc[:, 1]) > 2
    assert result.summary["start_error_pu"] < 1e-3
    assert result.waveforms.filter(regex=r"inverter\..*p_mw").iloc[0].tolist() == pytest.approx([30], abs=0.1)
    assert [warning.split(" plant")[0] for warning in result.summary["warnings"]] == ["REGCA1, REECB1"]

    result.save(tmp_path / "first")
    for name in "case.RAW", "case.dyr":
        (tmp_path / name).unlink()
    Result.load(tmp_path / "first").save(tmp_path / "second")
    assert Study.load(tmp_path / "second" / "study.toml").run().waveforms.equals(result.waveforms)


def test_a_plant_takes_its_limit_gain_and_recovery_from_the_file(solved):
    net, _, notes = solved(raw())
    raw_units(net, parse_dyr(DYR), notes)
    assert net.sgen.loc[0, ["p_mw", "sn_mva", "k", "reactive_gain_pu", "recovery_pu_per_s"]].tolist() == [
        30,
        50,
        1.25,
        3,
        4,
    ]
    assert list(net.gen.name) == ["30:A", "30:B"]


def test_data_on_the_system_base_swing_as_those_on_the_rating(study):
    def angle_deg(mbase, zx, h_s):
        text = raw(generator=f"{GRID}\n{generator(30, 'A', 250, 0, mbase, zx=zx).replace('0.003', '0')}")
        opening = {"s": Switch(line="10-20:1", open_at_s=0.02)}
        result = study(text, f"30 'GENCLS' A {h_s} 0 /", 0.3, switch=opening).run()
        return result.waveforms["machine.30.angle_deg"].to_numpy()

    rated_deg = angle_deg(400, 0.3, 4)
    assert np.ptp(rated_deg) > 1
    assert angle_deg(100, 0.075, 16) == pytest.approx(rated_deg, abs=1e-6)
    with pytest.raises(InputError, match="far beyond its MBASE = 50"):
        angle_deg(50, 0.3, 4)


def test_a_line_takes_its_reactor_with_it(study, solved):
    with_reactor = raw(branch=f"{line(10, 20, 1)}\n{line(10, 20, 2, shunts='0,0,0,-0.5')}", generator=GRID)
    tables = {"switch": {"s": Switch(line="10-20:2", open_at_s=0.02)}, "meter": {"m": Meter(bus="20")}}
    result = study(with_reactor, "10 'GENCLS' 1 0 0 /", 0.3, **tables).run()
    _, before, _ = solved(with_reactor)
    town_pu = (1.2 - 0.3j) / abs(before[20]) ** 2 + 1j * (0.075 + 0.25)
    source_pu = (0.003 + 0.25j) / 50
    emf_pu = 1 + source_pu * (LINES_PU * (1 - before[20]) + 0.15j)
    at_grid = 1 + 2 / LINES_PU * town_pu  # over the town's voltage
    expected_pu = emf_pu / (at_grid + source_pu * (town_pu + 0.075j * at_grid))
    measured_pu = metered(result.waveforms, "m", "v{}_kv")[0] / (230 * math.sqrt(2 / 3))
    assert abs(measured_pu) == pytest.approx(abs(expected_pu), abs=1e-3)


def test_each_value_reaches_its_field(units_of):
    units, _ = units_of(DYR.partition("30 'REGCA1'")[0])
    steam = units["30:A"]
    hydro = units["30:B"]
    assert units["10:1"].source["s_sc_max_mva"] == pytest.approx(5000 / 0.25, rel=1e-3)
    assert (steam.machine.xqp_pu, steam.machine.tqop_s, steam.machine.ra_pu) == (0.55, 0.4, 0.003)
    assert (steam.controls["exciter"].kd, steam.controls["exciter"].vrmin_pu) == (0.38, -6)
    assert (steam.controls["stabiliser"].ks, steam.controls["governor"].t3_s) == (4, 3)
    assert (hydro.machine.salient_poles, hydro.machine.h_s, hydro.machine.xdp_pu) == (True, 3, 0.35)
    assert (hydro.controls["exciter"].ta_s, hydro.controls["governor"].tw_s) == (1, 1.5)


def test_a_genrou_is_round_whatever_its_data(units_of):
    units, _ = units_of(f"30 'GENROU' A {GENROU.replace('0.55', '1.7')} /")
    assert units["30:A"].machine.q_saturation_share == pytest.approx(1.5 / 1.6)


@pytest.mark.parametrize(
    ("record", "role", "values", "warning"),
    [
        ("'EXST1' A 0.02 1 -1 1 10 200 0.01 6 -5 0 0 1", "exciter", {"k": 200, "tb_s": 10}, "EXST1 is taken as SEXS"),
        ("'ESST4B' A 0 4 2 1 -1 0.01 1 0 1 -0.8 0 6 0 8 0 0 0", "exciter", {"ta_s": 2, "emax_pu": 6}, "as SEXS"),
        ("'ESDC1A' A 0 400 0.02 10 1 5 -5 1 0.5 0.03 1 0 0 0 0 0", "exciter", {"ka": 40}, "ESDC1A is taken as IEEET1"),
        ("'AC7B' A 1 2 3", "exciter", {"ka": 20}, "AC7B is taken as IEEET1, with typical data: 30:A"),
        ("'IEESGO' A 0.1 0 0.2 0.3 8 0.4 25 0.75 0.4 1 0", "governor", {"r_pu": 0.04, "t2_s": 2}, "as TGOV1"),
        ("'GGOV1' A 1 2 3", "governor", {"r_pu": 0.05}, "GGOV1 is taken as GAST"),
        ("'USRMDL' A 'MINE' 5 0 0 1 0 0 7", "governor", {"r_pu": 0.05}, "MINE is taken as TGOV1"),
        ("'STAB1' A 20 10 2 0.02 0.5 4 0.1", "stabiliser", {"ks": 20, "t1_s": 0.04, "t3_s": 2}, "as IEEEST"),
        ("'ST2CUT' A 3 0 0 0 2 0 0 0 9 9 .3 .1 0 0 0 0 .1 -.1 0 0", "stabiliser", {"ks": 2, "t1_s": 0.3}, "as IEEEST"),
        ("'PSS4B' A 1 2 3", "stabiliser", None, "The stabiliser PSS4B is left out"),
        ("'CLODBL' A 1 2 3", "governor", None, "There is no model like CLODBL"),
        ("'TGOV1' Z 0.05 0.5 1 0 2 7 0", "governor", None, "units that the RAW file lacks: 30:Z"),
    ],
)
def test_another_model_gets_the_nearest_and_a_warning(units_of, record, role, values, warning):
    units, warnings = units_of(f"30 'GENROU' A {GENROU} /\n30 'SEXS' A 0.1 10 100 0.05 0 5 /\n30 {record} /")
    control = units["30:A"].controls.get(role)
    assert (control and {name: getattr(control, name) for name in values}) == values
    assert warning in warnings
    assert "no machine in the DYR file gets typical data: 30:B" in warnings


@pytest.mark.parametrize("model", CARRIED_OVER)
def test_every_stand_in_is_named_whatever_its_data(units_of, model):
    count = len(CARRIED_OVER[model][1].layout.split())
    for value in "0", "1":
        _, warnings = units_of(f"30 'GENROU' A {GENROU} /\n30 '{model}' A {f'{value} ' * count}/")
        assert model in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw(30), "of version 30, and emtlab reads RAW 32 to 35"),
        (raw().partition("20,30,0")[0], "cut short"),
        (raw(load="21,'1',1,1,1,120,30"), r"line 8 \(load\): I is bus 21, which is not in the bus data"),
        (raw(load="20,'1',1,1,1,12O,30"), "PL should be a number, not '12O'"),
        (raw(generator=""), "has no swing bus"),
        (raw(load="20," * 300), "line 8 has more than 200 fields"),
    ],
    ids=range(6),
)
def test_a_bad_raw_file_is_refused_by_its_cause(solved, text, message):
    with pytest.raises(InputError, match=message):
        solved(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"30 'GENROU' A {GENROU}", "line 1: the last record has no slash"),
        (f"30 'GENROU' A {GENROU}\n30 'SEXS' A 0.1 10 100 0.05 0 5 /", "takes 14 values, but has 23. Is a slash"),
        ("\n30 'GENCLS' A -3 0 /", r"^line 2 \(GENCLS of unit 30:A\): H must be positive"),
        ("31 'GENCLS' 1 3 0 /", "is it this case's DYR file"),
        (f"30 'WIDE' A {'1 ' * 1900}/\n" * 600, "has more than 100,000 records or 1,000,000 values"),
    ],
    ids=range(5),
)
def test_a_bad_dyr_file_is_refused_by_its_cause(units_of, text, message):
    with pytest.raises(InputError, match=message):
        units_of(text)


def test_damaged_files_end_in_a_result_or_a_message(solved, units_of):
    machines = DYR.partition("30 'REGCA1'")[0]
    readers = (read_sections, raw(35), 300), (solved, raw(33), 6), (units_of, machines, 150)
    for read, text, count in readers:
        results = 0
        for seed in range(count):
            try:
                read(damaged(text, seed))
                results += 1
            except InputError as error:
                assert "Error" not in str(error), seed
        assert 0 < results < count


def test_an_oversize_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.raw").open("wb") as file:
        file.truncate(40_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="is larger than 32 MB"):
            read_psse_text(tmp_path / "huge.raw")
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
