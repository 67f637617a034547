import numpy as np
import pandapower as pp
import pytest

from emtlab import UPFC, Fault, InputError, Meter, Study, Switch, upfc_controller, upfc_load_flow
from tests.tools import LINE_OHM, POSITIVE, study_of, times, two_sources
from verification.check import TO_PHASES, metered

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
        study = study_of(two_sources(), lasting_s + 0.45, upfc=middle(bypass=False), fault={"f": fault})
        return (
            study.run()
            .waveforms.filter(regex=r"upfc\.u\.(p_mw|q_mvar|v_pu|iq_pu|series_pu|vdc_kv)")
            .rename(columns=lambda name: name[7:])
        )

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
    upfc = UPFC(line="L1", position=0.5, mode="statcom", v_ref_pu=1.015, transformer_r_pu=0, rating_mva=200)
    waveforms = study_of(two_sources(), upfc={"u": upfc}, meter=METERS).run().waveforms
    assert phasors(waveforms, "near")[1] == pytest.approx(
        complex(*net.res_line.loc[1, ["p_from_mw", "q_from_mvar"]]), abs=0.1
    )
    assert waveforms["upfc.u.iq_pu"].iloc[-1] * 200 * 1.015 == pytest.approx(net.res_gen.q_mvar[0], abs=0.2)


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


def middle(**keys):
    return {"u": UPFC(line="L1", position=0.5, **keys)}


def across(waveforms):
    """The series converter's EMF and the bus voltage in per unit, and the line current in kA, from the terminals."""
    (bus_kv, line_kv) = (metered(waveforms, f"upfc.u.{side}", "v{}_kv")[0] for side in ("bus", "line"))
    line_ka = metered(waveforms, "upfc.u.line", "i{}_ka")[0]
    emf_kv = line_kv - bus_kv + (0.005 + 0.15j) * (230 * 22 / 138) ** 2 / 100 * line_ka
    return emf_kv / (230 * np.sqrt(2 / 3)), bus_kv / (230 * np.sqrt(2 / 3)), line_ka


@pytest.mark.parametrize(("end", "p_mw"), [("S", 420), ("S", 250), ("R", -400)])
def test_an_sssc_holds_its_flow_with_a_voltage_across_the_current(end, p_mw):
    upfc = middle(mode="sssc", from_bus=end, p_ref_mw=p_mw, change={"c": {"at_s": 0.05, "p_ref_mw": 1.05 * p_mw}})
    waveforms = study_of(two_sources(), 0.8, upfc=upfc).run().waveforms
    for part, wanted_mw in (waveforms.loc[:0.049], p_mw), (waveforms, 1.05 * p_mw):
        emf_pu, _, line_ka = across(part)
        assert (metered(part, "upfc.u.line", "v{}_kv")[0] * line_ka.conjugate()).real * 1.5 == pytest.approx(
            wanted_mw, abs=0.1
        )
        assert np.angle(emf_pu / line_ka, deg=True) == pytest.approx(90 if abs(p_mw) > 340 else -90, abs=0.1)
        assert part["upfc.u.vdc_kv"].iloc[-1] == pytest.approx(19.45, abs=0.01)


def test_injection_by_hand_starts_flat_and_ramps():
    ramp = {"at_s": 0.05, "ramp_s": 0.2, "series_v_pu": 0.08}
    upfc = middle(mode="injection", series_v_pu=0.04, series_angle_deg=70, change={"c": ramp})
    result = study_of(two_sources(), 0.6, upfc=upfc).run()
    for until_s, size_pu in (0.02, 0.04), (0.15 + 1 / 120, 0.06), (0.6, 0.08):
        emf_pu, bus_pu, _ = across(result.waveforms.loc[:until_s])
        assert emf_pu / bus_pu * abs(bus_pu) == pytest.approx(size_pu * np.exp(1j * np.radians(70)), abs=5e-4)
    assert np.ptp(result.waveforms["upfc.u.p_mw"].loc[:0.049]) < 0.01
    assert times(result, "set_point", "series_v_pu = 0.08, over 0.2 s") == [0.05]


