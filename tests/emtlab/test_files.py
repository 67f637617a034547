"""Network files, machine tables and study files."""

import json
import pickle
import sys

import numpy as np
import pandapower as pp
import pandapower.control
import pandas as pd
import pytest
from scipy.io import savemat

from emtlab import InputError, Meter, Study
from emtlab.common.notes import Notes
from emtlab.grid.formats.machine_table import machine_text, parse_machines
from emtlab.grid.network import load_network
from tests.tools import POSITIVE, study_of, two_sources
from verification.check import metered

METER = {"m": Meter(line="L1")}


@pytest.mark.parametrize(("name", "write"), [("net.JSON", pp.to_json), ("net.xlsx", pp.to_excel)])
def test_a_saved_network_runs_as_the_live_one(tmp_path, name, write):
    net = two_sources(c_nf_per_km=9)
    pp.create_load(net, 1, 50)
    pandapower.control.ConstControl(net, "load", "p_mw", [0])
    write(net, str(tmp_path / name))
    live, saved = (study_of(source, 0.02, meter=METER).run() for source in (net, tmp_path / name))
    assert saved.waveforms.to_numpy() == pytest.approx(live.waveforms.to_numpy(), abs=1e-8)
    assert any("controller" in line for line in saved.summary["assumptions"])


def loaded(path):
    notes = Notes()
    return load_network(str(path), None, notes), " ".join(notes.sentences())


def test_an_older_file_keeps_its_tap_curve_and_loses_any_controller(tmp_path, planted):
    net = two_sources()
    pp.create_transformer_from_parameters(net, 1, pp.create_bus(net, 20), 40, 230, 20, 0.3, 12, 0, 0, tap_pos=1)
    net.trafo = net.trafo.drop(columns="tap_dependency_table").assign(tap_dependent_impedance=True)
    net.trafo["vk_percent_characteristic"] = pandapower.control.SplineCharacteristic(
        net, [-2, 0, 2], [12, 12, 20]
    ).index
    pandapower.control.ConstControl(net, "load", "p_mw", [0])
    net.controller.at[0, "object"] = planted
    net.version = net.format_version = "2.14.0"
    pp.to_json(net, str(tmp_path / "net.json"))
    read, notes = loaded(tmp_path / "net.json")
    assert read.trafo.vk_percent[0] == pytest.approx(15)  # on the parabola through the three points
    assert "controller" in notes


def test_the_layouts_of_pandapower_1_and_2_are_read(tmp_path):
    net = two_sources()
    tables = {name: net[name].drop(columns="geo", errors="ignore") for name in ("bus", "line", "ext_grid")}
    with pd.ExcelWriter(tmp_path / "net.xlsx") as book:
        parameters = {"version": "2.0.0", "name": "old", "f_hz": 60, "sn_mva": 1}
        for name, table in (tables | {"parameters": pd.DataFrame({"parameter": parameters})}).items():
            table.to_excel(book, sheet_name=name)
    load = {"bus": [1], "p_kw": 7000.0, "q_kvar": 0.0, "sn_kva": None, "type": None, "scaling": 1.0, "in_service": True}
    tables["load"] = pd.DataFrame(load)
    document = {name: json.loads(table.to_json()) for name, table in tables.items()}
    document |= {name: {"p_kw": {}, "q_kvar": {}, "type": {}, "in_service": {}} for name in ("gen", "sgen")}
    document["parameters"] = {"parameter": {"version": 1.5, "f_hz": 60, "sn_kva": 1000}}
    (tmp_path / "net.json").write_text(json.dumps(document))
    from_excel, from_json = (loaded(tmp_path / name)[0] for name in ("net.xlsx", "net.json"))
    assert (from_excel.f_hz, from_json.f_hz, from_json.load.p_mw[0]) == (60, 60, 7)
    assert list(from_excel.line.name) == list(from_json.line.name) == ["L1", "L2"]


def test_stray_cells_are_passed_over_and_an_unclear_flag_is_not(tmp_path):
    import openpyxl

    pp.to_excel(two_sources(), str(path := tmp_path / "net.xlsx"))
    book = openpyxl.load_workbook(path)
    book["bus"]["XFD90000"] = book.create_sheet("remarks")["XFD90000"] = "checked"
    book.save(path)
    net, notes = loaded(path)
    assert list(net.bus.name) == ["S", "R"] and "part: remarks" in notes and "part: sheet 'bus'" in notes
    next(cell for cell in book["line"][1] if cell.value == "in_service").offset(2).value = "no"
    book.save(path)
    with pytest.raises(InputError, match="line 'L2': in_service must be true or false"):
        loaded(path)


