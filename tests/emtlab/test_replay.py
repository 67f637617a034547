"""What a replay finds in made waves and in noisy runs: faults and what is no fault, distances, channels and trips."""

import cmath

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from emtlab import InputError, read_record, replay
from protection.journal import QUANTITIES
from tests.emtlab.test_records import RAW, T_S, WAVES, comtrade, csv_text
from tests.tools import POSITIVE, study_of, two_sources

LINE = {"r1_ohm": 4, "x1_ohm": 40, "r0_ohm": 25, "x0_ohm": 120}
SOUND = np.r_[180 * POSITIVE, 0.5 * cmath.rect(1, -0.2) * POSITIVE]  # peak kV and kA
LAG = cmath.rect(1, -1.45)
DEAD = np.zeros(6)


def made(*stages, hz=50):
    """A noisy record of 0.3 s. Its stages are six phasors, and then a time and six more, and so on."""
    t_s = np.arange(300) / 1000
    phasors = np.array(stages[::2])[np.searchsorted(stages[1::2], t_s + 1e-9)]
    noise = np.random.default_rng(1).normal(size=(300, 6)) * np.repeat([0.3, 0.003], 3)
    values = (phasors * np.exp(2j * np.pi * hz * t_s)[:, None]).real + noise
    return pd.DataFrame(values, index=pd.Index(t_s, name="t_s"), columns=QUANTITIES)


def faulted(phases, kept_v, fault_ka, sound=SOUND):
    mask = np.isin(list("ABC"), list(phases))
    return np.r_[np.where(mask, kept_v, 1) * SOUND[:3], sound[3:] + mask * fault_ka * LAG * POSITIVE]


def faults_of(record, **values):
    return [
        (each["type"], each["inception_s"], each["cleared_s"])
        for each in replay(record, values=values).summary["faults"]
    ]


def near(kind, inception_s, cleared_s=None):
    return kind, pytest.approx(inception_s, abs=0.004), cleared_s and pytest.approx(cleared_s, abs=0.01)


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        ((SOUND, 0.1, faulted("B", 0.995, 3), 0.17, SOUND), [near("BG", 0.1, 0.17)]),
        ((SOUND, 0.1, faulted("ABC", 0.995, 4)), [near("ABC", 0.1)]),
        ((SOUND, 0.1, faulted("A", 1.2, 7)), [near("AG", 0.1)]),
        ((SOUND, 0.04, faulted("C", 0.6, 5), 0.09, DEAD), [near("CG", 0.04, 0.09)]),
        ((DEAD, 0.1, faulted("A", 0.6, 5, sound=DEAD)), [near("AG", 0.1)]),
        ((DEAD, 0.1, faulted("ABC", 0.5, 5, sound=DEAD)), [near("ABC", 0.1)]),
        (
            (SOUND, 0.06, faulted("A", 0.5, 5), 0.12, faulted("AB", 0.5, 5), 0.2, DEAD),
            [near("AG", 0.06, 0.2), near("ABG", 0.12, 0.2)],
        ),
        ((DEAD, 0.1, SOUND), []),
        ((SOUND, 0.1, DEAD), []),
        ((SOUND, 0.1, SOUND * [0, 1, 1, 0, 1, 1], 0.2, SOUND), []),
        ((SOUND, 0.1, SOUND * np.repeat([0.96, 2.2], 3)), []),
        ((SOUND, 0.1, SOUND * 0.7), []),
        ((SOUND,), []),
    ],
    ids=[
        "stiff",
        "stiff-abc",
        "capacitive",
        "early",
        "closed",
        "closed-abc",
        "spreads",
        "closing",
        "opening",
        "pole",
        "load",
        "dip",
        "noise",
    ],
)
def test_faults_are_told_from_other_changes(stages, expected):
    assert faults_of(made(*stages)) == expected


