import copy
import csv
import json
from itertools import product
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.shortcircuit as sc
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from emtlab import InputError, Meter, network
from emtlab.grid.names import Names
from emtlab.report.layout import by_coordinates, by_topology
from tests.browser import opened
from tests.tools import POSITIVE, last_phasors, study_of, two_sources

ODD = [None, "", " A ", "A", "B", "A-B", "B-A", "A–B", "B-A-B", "0", "1", 2, 3.0, "#1", "##1", "0-1", "-", "=1+1", "é"]
HOSTILE = "</script><b id=x>R&D</b>"
BLANK = pp.create_empty_network()


def named_net(bus_names, lines):
    """A source at the first bus, and a load of its own size at each other."""
    net = copy.deepcopy(BLANK)
    buses = pp.create_buses(net, len(bus_names), 110.0)
    net.bus["name"] = np.array(bus_names, object)
    starts, ends, names = zip(*lines, strict=True)
    pp.create_lines_from_parameters(net, starts, ends, 10.0 + 7 * np.arange(len(lines)), 0.1, 0.4, 9.0, 1.0)
    net.line["name"] = np.array(names, object)
    pp.create_ext_grid(net, buses[0])
    pp.create_loads(net, buses[1:], 11.0 * buses[1:])
    return net


FOUR_BUSES = named_net([None] * 4, [(0, 1, None)] * 6)


@given(
    st.lists(st.sampled_from(ODD), min_size=4, max_size=4),
    st.lists(st.tuples(st.permutations(range(4)), st.sampled_from(ODD + [None] * 12)), min_size=6, max_size=6),
)
def test_whatever_the_names_each_label_leads_back_to_its_element(bus_names, lines):
    net = FOUR_BUSES
    net.bus["name"] = np.array(bus_names, object)
    net.line["name"] = np.array([name for _, name in lines], object)
    net.line[["from_bus", "to_bus"]] = np.array([buses[:2] for buses, _ in lines], np.uint32)
    names = Names(net)
    assert [names.bus(Meter(bus=label).bus) for label in names.bus_labels.values()] == list(range(4))
    assert [names.element("line", Meter(line=label).line) for label in names.labels("line").values()] == list(range(6))


def test_a_meter_on_each_listed_name_measures_the_listed_flow_and_voltage(tmp_path):
    lines = [(0, 1, None), (0, 1, None), (1, 2, "1"), (2, 3, "twin"), (3, 4, "twin"), (0, 4, "#1-S"), (2, 4, HOSTILE)]
    net = named_net(["S", "T", "T", "1", None], [*lines, (1, 3, "1-#1"), (0, 2, "=1+1")])
    net.bus.loc[4, "name"] = "#1"
    listed = network(net)
    rows = listed.summary["lines"]
    assert [row["name"] for row in rows[:3]] == ["0", "#1", "1"] and rows[5]["from_bus"] == "#1"
    meters = {f"line{k}": {"line": row["name"]} for k, row in enumerate(rows)}
    meters |= {f"bus{k}": {"bus": row["name"]} for k, row in enumerate(listed.summary["buses"])}
    waves = study_of(net, 0.02, step_us=5, meter=meters).run().waveforms

    def phasor(meter, pattern):
        samples = waves[[f"{meter}.{pattern.format(phase)}" for phase in "abc"]].to_numpy()
        return last_phasors(samples, waves.index[1], 50) @ POSITIVE.conj() / 3 / np.sqrt(2)

    for k, row in enumerate(rows):
        sent_mva = 3 * phasor(f"line{k}", "v{}_kv") * phasor(f"line{k}", "i{}_ka").conjugate()
        assert sent_mva == pytest.approx(complex(row["p_mw"], row["q_mvar"]), abs=0.01)
    for k, row in enumerate(listed.summary["buses"]):
        assert np.angle(phasor(f"bus{k}", "v{}_kv"), deg=True) == pytest.approx(row["angle_deg"], abs=1e-3)

    folder = listed.save(tmp_path)
    assert (folder / "lines.csv").read_text("utf-8").splitlines()[-1].startswith("'=1+1,")
    with opened(folder / "report.html") as page:
        assert page.locator("#x").count() == 0 and page.locator("td", has_text=HOSTILE).count() == 1
        page.fill(".diagram input", "r&d")
        assert page.inner_text(".diagram output").startswith(f"Line {HOSTILE}, from bus 2 to bus #1; ")


def test_fault_levels_are_those_of_pandapower_where_the_assumptions_meet():
    net = two_sources(angle_deg=0)
    far = pp.create_bus(net, 230, "far")
    zero = {"r0_ohm_per_km": 0.3, "x0_ohm_per_km": 1.0, "c0_nf_per_km": 0.0}
    pp.create_line_from_parameters(net, 1, far, 60, 0.06, 0.35, 0, 1, **zero)
    net.line["endtemp_degree"] = 20.0
    net.ext_grid["s_sc_max_mva"] = 5000.0, 1200.0
    for column in "s_sc_{}_mva", "rx_{}", "x0x_{}", "r0x0_{}":  # its least case has a voltage factor of 1
        net.ext_grid[column.format("min")] = net.ext_grid[column.format("max")]
    buses = network(net).summary["buses"]
    for fault, key in ("3ph", "three_phase_ka"), ("1ph", "earth_fault_ka"):
        sc.calc_sc(net, fault=fault, case="min")
        assert [row[key] for row in buses] == pytest.approx(net.res_bus_sc.ikss_ka.tolist(), rel=1e-4)


