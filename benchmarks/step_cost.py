"""The cost of a step of IEEE 39 with machines and controls at 50 µs, beside DPsim's.

The two take turns, so that a change in the machine's load falls on both. Set-up and compilation are not timed.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable

import pandapower as pp
import pandapower.networks

from emtlab import Network, Study
from emtlab.grid.formats.machine_table import machine_text, parse_machines
from emtlab.model.builder import Builder

STEP_US = 50.0
ROUNDS = 15
TARGET = 50.0


def us_per_step(advance: Callable[[int], object], steps: int) -> float:
    started = time.thread_time()
    advance(steps)
    return (time.thread_time() - started) / steps * 1e6


def main() -> int:
    try:
        import dpsimpy

        from benchmarks.dpsim_peer import Peer
    except ImportError:
        print('This benchmark needs DPsim: pip install -e ".[bench]"')
        return 2
    study = Study(network=Network(source="case39", machines="ieee39"), step_us=STEP_US, duration_s=1)
    ours = Builder(study).start().simulation
    net = pandapower.networks.case39()
    pp.runpp(net, numba=False)
    with tempfile.TemporaryDirectory() as logs:
        dpsimpy.Logger.set_log_dir(logs)
        peer = Peer(net, parse_machines(machine_text("ieee39")), STEP_US * 1e-6)
        rounds = [(us_per_step(ours.advance, 20_000), us_per_step(peer.advance, 1000)) for _ in range(ROUNDS)]
        if not (error_pu := peer.voltage_error_pu()) < 0.05:
            print(f"DPsim ended {error_pu:.3g} pu from the load flow, so its timing means nothing.")
            return 1

    ratios = sorted(theirs / own for own, theirs in rounds)
    own, theirs = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"emtlab {own:.2f} µs a step, DPsim {theirs:.1f} µs a step (medians of {ROUNDS} rounds)")
    print(f"Ratio {statistics.median(ratios):.1f}, from {ratios[0]:.1f} to {ratios[-1]:.1f}. The target is {TARGET:g}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