def test_a_resistive_fault_on_a_lightly_loaded_line_is_no_closing():
    light = SOUND * np.repeat([1, 0.2], 3)
    assert faults_of(made(light, 0.1, light + np.array([0, -9j, 0, 0, 9, 0]) * POSITIVE[1])) == [near("BG", 0.1)]


def test_two_phases_to_earth_from_currents_alone():
    during = np.r_[DEAD[:3], 6, cmath.rect(6, -0.9), 1]
    assert faults_of(made(SOUND, 0.1, during).filter(like="_ka")) == [near("ABG", 0.1)]


def test_acb_rotation_is_found_and_faults_keep_the_records_letters():
    record = made(SOUND, 0.2, faulted("B", 0.5, 4)).set_axis(np.array(QUANTITIES)[[0, 2, 1, 3, 5, 4]], axis=1)
    summary = replay(record, values=LINE).summary
    trip = next(event for event in summary["relays"]["main"]["events"] if event["event"] == "trip")
    assert summary["record"]["rotation"] == "acb" and "ACB" in summary["warnings"][0]
    assert summary["faults"][0]["type"] == "CG" and trip["t_s"] > 0.2 and "CG" in trip["detail"]
    assert 'rotation is "abc"' in replay(record, values={"rotation": "abc"}).summary["warnings"][0]
    crossed = record.rename(columns={"ib_ka": "ic_ka", "ic_ka": "ib_ka"})
    assert "seem to be swapped" in replay(crossed).summary["warnings"][0]


def test_the_frequency_is_that_of_the_waves(tmp_path):
    summary = replay(comtrade(tmp_path, rates="1\n1200,200", stamps=0 * T_S)).summary
    assert summary["frequency_hz"] == 60 and "header says 50 Hz" in summary["warnings"][0]
    assert summary["faults"][0]["inception_s"] == pytest.approx(0.1 / 1.2, abs=0.004)
    offset = made(SOUND, 0.1, faulted("ABC", 0.01, 30), hz=60).filter(like="_ka")
    offset.loc[0.1:] -= np.outer(np.exp(-np.arange(200) / 400), (30 * LAG * POSITIVE).real)
    assert replay(offset).summary["frequency_hz"] == 60 and faults_of(offset) == [near("ABC", 0.1)]


def ran(net=None, duration_s=0.2, **tables):
    relays = {
        bus: {"line": "L1", "from_bus": bus, "trips": False, "noise_percent": 0.3, "noise_seed": ord(bus)}
        for bus in "SR"
    }
    return study_of(net or two_sources(c_nf_per_km=9), duration_s, relay=relays, **tables).run()


def seen(result, relay):
    return result.relays[relay][list(QUANTITIES)]


@pytest.fixture(scope="module")
def resistive():
    fault = {"line": "L1", "position": 0.7, "type": "BG", "resistance_ohm": 50, "at_s": 0.07, "clear_after_s": 0.07}
    return ran(fault={"f": fault})


def test_a_run_gives_each_relays_distance(resistive):
    for relay, position in ("S", 0.7), ("R", 0.3):
        (located,) = resistive.summary["relays"][relay]["located"]
        assert (located["type"], located["ends"]) == ("BG", 2)
        assert located["position"] == pytest.approx(position, abs=0.01)
    assert "Relay S locates the BG fault of 0.07" in str(resistive)


def test_both_ends_need_no_common_clock_and_one_end_owns_up_to_resistance(resistive):
    whole = seen(resistive, "R")
    times_s = np.arange(0.0217, 0.195, 1 / 4800)
    far = pd.DataFrame({name: np.interp(times_s, whole.index, whole[name]) for name in whole}, index=times_s)
    (both,) = replay(seen(resistive, "S"), values=LINE, far=far).summary["faults"]
    assert both["position"] == pytest.approx(0.7, abs=0.01) and both["ends"] == 2 and not both["doubts"]
    assert "it has resistance" in str(replay(seen(resistive, "S"), values=LINE))
    (reversed_cts,) = replay(seen(resistive, "S"), values=LINE, far=far * np.repeat([1, -1], 3)).summary["faults"]
    assert reversed_cts["ends"] == 1 and "polarity" in reversed_cts["doubts"][-1]


