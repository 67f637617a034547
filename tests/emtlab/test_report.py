import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emtlab import TwoMachines
from emtlab.report.thin import thin
from tests.browser import opened
from tests.tools import study_of, two_sources

NAME = "</script><b id=x>R&D</b>"


@given(st.integers(1, 50_000), st.integers(0, 2**32 - 1))
def test_thinning_keeps_the_peaks_the_ends_and_the_chosen_spans(count, seed):
    t_s, values = np.arange(count, dtype=float), np.random.default_rng(seed).normal(size=count)
    kept = thin(t_s, values, 400, [(100, 150)])
    assert {0, count - 1, values.argmin(), values.argmax(), *range(100, min(150, count))} <= {*kept}
    assert len(kept) <= 460 and np.all(np.diff(kept) > 0)


def test_in_a_browser_it_draws_offline_zooms_together_and_keeps_names_as_text(tmp_path):
    tables = {
        "fault": {NAME: {"line": "L1", "type": "AG", "at_s": 0.05}},
        "relay": {NAME: {"line": "L1", "blocking": "current-angle"}},
        "upfc": {NAME: {"line": "L2", "position": 0.5}},
        "meter": {NAME: {"bus": "R"}},
    }
    report = study_of(two_sources(), title=NAME, **tables).run().save(tmp_path) / "report.html"
    with opened(report) as page:
        page.wait_for_function("timed.length == 6")

        assert page.inner_text("h1") == NAME and f"Relay {NAME} at bus S" in page.inner_text("#outcome")
        assert page.locator("#x").count() == 0 and page.locator(".chart:has(.scatterlayer path)").count() == 7
        assert f"Relay {NAME}: block" in page.locator(".ytick").all_text_contents()
        labels = " ".join(page.locator(".infolayer").all_text_contents())
        assert all(
            unit in labels for unit in ("(s)", "(Ω, primary)", "(rad)", "(kV)", "(kA)", "(°)", "(MW, Mvar)", "(pu)")
        )
        page.evaluate("() => { Plotly.relayout(timed[1], {'xaxis.range': [0.04, 0.08]}) }")
        page.wait_for_function("timed.every(plot => plot.layout.xaxis.range[1] == 0.08)")


def test_a_notebook_gets_the_plots(tmp_path):
    framed = TwoMachines().run()._repr_html_()
    (tmp_path / "cell.html").write_text(
        f'<meta charset="utf-8"><link rel="icon" href="data:,">{framed}', encoding="utf-8"
    )
    with opened(tmp_path / "cell.html", framed=True) as page:
        assert "blocked for a swing" in page.locator("#outcome").inner_text()
        page.click("a[href='#assumptions']")
        assert page.evaluate("[location.href, scrollY > 0]") == ["about:srcdoc", True]
