"""Reading records: public ones, made ones with each quirk, and damaged ones."""

import json
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from emtlab import InputError, read_record, replay
from tests.browser import opened

SHARED = Path(__file__).parents[3] / "shared" / "records"
PUBLIC = json.loads((SHARED / "manifest.json").read_text("utf-8"))["records"] if SHARED.is_dir() else []
REFUSED = {"cn-cff-ascii": "truncated", "pyc-float32-cff": "no three voltages or currents"}
T_S = np.arange(200) / 1000
FAULTED = T_S >= 0.1
TURN = np.exp(2j * np.pi * (50 * T_S[:, None] - np.arange(3) / 3))
WAVES = np.hstack(
    [100 * TURN * (1 - 0.6 * np.outer(FAULTED, [0, 1, 0])), TURN * (1 - 9j * np.outer(FAULTED, [0, 1, 0]))]
).real
NAMES, UNITS = ["Va", "Vb", "Vc", "Ia", "Ib", "Ic"], ["kV"] * 3 + ["kA"] * 3
RAW = np.rint(WAVES * 100).astype(int)


def comtrade(
    folder,
    kind="ASCII",
    year=",1999",
    rates="1\n1000,200",
    stamps=1e6 * T_S,
    raw=RAW,
    side=",1,1,P",
    names=NAMES,
    encoding="utf-8",
    skew=0,
):
    channels = [
        f"{k + 1},{name},,,{unit},0.01,0,{skew},-9,9{side}"
        for k, (name, unit) in enumerate(zip(names, UNITS, strict=True))
    ]
    lines = [f"Station,1{year}", "7,6A,1D", *channels, "1,Trip,0", "50", rates, *["02/03/2020,01:02:03.5"] * 2, kind]
    (folder / "r.cfg").write_bytes("\r\n".join(lines).encode(encoding))
    rows = [
        (k + 1, int(stamp), *row, int(k >= 120))
        for k, (stamp, row) in enumerate(zip(stamps, raw.tolist(), strict=True))
    ]
    code = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}.get(kind)
    data = [struct.pack(f"<II6{code}H", *row) if code else ",".join(map(str, row)).encode() + b"\r\n" for row in rows]
    (folder / "r.DAT").write_bytes(b"".join(data) + b"\x1a")
    return folder / "r.cfg"


def csv_text(head="time (s),Va (kV),Vb (kV),Vc (kV),Ia (kA),Ib (kA),Ic (kA)", scale=1):
    return f"{head}\n" + "".join(",".join(f"{x:.5f}" for x in row) + "\n" for row in np.c_[scale * T_S, WAVES])


def assert_the_fault(path):
    (fault,) = replay(path).summary["faults"]
    assert fault == {"type": "BG", "inception_s": pytest.approx(0.1, abs=0.005), "cleared_s": None}


@pytest.mark.parametrize("entry", PUBLIC, ids=lambda entry: entry["name"])
def test_a_public_record_reads_to_its_manifest(entry):
    record = read_record(path := SHARED / entry["name"] / entry["files"][0]["name"])
    assert (len(record.t_s), len(record.channels), len(record.statuses)) == (
        entry["samples"],
        entry["analog"],
        entry["status"],
    )
    assert record.channels[0].values[[0, -1]] == pytest.approx(list(entry["check"].values()))
    assert all(record.channels[each["index"] - 1].name == each["id"] for each in entry["channels"].values())
    given = {role.lower(): each["index"] for role, each in entry["channels"].items()}
    if entry["name"] in REFUSED:
        with pytest.raises(InputError, match=REFUSED[entry["name"]]):
            replay(path, given)
        return
    faults, event = replay(path, given).summary["faults"], entry["event"]
    assert {fault["type"] for fault in faults} == {event["fault_type"]} - {None}
    assert not faults or faults[0]["inception_s"] == pytest.approx(event["inception_s"], abs=0.005)
    try:
        assert {role: each["number"] for role, each in replay(path).summary["record"]["channels"].items()} == given
    except InputError as error:
        assert ",".join(f"{role}={given[role]}" for role in ("ia", "ib", "ic")) in str(error)


