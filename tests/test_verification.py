import pytest

from tests.tools import need
from verification import CHECKS

QUICK = [check for check in CHECKS if check.quick]


@pytest.mark.parametrize("check", QUICK, ids=[f"{c.measure.__name__}{c.arguments[:1] or ''}" for c in QUICK])
def test_figures_hold(check):
    if check.needs:
        need(check.needs)
    if check.lacks:
        pytest.skip(f"{check.lacks} is absent")
    figures = check.figures()
    assert figures
    assert [figure for figure in figures if not figure.holds] == []
