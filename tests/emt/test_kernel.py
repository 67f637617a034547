import subprocess
import sys

import numpy as np
import pytest

from emt.circuit import Circuit
from emt.device import Device
from emt.elements.companion import Series
from emt.elements.source import Source
from emt.kernel import step_kernel
from emt.simulation import Simulation

PROGRAM = """
import numpy as np
from helper import value
from emt.circuit import Circuit
from emt.device import Device, Signal
from emt.kernel import announcing_compilation, step_kernel
from emt.simulation import Simulation

@step_kernel(np.dtype([("output", "f8")], align=True))
def step(rows, clock, state, injected):
    for row in rows:
        row.output = value()

class Constant(Device):
    kernel = step

circuit = Circuit(60, 50e-6)
circuit.node("node")
device = circuit.add(Constant("constant"))
with announcing_compilation():
    print(Simulation(circuit, [Signal(device, "output")]).advance(1)[0, 0], len(step.machine_code.stats.cache_hits))
"""
HELPER = "from emt.kernel import inline\nfrom constants import GAIN\n@inline\ndef value():\n    return GAIN * {}\n"


def test_a_kernel_is_cached_until_anything_it_uses_changes(tmp_path):
    def run(gain, factor):
        (tmp_path / "constants.py").write_text(f"GAIN = {gain}")
        (tmp_path / "helper.py").write_text(HELPER.format(factor))
        done = subprocess.run(
            [sys.executable, "-B", "program.py"], cwd=tmp_path, text=True, capture_output=True, check=True
        )
        value, hits = done.stdout.split()
        assert done.stderr.count("Compiling the kernels") == 1 - int(hits)
        return [value, hits]

    (tmp_path / "program.py").write_text(PROGRAM)
    assert run(1.0, 2) == ["2.0", "0"]
    assert run(1.0, 2) == ["2.0", "1"]
    assert run(1.0, 3) == ["3.0", "0"]
    assert run(2.0, 3) == ["6.0", "0"]


@pytest.mark.parametrize("kind", ["?", "i4", "f8"])
def test_a_switching_kernels_flag_may_be_any_number(kind):
    @step_kernel(np.dtype([("at_s", "f8"), ("closed", kind)], align=True), switching=True)
    def close_on_time(rows, clock, state, injected):
        for row in rows:
            if clock.t_s >= row.at_s and not row.closed:
                row.closed = clock.switched = True

    class Load(Device):
        kernel = close_on_time

        def setup(self, rows, layout):
            rows["at_s"] = 1e-3

        def conductance(self, rows, timing):
            return np.array([[1.0 * rows["closed"][0]]])

    circuit = Circuit(60, 50e-6)
    bus = circuit.bus("bus")
    circuit.add(Source("source", bus, Series(r_ohm=1.0), 1.0))
    circuit.add(Load("load", bus[:1]))
    simulation = Simulation(circuit, [bus[0], bus[1]])
    loaded_v, free_v = np.abs(simulation.advance(800)[400:]).max(axis=0)
    assert loaded_v == pytest.approx(free_v / 2, rel=1e-3)
    assert [(round(each.t_s, 4), each.closed) for each in simulation.switchings] == [(1e-3, True)]