def test_an_export_takes_a_window_and_a_rate_and_triggers_at_the_fault(resistive, tmp_path):
    resistive.export(tmp_path, rate_hz=4800, start_s=0.03, end_s=0.18)
    record = read_record(tmp_path / "S.cfg")
    np.testing.assert_allclose(record.t_s, np.arange(721) / 4800, atol=1e-9)
    waves = resistive.waveforms
    expected = np.interp(0.03 + record.t_s[:150], waves.index, waves["relay.S.va_kv"])
    np.testing.assert_allclose(record.analog.VA.iloc[:150], expected, atol=0.05)
    start, trigger = [line for line in (tmp_path / "S.cfg").read_text().splitlines() if "/2000" in line]
    assert start.endswith("00:00:00.030000") and float(trigger[-9:]) == pytest.approx(0.07, abs=1e-4)
    for options in {"rate_hz": 100}, {"start_s": 0.3}, {"start_s": 0.1, "end_s": 0.05}, {"end_s": 150}:
        with pytest.raises(InputError, match=list(options)[-1]):
            resistive.export(tmp_path, **options)


def test_a_fault_in_a_swing_is_found_and_located():
    fault = {"line": "L1", "position": 0.4, "type": "ABC", "at_s": 0.17, "clear_after_s": 0.08}
    result = ran(duration_s=0.32, fault={"f": fault}, source={"s": {"bus": "S", "slip_hz": 2}})
    (found,) = replay(seen(result, "S"), values=LINE).summary["faults"]
    assert (found["type"], found["inception_s"], found["cleared_s"]) == near("ABC", 0.17, 0.255)
    assert found["position"] == pytest.approx(0.4, abs=0.02)


def test_a_fault_at_a_bus_is_behind_one_end_and_beyond_the_other():
    relays = ran(fault={"f": {"bus": "S", "type": "AG", "at_s": 0.07}}).summary["relays"]
    assert [relays[name]["located"][0]["where"] for name in "SR"] == ["behind", "beyond"]


def test_a_saturated_ct_is_neither_inrush_nor_a_wrong_distance():
    fault = {"line": "L1", "position": 0.6, "type": "AG", "at_s": 0.06, "point_on_wave_deg": 0, "clear_after_s": 0.08}
    relay = {"line": "L1", "trips": False, "ct_saturation_v": 150, "ct_primary_a": 600}
    result = study_of(two_sources(), fault={"f": fault}, relay={"r": relay}).run()
    true_ka = np.interp(result.relays["r"].index, result.waveforms.index, result.waveforms["relay.r.ia_ka"])
    assert np.abs(true_ka - result.relays["r"].ia_ka).max() > 0.4 * np.abs(true_ka).max()
    (located,) = result.summary["relays"]["r"]["located"]
    assert located["type"] == "AG" and located["position"] == pytest.approx(0.6, abs=0.02)


def test_a_transformers_inrush_is_no_fault():
    net = two_sources()
    low = pp.create_bus(net, 33, "LV")
    pp.create_transformer_from_parameters(net, 1, low, 300, 230, 33, 0.3, 12, 30, 0.1, 30, name="T", vector_group="YNd")
    result = ran(net, network={"saturation_knee_pu": 1.15}, switch={"s": {"transformer": "T", "close_at_s": 0.06}})
    report = replay(seen(result, "S"))
    assert report.summary["faults"] == [] and "inrush at 0.06" in str(report)