@pytest.fixture
def planted(tmp_path, monkeypatch):
    """An object that names a module of our own, which must never be imported."""
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "planted", "_class": "Thing", "_object": "{}"}
    assert "planted" not in sys.modules


@pytest.mark.parametrize("place", ["root", "entry", "nested", "cell", "escaped cell", "function", "path"])
def test_a_json_network_cannot_import_or_read_anything(tmp_path, planted, place):
    document = json.loads(pp.to_json(two_sources()))
    entries, table = document["_object"], json.loads(document["_object"]["bus"]["_object"])
    (tmp_path / "other.json").write_text(json.dumps(table))
    table["data"][0][0] = planted
    if place == "root":
        document = planted
    elif place == "entry":
        entries["name"] = planted
    elif place == "nested":
        entries["std_types"]["line"]["x"] = [{"_module": "numpy", "_class": "array", "_object": [planted]}]
    elif place == "function":
        entries["name"] = {"_module": "pandapower", "_class": "function", "_object": "runpp"}
    else:
        texts = {"cell": json.dumps(table), "escaped cell": json.dumps(table).replace("_module", "\\u005fmodule")}
        entries["bus"]["_object"] = texts.get(place, str(tmp_path / "other.json"))
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"net\.json: .*(only data|outside the file)"):
        study_of(tmp_path / "net.json").run()


@pytest.mark.parametrize("column", ["geo", "object"])
def test_an_excel_network_cannot_import_anything(tmp_path, planted, column):
    import openpyxl

    pp.to_excel(two_sources(), str(path := tmp_path / "net.xlsx"))
    book = openpyxl.load_workbook(path)
    header = next(cell for cell in book["bus"][1] if cell.value == "geo")
    header.value, header.offset(1).value = column, json.dumps(planted)
    book.save(path)
    with pytest.raises(InputError, match="only data"):
        study_of(path).run()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("net.p", pickle.dumps({}), "a pickle can run code"),
        ("net.json", pickle.dumps(dict.fromkeys(range(9))), "is not text"),
        ("net.json", b'{"bus": ', "not valid JSON"),
        ("net.json", b"[]", "holds no pandapower network"),
        ("net.xlsx", b"text", "cannot be read as a network"),
        ("net.epc", b"", "ends in .json"),
        ("net.m", b"mpc.baseMVA = 100;\nmpc = scale_load(2, mpc);", "MATLAB code"),
        ("net.m", b"mpc.baseMVA = 100;", "has no mpc.bus"),
        ("net.m", b"mpc.baseMVA = 100;\nmpc.bus = [1 2; 3];", "line 2 .*rows of one length"),
        ("absent.json", None, "No such file"),
    ],
)
def test_a_bad_network_file_is_named(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"^network.source: .*{name}: .*{message}"):
        study_of(tmp_path / name).run()


CASE = {
    "bus": [
        [number, kind, p, q, 0, 0, 1, 1, 0, kv, 1, 1.1, 0.9]
        for number, kind, p, q, kv in ((7, 3, 0, 0, 230), (9, 1, 0, 0, 230), (20, 1, 50, 20, 69))
    ],
    "gen": [[7, 0, 0, 300, -300, 1.02, 100, 1, 300, 0]],
    "branch": [[7, 9, 0.01, 0.08, 0.1, 0, 0, 0, 0, 0, 1], [20, 9, 0.005, 0.1, 0.04, 0, 0, 0, 0.96, 5, 1]],
}


@pytest.mark.parametrize("name", ["case.m", "case.mat"])
def test_a_matpower_case_obeys_matpowers_branch_model(tmp_path, name):
    savemat(tmp_path / "case.mat", {"mpc": {"version": "2", "baseMVA": 100.0, **CASE}})
    tables = (
        f"mpc.{key} = [\n" + "".join(" ".join(map(str, row)) + "; % it's a row\n" for row in rows) + "];\n"
        for key, rows in CASE.items()
    )
    (tmp_path / "case.m").write_text(
        "function mpc = case3\n% A case\nmpc.version = '2';\nmpc.baseMVA = 100;\n" + "".join(tables)
    )
    result = study_of(
        tmp_path / name, 0.03, {"frequency_hz": 50}, meter={bus: Meter(bus=bus) for bus in ("9", "20")}
    ).run()
    high, low = (
        metered(result.waveforms, bus, "v{}_kv", 50) @ POSITIVE.conj() / np.sqrt(6) / kv
        for bus, kv in (("9", 230), ("20", 69))
    )
    tap, series = 0.96 * np.exp(1j * np.radians(5)), 1 / (0.005 + 0.1j)
    into_transformer = (series + 0.02j) * low / abs(tap) ** 2 - series * high / tap.conjugate()
    assert -100 * low * into_transformer.conjugate() == pytest.approx(50 + 20j, abs=0.02)


