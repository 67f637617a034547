"""Towers, and the keys that make lines untransposed or frequency-dependent."""

import numpy as np
import pandapower as pp
import pytest
from scipy.constants import epsilon_0, mu_0

from emt.elements.lossy_line import LossyLine
from emt.elements.lossy_pi import LossySeries
from emtlab import Coupling, Fault, InputError, Meter, Study
from emtlab.common.notes import Notes
from emtlab.grid.line_settings import take_tower_constants
from emtlab.grid.names import Names
from emtlab.grid.towers import capacitance_f_per_km, series_ohm_per_km
from emtlab.model.builder import Builder
from emtlab.study.lines import LineKeys, Tower
from tests.tools import OMEGA, study_of, two_sources
from verification.check import TO_PHASES, metered

DEPENDENT = {"line_model": "frequency-dependent"}
BOTH = DEPENDENT | {"transposed": False}
FLAT = {"phases_m": [[-8, 20], [0, 20], [8, 20]], "diameter_mm": 30, "r_ohm_per_km": 0.06}


def built(network, net=None, **tables):
    return Builder(study_of(net or two_sources(c_nf_per_km=9), network=network, **tables)).start()


def modal_lines(model):
    return [each.name for each in model.site.circuit.devices if isinstance(each, LossyLine | LossySeries)]


def sequences_ka(network, net=None, meter="L1", duration_s=0.04, **tables):
    meters = {"m": Meter(line=meter, from_bus="S")}
    study = study_of(net or two_sources(c_nf_per_km=9), duration_s, network, meter=meters, **tables)
    return np.linalg.solve(TO_PHASES, metered(study.run(progress=False).waveforms, "m", "i{}_ka"))


def test_a_bundle_and_the_earth_match_the_handbook():
    tower = Tower(**FLAT, bundle=3, bundle_spacing_m=0.4, soil_ohm_m=1000)
    positive = np.linalg.solve(TO_PHASES, series_ohm_per_km(tower, np.array([1j * OMEGA]))[0] @ TO_PHASES)
    apart_m = 8 * 2 ** (1 / 3)
    radius_m = (0.015 * 0.4**2) ** (1 / 3)
    mean_radius_m = radius_m * np.exp(-1 / 12)
    per_logarithm_ohm = 1e3 * 60 * mu_0
    assert positive[1, 1].imag == pytest.approx(per_logarithm_ohm * np.log(apart_m / mean_radius_m), rel=0.005)
    depth_m = 658.5 * np.sqrt(1000 / 60)  # Carson's
    zero_ohm = 0.02 + 3e3 * OMEGA * mu_0 / 8 + 1j * per_logarithm_ohm * np.log(depth_m**3 / mean_radius_m / apart_m**2)
    assert positive[0, 0] == pytest.approx(zero_ohm, rel=0.015)
    c_f = np.linalg.solve(TO_PHASES, capacitance_f_per_km(tower) @ TO_PHASES)[1, 1]
    assert c_f == pytest.approx(2e3 * np.pi * epsilon_0 / np.log(apart_m / radius_m), rel=0.03)


@pytest.mark.parametrize("core_mm", [0, 10, 25])
def test_skin_effect_meets_its_two_limits(core_mm):
    """Over a perfect earth, all of the resistance is the conductor's."""
    tower = Tower(**FLAT, core_mm=core_mm).model_copy(update={"soil_ohm_m": 1e-20})
    slow_ohm, fast_ohm = series_ohm_per_km(tower, 2j * np.pi * np.array([0.01, 1e6]))[:, 0, 0].real
    resistivity_ohm_m = 0.06e-3 * np.pi * (0.030**2 - (core_mm / 1e3) ** 2) / 4
    assert slow_ohm == pytest.approx(0.06, rel=1e-4)
    assert fast_ohm == pytest.approx(1e3 * np.sqrt(np.pi * 1e6 * mu_0 * resistivity_ohm_m) / (np.pi * 0.030), rel=0.005)


@pytest.mark.parametrize("position", [0.02, 0.6])
@pytest.mark.parametrize("coupled", [False, True])
def test_a_fault_on_a_frequency_dependent_line_draws_what_its_data_say(position, coupled):
    net = two_sources(c_nf_per_km=9)
    net.line.loc[1, ["from_bus", "to_bus"]] = 1, 0
    tables = {"fault": {"f": Fault(line="L1", position=position, type="AG", resistance_ohm=10, at_s=0.01)}}
    if coupled:
        tables["coupling"] = {"c": Coupling(lines=("L1", "L2"), r0m_ohm=20, x0m_ohm=70)}
    plain, dependent = (sequences_ka(keys, net, "L2", 0.25, **tables) for keys in ({}, DEPENDENT))
    assert dependent == pytest.approx(plain, abs=0.003 * abs(plain).max())


