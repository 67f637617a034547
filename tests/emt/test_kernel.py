import subprocess
import sys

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
