import numpy as np
import pandapower as pp
import pytest

from emtlab import UPFC, Fault, InputError, Meter, Switch
from tests.tools import LINE_OHM, POSITIVE, study_of, two_sources
from verification.check import metered

METERS = {"near": Meter(line="L1"), "far": Meter(line="L1", from_bus="R")}


def phasors(waveforms, meter):
    """Positive-sequence line-to-line kV, and MVA into the line."""
    voltages_kv, currents_ka = metered(waveforms, meter, "v{}_kv"), metered(waveforms, meter, "i{}_ka")
    return voltages_kv @ POSITIVE.conj() / np.sqrt(6), voltages_kv @ currents_ka.conj() / 2


@pytest.mark.parametrize(
    ("end", "position", "p_mw", "q_mvar", "v_pu"),
    [("S", 0.5, 400, 20, 1.02), ("S", 0.3, 250, -60, 0.98), ("R", 0.5, -380, 50, 1.0), ("S", 0, 300, 80, 1.0)],
)
def test_it_starts_flat_on_any_feasible_set_point(end, position, p_mw, q_mvar, v_pu):
    upfc = UPFC(
        line="L1", from_bus=end, position=position, p_ref_mw=p_mw, q_ref_mvar=q_mvar, v_ref_pu=v_pu, rating_mva=300
    )
    result = study_of(two_sources(), upfc={"u": upfc}, meter=METERS).run()
    for waveforms in result.waveforms.loc[:0.02], result.waveforms:
        # Ohm's law along the line, from its two ends in to the UPFC.
        ends = [phasors(waveforms, meter) for meter in (["near", "far"] if end == "S" else ["far", "near"])]
        (bus_kv, drawn_ka), (line_kv, returned_ka) = (
            (kv - share * LINE_OHM * np.conj(mva / kv), np.conj(mva / kv))
            for (kv, mva), share in zip(ends, (position, 1 - position), strict=True)
        )
        assert abs(bus_kv) / 230 == pytest.approx(v_pu, abs=1e-4)
        assert -line_kv * returned_ka.conjugate() == pytest.approx(complex(p_mw, q_mvar), abs=0.1)

        # The DC link passes on what the series converter takes, so only the transformers' losses go missing.
        series_ohm, shunt_ohm = 0.005 * (230 * 22 / 138) ** 2 / 300, 0.005 * 230**2 / 300
        lost_mw = series_ohm * abs(returned_ka) ** 2 + shunt_ohm * abs(drawn_ka + returned_ka) ** 2
        assert (bus_kv * drawn_ka.conjugate()).real - p_mw == pytest.approx(lost_mw, abs=0.1)

        # Zhou's eq. 1, on a 15 kV winding.
        emf_kv = abs(bus_kv - (0.005 + 0.15j) * 230**2 / 300 * (drawn_ka + returned_ka)) * 15 / 230 * np.sqrt(2 / 3)
        dc_kv = emf_kv / (2 / np.pi * np.cos(np.pi / 24) * np.cos(np.pi / 48))
        assert waveforms["upfc.u.vdc_kv"].iloc[-1] == pytest.approx(dc_kv, rel=1e-3)


def test_it_holds_its_set_points_when_the_network_changes():
    tables = {"switch": {"s": Switch(line="L2", open_at_s=0.05)}, "meter": METERS}
    with_it = study_of(two_sources(), 0.4, upfc={"u": UPFC(line="L1", position=0.5)}, **tables).run().waveforms
    without = study_of(two_sources(), 0.4, **tables).run().waveforms
    before_mw = phasors(without.loc[:0.04], "far")[1].real
    assert abs(phasors(without, "far")[1].real / before_mw - 1) > 0.2
    assert phasors(with_it, "far")[1].real == pytest.approx(before_mw, rel=0.005)
    held = with_it[["upfc.u.p_mw", "upfc.u.q_mvar", "upfc.u.v_pu"]]
    assert held.iloc[-1].tolist() == pytest.approx(held.iloc[0].tolist(), rel=2e-3, abs=2e-3)


def test_a_long_fault_drives_it_to_its_limits_without_wind_up():
    def outputs(lasting_s):
        fault = Fault(bus="R", resistance_ohm=8, at_s=0.05, clear_after_s=lasting_s)
        study = study_of(two_sources(), lasting_s + 0.45, upfc={"u": UPFC(line="L1", position=0.5)}, fault={"f": fault})
        return study.run().waveforms.filter(like="upfc").rename(columns=lambda name: name[7:])

    short, long = outputs(0.5), outputs(3.0)
    assert long.iq_pu.loc[2:3].to_numpy() == pytest.approx(1, abs=0.01)
    assert long.series_pu.max() == pytest.approx(22 / 138)
    scale = long.iloc[0].abs().clip(lower=1).to_numpy()
    assert long.iloc[-12000:].to_numpy() / scale == pytest.approx(short.iloc[-12000:].to_numpy() / scale, abs=0.01)
    assert long.iloc[-1].to_numpy() / scale == pytest.approx(long.iloc[0].to_numpy() / scale, abs=0.01)


def test_a_statcom_gives_the_load_flow_of_a_voltage_controlled_bus():
    net = two_sources(lines=["L2"])
    middle = pp.create_bus(net, 230)
    for end in 0, 1:
        pp.create_line_from_parameters(net, end, middle, 50, 0.04, 0.4, 0, 1)
    pp.create_gen(net, middle, 0, 1.015)
    pp.runpp(net, numba=False)
    upfc = UPFC(line="L1", position=0.5, mode="statcom", v_ref_pu=1.015, transformer_r_pu=0)
    waveforms = study_of(two_sources(), upfc={"u": upfc}, meter=METERS).run().waveforms
    assert phasors(waveforms, "near")[1] == pytest.approx(
        complex(*net.res_line.loc[1, ["p_from_mw", "q_from_mvar"]]), abs=0.1
    )
    assert waveforms["upfc.u.iq_pu"].iloc[-1] * 160 * 1.015 == pytest.approx(net.res_gen.q_mvar[0], abs=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"position": 0.5, "p_ref_mw": 700}, "infeasible: .* series voltage of"),
        ({"position": 0.5, "v_ref_pu": 1.2, "mode": "statcom"}, "infeasible: .* shunt current of"),
        ({"rating_mva": 30}, "infeasible: .* line current of"),
        ({"position": 0.5, "p_ref_mw": 1e5}, "infeasible: no load flow meets p_ref_mw = 1e"),
        ({"v_ref_pu": 1.05}, "a generator holds this bus at 1 pu"),
        ({"position": 1}, "name that bus first"),
        ({"line": "spur"}, "only path"),
    ],
)
def test_what_it_cannot_do_is_refused(keys, message):
    net = two_sources()
    pp.create_line_from_parameters(net, 1, end := pp.create_bus(net, 230), 10, 0.04, 0.4, 0, 1, "spur")
    pp.create_load(net, end, 20)
    with pytest.raises(InputError, match=f"^upfc.u.*{message}"):
        study_of(net, upfc={"u": UPFC(**{"line": "L1"} | keys)}).run()