def test_cutting_an_untransposed_double_circuit_changes_nothing():
    network = BOTH | {"line": {"pair": {"line": "L1", "beside": "L2"}}}
    faults = {str(at): Fault(line="L2", position=at, type="AG", at_s=0.039) for at in (0.03, 0.5)}
    whole = sequences_ka(network)
    cut = built(network, fault=faults)
    current_a = cut.simulation.steady.currents_a(cut.site.breakers["line", 0][0])[:3]
    assert abs(whole[2] / whole[1]) > 0.01  # or the test would show nothing
    assert np.linalg.solve(TO_PHASES, current_a / 1e3) == pytest.approx(whole, abs=5e-4 * abs(whole[1]))
    assert "mutual zero-sequence impedance" in " ".join(cut.site.notes.sentences())


def test_turning_the_phases_turns_the_unbalance():
    def unbalance(phases):
        keys = {"line": {"a": {"line": "L1", "transposed": False, "phases": phases}}}
        currents_ka = sequences_ka(keys, two_sources(c_nf_per_km=9, lines=["L1"]))
        return currents_ka[2] / currents_ka[1]

    assert abs(np.angle(unbalance("BCA") / unbalance("ABC"), deg=True)) == pytest.approx(120, abs=0.01)


def test_a_table_of_settings_goes_with_its_own_line_whichever_way_a_coupling_names_them():
    lopsided = FLAT | {"phases_m": [[-20, 20], [-12, 20], [-4, 20], [5, 15], [5, 22], [5, 29]]}
    keys = BOTH | {"tower": {"t": lopsided}, "line": {"a": {"line": "L1", "tower": "t"}}}
    one, other = (
        sequences_ka(keys, coupling={"c": Coupling(lines=lines, r0m_ohm=20, x0m_ohm=70)})
        for lines in (("L1", "L2"), ("L2", "L1"))
    )
    assert one == pytest.approx(other, abs=1e-5)


def test_only_overhead_lines_change_and_the_notes_say_which():
    net = two_sources(c_nf_per_km=9)
    pp.create_line_from_parameters(net, 0, 1, 100, 0.04, 0.4, 9, 1, "typed", type="cs")
    pp.create_line_from_parameters(net, 0, 1, 40, 0.03, 0.15, 200, 1, "untyped")
    pp.create_line_from_parameters(net, 0, 1, 1, 0, -900, 0, 1, "capacitor")
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 90, 0, 1, "lossless")
    pp.create_line_from_parameters(net, 0, 1, 1, 500, 0, 0, 1, "resistor")
    assert modal_lines(built({}, net)) == []
    model = built(DEPENDENT | {"line": {"a": {"line": "L2", "line_model": "constant"}}}, net)
    notes = "\n".join(model.site.notes.sentences())
    assert modal_lines(model) == ["line 'L1'", "line 'lossless'"]
    assert model.start_error_pu < 1e-4
    for words in "tower flat-345", "line 'typed' and line 'untyped'", "capacitors: line 'capacitor'", "line 'resistor'":
        assert words in notes


def test_a_line_can_take_its_towers_constants():
    net = two_sources()
    keys = LineKeys(line={"a": {"line": "L2", "tower": "flat-345", "constants": "tower"}})
    take_tower_constants(net, keys, Names(net), Notes())
    columns = ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"]
    assert list(net.line.loc[1, columns]) == pytest.approx([0.0501, 0.5039, 8.67, 0.1489, 0.8516, 6.07], rel=0.01)
    assert net.line.x_ohm_per_km[0] == 0.4


def test_towers_and_settings_survive_a_file(tmp_path):
    network = {"source": "case9", "tower": {"t": FLAT}, "line": {"a": {"line": 1, "tower": "t", "transposed": False}}}
    study = Study(network=network, duration_s=0.1)
    (tmp_path / "study.toml").write_text(study.to_toml(), encoding="utf-8")
    assert Study.load(tmp_path / "study.toml").network == study.network


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tower": {"t": FLAT}}, "no table"),
        ({"line": {"a": {"line": "L1", "tower": "flat-345"}}}, "its tower has no effect"),
    ],
)
def test_a_table_without_effect_is_warned_of(keys, words):
    assert words in " ".join(built(keys).warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tower": {"t": FLAT | {"phases_m": [[0, 20], [0, 20], [8, 20]]}}}, "touch"),
        ({"tower": {"t": FLAT | {"phases_m": [[0, 20]]}}}, "three places"),
        ({"tower": {"t": FLAT | {"earth_wires_m": [[0, 30]]}}}, "go together"),
        ({"line": {"a": {"line": "L1", "tower": "flat345"}}}, "network.line.a: .*Did you mean 'flat-345'"),
        ({"line": {"a": {"line": "L1", "tower": "double-400"}}}, "for two circuits"),
        ({"line": {"a": {"line": "L1", "beside": "L2", "phases": "ABC"}}}, "for one circuit"),
        ({"line": {"a": {"line": "L1", "beside": "L1"}}}, "beside itself"),
        ({"line": {"a": {"line": "L1", "phases": "AAB"}}}, "an order of A, B and C"),
        ({"line": {"a": {"line": "L1"}, "b": {"line": "L1"}}}, "already has settings"),
        ({"line": {"a": {"line": "L1", "constants": "tower"}}}, "without tower"),
    ],
)
def test_bad_settings_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        built(keys)