def test_droop_trades_voltage_for_current_from_the_start():
    upfc = middle(mode="statcom", v_ref_pu=1.02, droop_pu=0.04, change={"c": {"at_s": 0.05, "v_ref_pu": 0.97}})
    waveforms = study_of(two_sources(), 0.6, upfc=upfc).run().waveforms
    for part, v_ref_pu in (waveforms.loc[:0.02], 1.02), (waveforms.loc[:0.049], 1.02), (waveforms, 0.97):
        bus_kv, shunt_ka = metered(part, "upfc.u.bus", "v{}_kv")[0], metered(part, "upfc.u.shunt", "i{}_ka")[0]
        v_pu = abs(bus_kv) / (230 * np.sqrt(2 / 3))
        iq_pu = 1.5 * (bus_kv * shunt_ka.conjugate()).imag / 100 / v_pu
        assert abs(iq_pu) > 0.1 and v_pu + 0.04 * iq_pu == pytest.approx(v_ref_pu, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "series_pu"), [({}, 100.15j + 0.005), ({"series_winding": "delta", "shunt_earthed": True}, 0.005 + 0.15j)]
)
def test_each_sequence_meets_its_own_impedance_in_an_earth_fault(keys, series_pu):
    stiff = {
        "dc_capacitance_uf": 1e7,
        "current_kp_deg": 0,
        "current_ki_deg_per_s": 0,
        "pll_kp_per_s": 0,
        "pll_ki_per_s2": 0,
    }
    fault = {"f": Fault(line="L1", position=0.9, type="AG", resistance_ohm=30, at_s=0.02)}
    waveforms = study_of(two_sources(), 1.0, upfc=middle(bypass=False, **stiff | keys), fault=fault).run().waveforms
    bus_kv, line_kv, shunt_ka, line_ka = (
        np.linalg.solve(TO_PHASES, metered(waveforms, f"upfc.u.{side}", pattern))
        for side, pattern in (("bus", "v{}_kv"), ("line", "v{}_kv"), ("shunt", "i{}_ka"), ("line", "i{}_ka"))
    )
    shunt_ohm, series_base_ohm = (0.005 + 0.15j) * 529, (230 * 22 / 138) ** 2 / 100
    assert shunt_ka[[0, 2]] == pytest.approx(-bus_kv[[0, 2]] / shunt_ohm * [bool(keys), 1], rel=0.01, abs=1e-6)
    assert ((bus_kv - line_kv) / line_ka)[[0, 2]] / series_base_ohm == pytest.approx(
        [series_pu, 0.005 + 0.15j], rel=0.01
    )


def test_negative_sequence_current_ripples_the_dc_link_at_twice_the_frequency():
    fault = {"f": Fault(bus="R", type="BC", resistance_ohm=30, at_s=0.02)}
    waveforms = (
        study_of(two_sources(), 0.6, upfc=middle(mode="statcom", bypass=False), fault=fault).run().waveforms.iloc[-512:]
    )
    shunt_ka = np.array([waveforms[f"upfc.u.shunt.i{phase}_ka"] for phase in "abc"])
    bus_kv = np.array([waveforms[f"upfc.u.bus.v{phase}_kv"] for phase in "abc"])
    stored_mj = (2500e-6 * waveforms["upfc.u.vdc_kv"] ** 2 + 0.15 * 529 / (120 * np.pi) * (shunt_ka**2).sum(axis=0)) / 2
    given_mw = (bus_kv * shunt_ka + 0.005 * 529 * shunt_ka**2).sum(axis=0)
    assert np.abs(np.fft.rfft(waveforms["upfc.u.vdc_kv"]))[1:].argmax() + 1 == 2
    assert 240j * np.pi * np.fft.rfft(stored_mj)[2] == pytest.approx(-np.fft.rfft(given_mw)[2], rel=0.01)


@pytest.mark.parametrize("bypass", [True, False])
def test_a_bypass_alone_closes_on_overcurrent_and_reinserts(bypass):
    fault = {"f": Fault(bus="R", resistance_ohm=1, at_s=0.05, clear_after_s=0.1)}
    result = study_of(
        two_sources(), 0.8, upfc=middle(bypass=bypass, protection="bypass-only", bypass_current_pu=1.5), fault=fault
    ).run()
    waveforms = result.waveforms
    if not bypass:
        assert times(result, "bypass") == [] and times(result, "voltage_limit") and times(result, "current_limit_end")
        return
    highest_ka = waveforms.filter(regex=r"line\.i._ka").abs().max(axis=1) / (100 / (230 * 22 / 138) * np.sqrt(2 / 3))
    (closed_s,), (opened_s,) = times(result, "bypass"), times(result, "reinsert")
    assert closed_s == pytest.approx((highest_ka > 1.5).idxmax(), abs=1e-4)
    assert opened_s == pytest.approx(highest_ka.index[highest_ka > 1.2][-1] + 0.1, abs=1e-3)
    during = waveforms.loc[closed_s + 1e-3 : opened_s]
    assert (during["upfc.u.bus.va_kv"] - during["upfc.u.line.va_kv"]).abs().max() < 1e-3
    assert waveforms["upfc.u.p_mw"].iloc[-1] == pytest.approx(waveforms["upfc.u.p_mw"].iloc[0], rel=1e-3)


def test_the_chopper_holds_the_dc_voltage_down():
    def run(chopper_pu):
        fault = {"f": Fault(bus="R", type="BC", resistance_ohm=5, at_s=0.02)}
        upfc = middle(mode="statcom", bypass=False, dc_limit_pu=1.1, dc_chopper_pu=chopper_pu)
        return study_of(two_sources(), 0.3, upfc=upfc, fault=fault).run()

    assert run(0).waveforms["upfc.u.vdc_kv"].max() > 1.2 * 19.45
    assert (held := run(8)).waveforms["upfc.u.vdc_kv"].max() == pytest.approx(1.1 * 19.45, rel=0.01)
    assert times(held, "dc_overvoltage")


