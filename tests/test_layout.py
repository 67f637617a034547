import subprocess
import sys

HEAVY = {"control", "distributed", "jinja2", "loky", "numba", "pandapower", "pandas", "plotly", "scipy", "sympy"}


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "emtlab", "--help"], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert imported & HEAVY == set()
    assert "protection.relay" not in done.stderr and "emtlab.report.run_page" not in done.stderr