def test_fault_levels_are_those_of_a_simulated_fault_and_an_unearthed_bus_has_none():
    net = two_sources(c_nf_per_km=9)
    plant, town, works = (pp.create_bus(net, kv, name) for kv, name in [(20, "G"), (33, "town"), (11, "works")])
    for bus, group, sn_mva in (plant, "YNd", 300), (town, "Dyn", 60), (works, "YNd", 20):
        kv = net.bus.vn_kv[bus]
        pp.create_transformer_from_parameters(net, 1, bus, sn_mva, 230, kv, 2, 12, 0, 0, 30, vector_group=group)
    pp.create_gen(net, plant, 100, 1.02, 300)
    pp.create_load(net, town, 40, 10)
    for bus, name in (town, "feeder"), (plant, "yard"):
        end = pp.create_bus(net, net.bus.vn_kv[bus], name)
        pp.create_line_from_parameters(
            net, bus, end, 1, 0.1, 0.1, 0, 1, name, r0_ohm_per_km=0.1, x0_ohm_per_km=0.1, c0_nf_per_km=0
        )
    classical = {"machine_model": "classical"}  # its current does not decay
    listed = network(study_of(net, network=classical))
    buses = {row["name"]: row for row in listed.summary["buses"]}
    assert buses["works"]["earth_fault_ka"] < 1e-6 and "typical values for machines' reactances" in str(listed)
    for place, (kind, key) in product(("feeder", "yard"), (("ABC", "three_phase_ka"), ("AG", "earth_fault_ka"))):
        tables = {"fault": {"f": {"bus": place, "type": kind, "at_s": 0.0}}, "meter": {"m": {"line": place}}}
        current_ka = study_of(net, 0.05, classical, **tables).run().waveforms[["m.ia_ka"]].to_numpy()
        assert abs(last_phasors(current_ka)[0]) / np.sqrt(2) == pytest.approx(buses[place][key], rel=0.01)


def test_inverters_add_what_pandapower_adds():
    net = two_sources(angle_deg=0)
    net.ext_grid = net.ext_grid.iloc[:1].assign(s_sc_max_mva=5000 / 1.1)  # its impedance has no voltage factor here
    pp.create_sgen(net, 1, 0.0, sn_mva=200, k=1.2)
    listed = network(net).summary
    assert [(row["key"], row["name"], row["bus"]) for row in listed["inverters"]] == [("sgen", "0", "R")]
    net.ext_grid["s_sc_max_mva"] = 5000.0
    sc.calc_sc(net)
    with_them_ka = net.res_bus_sc.ikss_ka.to_numpy()
    net.sgen["in_service"] = False
    sc.calc_sc(net)
    added_ka = with_them_ka - net.res_bus_sc.ikss_ka.to_numpy()
    assert [row["inverters_ka"] for row in listed["buses"]] == pytest.approx(added_ka, rel=0.01)


def test_a_study_with_wrong_names_is_sent_to_the_command_which_still_lists_its_network(emtlab):
    pp.to_json(two_sources(), "grid.json")
    tables = '[relay.r]\nline = "L9"\n[switch.s]\nline = "S-X"\nopen_at_s = 0.1\n[fault.f]\nline = "L2"\nat_s = 0\n'
    Path("study.toml").write_text(f'duration_s = 1\n[network]\nsource = "grid.json"\n{tables}')
    assert "no bus 'X'" in (error := emtlab("run", "study.toml")[2]) and "`emtlab network`" in error
    status, output, _ = emtlab("network", "study.toml")
    assert status == 0 and "switch.s.line" in output and "not drawn: relay.r" in output
    with Path("results/study-network/lines.csv").open() as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["L1", "L2"]
    assert len(json.loads(Path("results/study-network/summary.json").read_text())["machines"]) == 2
    with pytest.raises(InputError, match="a DYR file needs its RAW file"):
        network(two_sources(), "case.dyr")


def test_a_large_network_opens_near_its_study_and_finds_any_bus(tmp_path):
    ring = named_net([f"N{k}" for k in range(70)], [(k, (k + 1) % 70, None) for k in range(70)])
    ring.load["p_mw"] = 0.1
    ring.line["length_km"] = 1.0
    with opened(network(study_of(ring, relay={"r": {"line": "N5-N6"}})).save(tmp_path) / "report.html") as page:
        labels = page.locator(".diagram > svg > text")
        assert {"Relay r", "N5", "N6"} <= {*labels.all_text_contents()} and labels.count() <= 33
        page.fill(".diagram input", "N40")
        assert {"N39", "N40", "N41"} <= {*labels.all_text_contents()} and "N5" not in labels.all_text_contents()
        page.fill(".filter >> nth=1", "N69-")
        assert page.locator(".long >> nth=1").locator("tr:visible").count() == 2


@pytest.mark.parametrize("side", [6, 20])
def test_the_automatic_layout_finds_a_square_mesh(side):
    buses = np.arange(side**2).reshape(side, side)
    ends = np.vstack([np.column_stack([each[:-1].ravel(), each[1:].ravel()]) for each in (buses, buses.T)])
    places = by_topology(side**2, ends)
    drawn, true = pdist(np.c_[places.real, places.imag]), pdist(np.c_[np.divmod(buses.ravel(), side)])
    assert np.corrcoef(drawn, true)[0, 1] > 0.99 and drawn.min() > 0.5


def test_no_two_buses_share_a_place_with_islands_twins_or_missing_coordinates():
    ends = np.array([[0, 1], [1, 2], [1, 3], [1, 4], [5, 6]])
    given_xy = [[0, 0], [10, 0], [10, 0], None, None, [20, 5], [30, 5], None]
    for places in by_topology(8, ends), by_coordinates(given_xy, ends):
        assert pdist(np.c_[places.real, places.imag]).min() > 0.15
    assert np.angle(places[1] - places[0]) == pytest.approx(0)
    assert by_coordinates([[0, 0]] * 8, ends) is None