def test_presets_move_the_natural_flow_by_a_tenth():
    flows = [
        complex(*upfc_load_flow(two_sources(), middle(preset=name)).res_upfc.loc["u", ["p_mw", "q_mvar"]])
        for name in (1, "2", "Mode 3", "mode-4", "mode5")
    ]
    sending = np.exp(1j * np.radians(15))
    assert flows[0] == pytest.approx(230**2 * (sending + 1) / 2 * np.conj((sending - 1) / LINE_OHM))
    assert (np.array(flows[1:]) - flows[0]) / abs(flows[0]) == pytest.approx([0.1, -0.1, 0.1j, -0.1j])


def test_the_load_flow_meets_a_nodal_solution_with_its_voltages_and_leaves_the_network_alone():
    net = two_sources()
    before = pp.to_json(net)
    both = middle(p_ref_mw=400, q_ref_mvar=-20, v_ref_pu=1.0) | {
        "w": UPFC(line="L2", position=0.25, mode="sssc", p_ref_mw=300)
    }
    solved = upfc_load_flow(net, both)
    assert pp.to_json(net) == before
    for (_, row), share in zip(solved.res_upfc.iterrows(), (0.5, 0.25), strict=True):
        bus_kv = 230 * row.v_pu * np.exp(1j * np.radians(solved.res_bus.va_degree[row.bus]))
        series_kv = 230 * row.series_v_pu * np.exp(1j * np.radians(row.series_angle_deg)) * bus_kv / abs(bus_kv)
        line_ka = (bus_kv + series_kv - 230) / ((1 - share) * LINE_OHM + (0.005 + 0.15j) * (230 * 22 / 138) ** 2 / 100)
        shunt_ka = line_ka - (230 * np.exp(1j * np.radians(15)) - bus_kv) / (share * LINE_OHM)
        assert (230 + (1 - share) * LINE_OHM * line_ka) * line_ka.conjugate() == pytest.approx(
            complex(row.p_mw, row.q_mvar)
        )
        assert bus_kv * shunt_ka.conjugate() == pytest.approx(complex(row.shunt_p_mw, row.shunt_q_mvar), abs=1e-3)
    assert solved.res_upfc.p_mw.tolist() == pytest.approx([400, 300])
    held = study_of(net, 0.3, upfc=both).run().waveforms[["upfc.u.p_mw", "upfc.w.p_mw"]]
    assert (held - [400, 300]).abs().max().max() < 0.05


def test_a_settings_file_lies_beneath_the_studys_own_keys(tmp_path):
    (tmp_path / "slow.toml").write_text(
        "format = 1\npower_ki_per_s = 0.5\nrating_mva = 200\n[change.up]\nat_s = 0\np_ref_mw = 350"
    )
    (tmp_path / "study.toml").write_text(
        'duration_s = 0.01\nnetwork.source = "zhou-138kv"\n'
        '[upfc.u]\nline = "line2"\nposition = 0.5\nsettings = "slow.toml"\nrating_mva = 150'
    )
    study = Study.load(tmp_path / "study.toml")
    filled = study.run().study.upfc["u"]
    assert (filled.power_ki_per_s, filled.rating_mva, filled.settings, filled.change["up"].p_ref_mw) == (
        0.5,
        150,
        None,
        350,
    )
    (tmp_path / "slow.toml").write_text("power_ki = 0.5")
    with pytest.raises(InputError, match=r"upfc\.u: settings: .*slow\.toml: power_ki: unknown key"):
        study.run()


def test_a_users_controller_replaces_the_commands_that_it_writes(tmp_path):
    @upfc_controller(elapsed_s=0.0)
    def creep(u, own):
        u.series_d_pu, u.series_q_pu = 0.0, min(0.5 * own.elapsed_s, 0.05)
        own.elapsed_s += u.step_s

    result = study_of(two_sources(), 0.5, upfc=middle(controller=creep)).run()
    emf_pu, bus_pu, _ = across(result.waveforms)
    assert emf_pu / bus_pu * abs(bus_pu) == pytest.approx(0.05j, abs=1e-4)
    assert result.waveforms["upfc.u.series_pu"].loc[:0.05].iloc[-1] == pytest.approx(0.025, abs=1e-4)
    assert abs(bus_pu) == pytest.approx(result.study.upfc["u"].v_ref_pu, abs=1e-4)  # the shunt loops still run
    with pytest.raises(InputError, match="loads no code; pass creep from Python"):
        Study.load(result.save(tmp_path) / "study.toml")

    @upfc_controller()
    def mistyped(u, own):
        u.alpha_deg = 0.0

    with pytest.raises(
        InputError, match=r"upfc\.u\.controller: mistyped uses .* 'alpha_deg'. Did you mean 'alpha_rad'"
    ):
        study_of(two_sources(), upfc=middle(controller=mistyped)).run()