@pytest.mark.parametrize(
    "quirk",
    [
        *({"kind": kind} for kind in ("ASCII", "BINARY", "BINARY32", "FLOAT32")),
        {"year": "", "side": ""},
        {"year": ",2001", "stamps": 0 * T_S},
        {"kind": "BINARY", "stamps": 0 * T_S + 0xFFFFFFFF},
        *({"rates": "0\n0,200", "stamps": (1e6 * T_S + 2**32 - 9e4).round() % period} for period in (2**16, 2**32)),
        {"rates": "3\n1000,50\n1000,50\n1000,200"},
        {"names": ["UL1", "UL2", "UL3", "IR", "IS", "IT"]},
    ],
    ids=str,
)
def test_a_quirk_changes_nothing(tmp_path, quirk):
    record = read_record(path := comtrade(tmp_path, **quirk))
    np.testing.assert_allclose(record.analog, WAVES, atol=0.006)
    np.testing.assert_allclose(record.t_s, T_S, atol=2e-6)
    assert record.status.Trip.idxmax() == pytest.approx(0.12) and record.start.month == (
        2 if quirk.get("year") == "" else 3
    )
    assert_the_fault(path)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("gbk", "母线电压"), ("cp1251", "Напряжение"), ("cp866", "Напряжение"), ("latin-1", "Tensão"), ("utf-16", "母线")],
)
def test_legacy_encodings(tmp_path, encoding, word):
    path = comtrade(tmp_path, names=[f"{word} {name}" for name in NAMES], encoding=encoding)
    assert read_record(path).channels[0].name == f"{word} Va"


def test_secondary_values_skew_gaps_missing_values_and_magnitudes(tmp_path):
    assert read_record(comtrade(tmp_path, side=",1000,5,s")).analog.Va.iloc[0] == pytest.approx(200 * 100)
    (skewed,) = replay(comtrade(tmp_path, skew=3000)).summary["faults"]
    assert skewed["inception_s"] == pytest.approx(0.103, abs=0.0011)
    (late,) = replay(comtrade(tmp_path, stamps=1e6 * (T_S + 2 * (T_S > 0.05)))).summary["faults"]
    assert late["inception_s"] == pytest.approx(2.1, abs=0.002)
    for kind, code in ("ASCII", 99999), ("BINARY", -32768), ("BINARY32", -(2**31)):
        path = comtrade(tmp_path, kind, raw=np.where((T_S == 0.05)[:, None], code, RAW))
        assert read_record(path).analog.isna().sum().tolist() == [1] * 6
        assert_the_fault(path)
    path = comtrade(
        tmp_path, rates="2\n1000,90\n500,200", stamps=0 * T_S, raw=np.where((T_S < 0.09)[:, None], RAW, 10000)
    )
    summary = replay(path).summary
    assert summary["faults"] == [] and "110 samples in slow segments" in summary["warnings"][0]


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_a_truncated_file_says_so_and_is_not_padded(tmp_path, kind):
    path, data = comtrade(tmp_path, kind), tmp_path / "r.DAT"
    data.write_bytes(data.read_bytes()[:-1000])
    record = read_record(path)
    assert "truncated" in record.notes[-1] and 150 < len(record.t_s) < 200
    np.testing.assert_allclose(record.analog, WAVES[: len(record.t_s)], atol=0.006)


def test_what_is_too_large_is_refused_before_any_allocation(tmp_path):
    path = comtrade(tmp_path, rates="1\n1000,4000000000")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    (tmp_path / "wide.cff").write_text("--- file type: CFG ---\na,b\n9,900000000A,0D\n--- file type: DAT ASCII ---\n")
    tracemalloc.start()
    for each in path, tmp_path / "huge.csv", tmp_path / "wide.cff":
        with pytest.raises(InputError, match="the limit is"):
            read_record(each)
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()


@pytest.mark.parametrize(
    "content",
    [
        csv_text().encode("utf-8-sig"),
        csv_text().replace("\n", "\r\n\r\n").encode("utf-16"),
        csv_text().replace(",", ";").replace(".", ",").encode(),
        csv_text().replace(",", " \t ").upper().encode(),
        csv_text("Störung 7\n\nT,U a,U b,U c,I a,I b,I c\nµs,kV,kV,kV,kA,kA,kA", 1e6).encode("cp1252"),
        csv_text("t_ms,va_kv,vb_kv,vc_kv,ia_ka,ib_ka,ic_ka", 1e3).encode(),
        "".join(row for k, row in enumerate(csv_text().splitlines(True)) if k % 7 != 5).encode(),
        csv_text().replace("\n", ',"a, b"\n').encode(),
    ],
    ids=range(8),
)
def test_csv_as_it_comes(tmp_path, content):
    (path := tmp_path / "r.CSV").write_bytes(content)
    record = read_record(path)
    assert record.t_s[-1] == pytest.approx(0.199) and record.channels[4].unit.lower() == "ka"
    assert record.analog.iloc[-1].to_numpy() == pytest.approx(WAVES[-1], abs=1e-5)
    assert_the_fault(path)