def test_matpower_generators_that_share_a_bus_are_one_machine(tmp_path):
    buses = [[*row[:1], 2, *row[2:]] if row[0] == 20 else row for row in CASE["bus"]]
    units = CASE["gen"] + [[20, 30, 0, 99, -99, 1.0, 60, 1, 60, 0]] * 2
    savemat(tmp_path / "case.mat", {"mpc": {"baseMVA": 100.0, **CASE, "bus": buses, "gen": units}})
    notes = " ".join(study_of(tmp_path / "case.mat", 0.01).run().summary["assumptions"])
    assert "act as one: bus 20" in notes and "sgen" not in notes and "MVA at bus 20" not in notes


TABLE = "\n".join(machine_text("ieee39").splitlines()[3:]) + "\n"
HEADER, BODY = TABLE.split("\n", 1)
SAVED_OTHERWISE = {
    "UTF-16": TABLE.encode("utf-16"),
    "mark and CRLF": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "code page and title": f"Générateurs,,\n\n{TABLE}".encode("cp1252"),
    "buses as decimals": TABLE.replace("\n31,", "\n31.0,").encode(),
    "decimal commas": TABLE.replace(",", ";").replace(".", ",").encode(),
    "spaces, case and units": f"{HEADER.upper().replace(',', ' , ')}\n,,MVA,s,pu\n{BODY},,,\n".encode(),
}


@pytest.mark.parametrize("content", SAVED_OTHERWISE.values(), ids=SAVED_OTHERWISE)
def test_a_machine_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "machines.csv").write_bytes(content)
    units = parse_machines(machine_text(str(tmp_path / "machines.csv")))
    assert units == parse_machines(TABLE)
    assert (units["31"].machine.xdp_pu, units["34"].type1.te_s, units["39"].governor) == (0.4879, 0.785, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("xdp_pu", "xpd_pu", "unknown column 'xpd_pu'. Did you mean"),
        ("4.329", "four", "line 3: h_s should be a plain number, not 'four'"),
        ("4.329", "", "line 3: no value for h_s"),
        ("2.065,1.974", "206.5,197.4", "line 3: xd_pu is above 20"),
        ("0.4879", "3", "line 3: the reactances must fall"),
        ("31,G2", "30,G2", "line 3: bus 30 has a row already"),
        ("bus,", "node,", "no header row with a column 'bus'"),
    ],
)
def test_a_bad_machine_table_names_the_place(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_machines(TABLE.replace(old, new, 1))


def test_machine_data_come_from_the_table_and_must_fit_the_network(tmp_path):
    net, path = two_sources(), tmp_path / "machines.csv"
    path.write_text(f"{HEADER}\n{BODY.splitlines()[0].replace('30,', 'S,', 1)}")
    rejection = {line: {"line": line, "open_at_s": 0} for line in ("L1", "L2")}
    result = study_of(net, 0.05, {"machines": path, "exciter": "static"}, switch=rejection).run()
    speed_pu = result.waveforms["machine.S.speed_pu"]
    sent_pu = (2 * 230**2 * (1 - np.exp(1j * np.radians(15))) / (4 - 40j)).real / 1000
    assert (speed_pu.iloc[-1] - speed_pu.iloc[-513]) * 60 == pytest.approx(sent_pu / (2 * 4.2), rel=0.01)  # P/2H
    path.write_text(TABLE)
    with pytest.raises(InputError, match=r"network.machines: the network has no bus '30'"):
        study_of(net, 0.05, {"machines": path}).run()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_takes_any_usual_encoding_and_paths_from_its_own_folder(tmp_path, encoding):
    text = "title = 'Süd'\r\nduration_s = 1\r\n[network]\r\nsource = 'grids\\a.json'\r\n"
    text += "[fault.f]\r\nbus = 4\r\ntype = 'acg'\r\nat_s = 0\r\n"
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    study = Study.load(tmp_path / "study.toml")
    assert (study.title, study.fault["f"].bus, study.fault["f"].type) == ("Süd", "4", "CAG")
    assert study.network.source == str(tmp_path / "grids" / "a.json")


@pytest.mark.parametrize("content", ["title = 'Линия'".encode("cp1251"), "title = 'Süd".encode() + b"\xe9'"])
def test_another_code_page_is_refused_and_not_misread(tmp_path, content):
    (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(InputError, match="save it as UTF-8"):
        Study.load(tmp_path / "study.toml")


def test_a_key_cannot_be_set_beneath_a_value():
    with pytest.raises(InputError, match="fault is a value, not a table"):
        Study.load("two-machines").with_values({"fault": 3, "fault.a.at_s": 1})
