"""The time cursor in a browser, against closed forms and against the relay's own decisions."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emtlab import Result, replay
from tests.browser import move_cursor, opened
from tests.tools import LINE_OHM, LINE_ZERO_OHM, POSITIVE, study_of, two_sources, waves

SOURCE_OHM = 230**2 / 5000 * (0.1 + 1j) / abs(0.1 + 1j)
PHASE_KV = 230 / np.sqrt(3)
IDEAL = {"line": "L1", "trips": False, "cvt": "ideal", "ct_primary_a": 2000, "ct_saturation_v": 1e6, "vt_ratio": 2000}
QUADRILATERAL = {"characteristic": "quadrilateral", "earth_resistive_reach_ohm": 45, "zone3_offset_ohm": 8}
PLAIN = {"logic": "plain", "reverse_reach_ohm": 30}
RELAYS = {"mho": PLAIN, "quad": PLAIN | QUADRILATERAL, "secure": QUADRILATERAL}

# By (sample, zone, loop): whether the impedance is inside the drawn shape.
INSIDE = """number => {
    const view = cursor.views[number];
    const bitsOf = loop => outlinesOf(view.zones, loop)
        .reduce((bits, outline, zone) => bits | encloses(outline, loop.ohm) << zone, 0);
    return [...view.timesS.keys()].map(n => view.reading(n).loops.map(loop => loop ? bitsOf(loop) : 0));
}"""
DRAWN = """([number, name]) => {
    const {x, y} = cursor.views[number].plot.data.find(trace => trace.name === name);
    return [[...x], [...y]];
}"""


def cells(page, table, number=0):
    rows = page.locator(".relay-view").nth(number).locator(f".{table} tr").all_inner_texts()
    return {row.split("\t")[0]: row.replace("−", "-").split("\t")[1:] for row in rows[1:]}


def phasor(cell, unit):
    size, angle = re.fullmatch(rf"(\S+) {unit}(?: ∠ (\S+)°)?", cell).groups()
    return float(size) * np.exp(1j * np.radians(float(angle or 0)))


def ohm(row):
    return complex(*(float(cell.removesuffix(" Ω")) for cell in row[:2]))


def drawn(page, name, number=0):
    return np.array([1, 1j]) @ page.evaluate(DRAWN, [number, name])


def test_the_cursor_shows_a_faults_phasors_sequences_and_expanded_mho_on_either_side_of_the_instruments(tmp_path):
    net = two_sources(angle_deg=0, lines=("L1",))
    net.ext_grid = net.ext_grid.iloc[:1]
    fault = {"f": {"line": "L1", "type": "BC", "position": 0.5, "at_s": 0.05}}
    result = study_of(net, 0.25, fault=fault, relay={"r": IDEAL | {"memory_s": 100}}).run()
    positive_ka = PHASE_KV / (2 * SOURCE_OHM + LINE_OHM)
    with opened(result.save(tmp_path) / "report.html") as page:
        assert "picks up in 1, 2, 3" in cells(page, "loops")["BC"]  # it opens on the trip
        move_cursor(page, 0.03)
        assert phasor(cells(page, "phasors")["B"][0], "kV") == pytest.approx(PHASE_KV * POSITIVE[1], rel=2e-3)
        assert cells(page, "loops")["BC"][0] == "no current"

        move_cursor(page, 0.24)
        for side, volts, amps, per_kv, per_ka in ("primary", "kV", "kA", 1, 1), ("secondary", "V", "A", 0.5, 2.5):
            page.select_option("#side", side)
            values = cells(page, "phasors")
            expected = {
                "Positive": (PHASE_KV - SOURCE_OHM * positive_ka, positive_ka),
                "Negative": (SOURCE_OHM * positive_ka, -positive_ka),
                "Zero": (0, 0),
                "A": (PHASE_KV, 0),
            }
            for name, (kv, ka) in expected.items():
                assert phasor(values[name][0], volts) == pytest.approx(per_kv * kv, abs=0.3 * per_kv)
                assert phasor(values[name][1], amps) == pytest.approx(per_ka * ka, abs=0.01 * per_ka)
            per_ohm = per_kv / per_ka
            assert ohm(cells(page, "loops")["BC"]) == pytest.approx(per_ohm * LINE_OHM / 2, rel=3e-3)
            assert drawn(page, "Now")[0] == pytest.approx(per_ohm * LINE_OHM / 2, rel=3e-3)
            # With a full memory, the mho's diameter runs from its reach back to the source.
            reach_ohm = 0.8 * LINE_OHM
            radii_ohm = np.abs(drawn(page, "Zone 1 now") / per_ohm - (reach_ohm - SOURCE_OHM) / 2)
            assert radii_ohm == pytest.approx(abs(reach_ohm + SOURCE_OHM) / 2, rel=5e-3)
            assert f"R (Ω, {side})" in page.locator(".xtitle").all_text_contents()
            zone = page.locator("tr", has_text="delay 0 s").first.inner_text()
            assert f"{per_ohm * abs(reach_ohm):.4g} Ω" in zone and "80 % of the line" in zone
        assert drawn(page, "Line")[1] == pytest.approx(LINE_OHM / 5)

        page.fill("#instant", "0")
        page.click("#later")
        assert float(page.input_value("#instant")) == pytest.approx(0.05, abs=1e-4)
        timeline = page.locator(".nsewdrag").first
        box = timeline.bounding_box()
        timeline.click(position={"x": 0.6 * box["width"], "y": 5}, force=True)
        assert float(page.input_value("#instant")) == pytest.approx(0.15, abs=1e-3)
        assert page.locator(".now").first.bounding_box()["x"] == pytest.approx(box["x"] + 0.6 * box["width"], abs=2)


def test_inside_the_drawn_shape_is_where_the_relay_picks_up(tmp_path):
    """A plain relay has no supervision, so the two are the same. A secure one may hold a loop back."""
    faults = {
        "earth": {"line": "L1", "type": "AG", "resistance_ohm": 15, "at_s": 0.03, "out_after_s": 0.07},
        "behind": {"bus": "S", "type": "BCG", "resistance_ohm": 3, "at_s": 0.14, "clear_after_s": 0.05},
    }
    relays = {name: IDEAL | keys for name, keys in RELAYS.items()}
    swing = {"s": {"bus": "S", "at_s": 0.2, "slip_hz": 4.0}}
    result = study_of(two_sources(angle_deg=25), 0.42, fault=faults, relay=relays, source=swing).run()
    with opened(result.save(tmp_path) / "report.html") as page:
        assert page.locator("#outcome > p").count() <= 4 and page.locator(".diagram > svg .centre").count() == 2
        for number, name in enumerate(RELAYS):
            zones = np.arange(3 if name == "secure" else 4)[:, None]
            inside = np.array(page.evaluate(INSIDE, number))[:, None] >> zones & 1
            picked = result.relays[name].loops.to_numpy()[:, None, None] >> 6 * zones + np.arange(6) & 1
            assert picked.sum(axis=(0, 2)).min() > 30
            assert (picked > inside).sum() <= 2  # a drawn circle is a polygon
            assert name == "secure" or (inside > picked).sum() == 0

        edge = result.summary["relays"]["secure"]["at_trips"][0]
        page.locator(".relay-view").nth(2).scroll_into_view_if_needed()
        move_cursor(page, edge["t_s"])
        corners_ohm = np.array(edge["outline_ohm"]) @ [1, 1j]
        assert abs(corners_ohm[0].imag - corners_ohm[1].imag) > 1  # its top is tilted
        assert np.abs(drawn(page, "Zone 1 now", 2)[:, None] - corners_ohm).min(axis=0).max() < 0.01


def test_a_replay_has_the_cursor_too_and_keeps_an_acb_records_letters(tmp_path):
    t_s = np.arange(400) / 1920
    turning = POSITIVE[[0, 2, 1]]
    fault_ka = 3 * PHASE_KV * turning[1] / (3 * SOURCE_OHM + 0.3 * (2 * LINE_OHM + LINE_ZERO_OHM))
    currents_ka = np.outer(t_s > 0.08, [0, fault_ka, 0])
    samples = np.hstack([waves(PHASE_KV * turning - SOURCE_OHM * currents_ka, t_s), waves(currents_ka, t_s)])
    record = pd.DataFrame(samples, t_s, [f"{kind}{phase} (k{unit})" for kind, unit in ("vV", "iA") for phase in "abc"])
    values = {"r1_ohm": 4, "x1_ohm": 40, "r0_ohm": 25, "x0_ohm": 120}
    with opened(replay(record, values=values).save(tmp_path) / "report.html") as page:
        move_cursor(page, 0.2)
        loop = cells(page, "loops")["BG"]
        assert ohm(loop) == pytest.approx(0.3 * LINE_OHM, rel=2e-3) and loop[2] == "picks up in 1, 2, 3"
        assert phasor(cells(page, "phasors")["Positive"][1], "kA") == pytest.approx(fault_ka / 3 / turning[1], rel=3e-3)
        assert page.locator("option[value=secondary]").is_disabled()


def test_a_result_of_the_first_release_still_gets_its_plane_and_its_settings(tmp_path):
    result = Result.load(Path(__file__).parent.parent / "stored" / "format-1")
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    for name in result.summary["relays"]:
        assert f"Relay {name}: impedance" in page and f"Relay {name}: settings" in page