def test_a_bad_cell_in_the_first_row_is_named_and_not_taken_for_a_header(tmp_path):
    (path := tmp_path / "r.csv").write_text(csv_text().replace("\n0.00000,", "\nn/a?,"))
    with pytest.raises(InputError, match="line 2: 'n/a\\?' is not a number"):
        read_record(path)


def test_a_relays_plane_starts_with_the_faulted_loop_shown(tmp_path):
    replay(comtrade(tmp_path), values={"x1_ohm": 20}).save(tmp_path / "out")
    with opened(tmp_path / "out" / "report.html") as page:
        loops = "[...document.querySelectorAll('.chart')].flatMap(c => c.data).filter(t => t.name?.length == 2)"
        assert page.evaluate(f"{loops}.filter(t => t.visible === true).map(t => t.name)") == ["BG"]


def test_pscad_output_over_two_files(tmp_path):
    names, columns = [*"pqrstu", *NAMES], np.c_[np.full((200, 6), 2.0), WAVES]
    lines = [
        f'PGB({k + 1})  Output  Desc="{name}"  Group="Main"  Max=2.0  Units="{unit}"'
        for k, (name, unit) in enumerate(zip(names, ["pu"] * 6 + UNITS, strict=True))
    ]
    (tmp_path / "case.inf").write_text("\n".join(lines))
    for number, part in enumerate(np.hsplit(columns, [10]), 1):
        np.savetxt(tmp_path / f"case_{number:02}.out", np.c_[T_S, part], "%22.12E", header="A title", comments="")
    assert_the_fault(tmp_path / "case_01.out")
    (tmp_path / "case_02.out").unlink()
    with pytest.raises(InputError, match=r"case_02\.out: it is missing"):
        read_record(tmp_path / "case.inf")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--channels va=4,vb=5,vc=6", "which is in kA"),
        ("--channels va=1", "all three voltages"),
        ("--channels ia=Ix", "no analog channel 'Ix'"),
        ("--set blocking=robust", "needs the line's impedance"),
        ("--set x1_ohm=9 --set blocking=pmu", "give --far"),
        ("--set encoding=klingon", "no text encoding"),
        ("--set x_ohm=9", "Did you mean"),
    ],
)
def test_bad_options_get_status_2(emtlab, tmp_path, arguments, message):
    status, _, error = emtlab("replay", str(comtrade(tmp_path)), *arguments.split())
    assert status == 2 and message in error


DAMAGE = st.sampled_from(
    [b"", b",", b"\n", b"-", b"0", b"9e99", b"nan", b"999999999", b'"', b"\0", b"\xff", b".", b";"]
) | st.binary(max_size=4)


@pytest.mark.parametrize("target", ["ASCII r.cfg", "BINARY r.cfg", "ASCII r.DAT", "FLOAT32 r.DAT", "ASCII r.csv"])
@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=st.lists(st.tuples(st.integers(0, 420), st.integers(0, 6), DAMAGE), min_size=1, max_size=3))
def test_damage_ends_in_a_result_or_a_clear_error(tmp_path, target, edits):
    kind, name = target.split()
    comtrade(tmp_path, kind)
    (tmp_path / "r.csv").write_text(csv_text())
    content = bytearray((path := tmp_path / name).read_bytes())
    for at, length, new in edits:
        content[at : at + length] = new
    path.write_bytes(content)
    try:
        assert json.dumps(replay(path, values={"x1_ohm": 20}).summary, allow_nan=False)
    except InputError as error:
        assert str(error)


def test_a_replay_of_voltages_alone_says_that_it_looks_for_no_fault(tmp_path):
    (path := tmp_path / "r.csv").write_text("\n".join(row.rsplit(",", 3)[0] for row in csv_text().splitlines()))
    report = replay(path)
    assert list(report.summary["record"]["channels"]) == ["va", "vb", "vc"]
    assert any("none is looked for" in note for note in report.summary["assumptions"])
    page = (report.save(tmp_path / "out") / "report.html").read_text("utf-8")
    assert page.count("none is looked for") == 1 and "No fault was found" not in page