def test_the_first_line_sets_our_trip_beside_the_records():
    record = made(SOUND, 0.1, faulted("A", 0.5, 4))
    record = record.assign(**{"Trip blocked": record.index > 0.05, "21 TRIP": record.index > 0.1305, "K7": False})
    assert "own trip ('21 TRIP') came at 0.1310 s" in (told := str(replay(record, values=LINE)).splitlines()[0])
    assert told.startswith("Both trip") and told.endswith("ms later.")
    assert str(replay(record, values=LINE | {"trip_channel": "k7"})).startswith("They disagree: our relay trips")
    with pytest.raises(InputError, match="no status channel 'K8'"):
        replay(record, values={"trip_channel": "K8"})


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("IN BAY_A,IA BAY_A,IB BAY_A,IC BAY_A", [2, 3, 4]),
        ("Sub #2|Currents|IcFdr,Sub #2|Currents|IbFdr,Sub #2|Currents|IaFdr", [3, 2, 1]),
        ("零序电流,A相电流,B相电流,C相电流", [2, 3, 4]),
        ("7-Ia (A),8-Ib (A),9-Ic (A),10-3I0 (A)", [1, 2, 3]),
        ("Iab,Ibc,Ica,I_R,I_Y,I_B", [4, 5, 6]),
        ("IA_1,IA_2,IB_1,IB_2,IC_1,IC_2", "2 sets of currents:\n  ia=1,ib=3,ic=5"),
        ("1-Ia (A),2-Ia (A),3-Ib (A),4-Ic (A)", "in doubt, since '1-Ia'"),
        ("IA_1,IA_2,IA_3", "no three voltages or currents"),
        ("Ia (pu),Ib (pu),Ic (pu)", "their unit 'pu' is unknown"),
    ],
)
def test_channels_are_chosen_in_whole_sets(names, expected):
    names = names.split(",")
    record = pd.DataFrame(np.tile(WAVES[:, 3:], 2)[:, : len(names)], index=T_S, columns=names)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            replay(record)
    else:
        assert [each["number"] for each in replay(record).summary["record"]["channels"].values()] == expected


def test_powerfactory_a_table_without_times_and_an_empty_column(tmp_path):
    kinds = [("Voltage", "kV"), ("Current", "kA")]
    names = [f'"Phase {kind} {phase}/Terminal j in {unit}"' for kind, unit in kinds for phase in "ABC"]
    head = ",".join(["All calculations"] + ["Cable 3"] * 6) + "\n" + ",".join(['"Time in ms"', *names])
    (path := tmp_path / "r.csv").write_text(csv_text(head, 1e3))
    assert faults_of(path) == [near("BG", 0.1)] and read_record(path).channels[3].unit == "kA"
    path.write_text("\n".join(line.partition(",")[2] for line in csv_text().splitlines()))
    assert faults_of(path, sample_rate_hz=1000) == [near("BG", 0.1)]
    with pytest.raises(InputError, match="or set sample_rate_hz"):
        replay(path)
    head, *rows = csv_text().splitlines()
    path.write_text("\n".join([head, *(row.rpartition(",")[0] + "," for row in rows)]))
    with pytest.raises(InputError, match="ic is empty"):
        replay(path)


def test_a_unit_of_secondary_over_primary_and_a_name_in_cyrillic_capitals(tmp_path):
    path = comtrade(tmp_path, side=",110,100,S")
    path.write_bytes(path.read_text().replace(",kV,", ",V/kV,").replace("Station", "ТЭЦ-2/ОРУ ВЛ").encode("cp1251"))
    record = read_record(path)
    assert record.name == "ТЭЦ-2/ОРУ ВЛ" and record.channels[0].unit == "V"
    assert record.analog.Va.iloc[0] == pytest.approx(0.01 * RAW[0, 0] * 110e3 / 100)


def test_a_comment_above_the_station_and_data_that_a_spreadsheet_saved(tmp_path):
    path, data = comtrade(tmp_path), tmp_path / "r.DAT"
    path.write_text("# Bay 4\n#2 " + path.read_text())
    data.write_bytes(data.read_bytes().replace(b",", b";"))
    assert read_record(path).name == "#2 Station" and faults_of(path) == [near("BG", 0.1)]
    data.write_bytes(data.read_bytes().replace(b";10000;", b";10.000;"))
    with pytest.raises(InputError, match="may have decimals or thousands"):
        read_record(path)
