"""What the compiled elements are made of."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core import event
from scipy import signal

import protection
from protection.detectors import DETECTORS
from protection.loops import LOOPS, has, in_loop, loops_within, opposite, to_loops
from protection.phasor import Dft
from protection.stepwise import direction
from tests.protection.bench import Bench

PROGRAM = """
import numpy as np
from protection.phasor import Dft
print(abs(Dft(1, 8, 1).process(np.arange(8) / 8, np.cos(np.arange(8) * np.pi / 4)[:, None])[-1, 0]))
"""


def test_a_changed_helper_is_never_run_from_the_cache(tmp_path):
    def run():
        return float(subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path))

    copy = tmp_path / "protection"
    shutil.copytree(Path(protection.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    assert run() == pytest.approx(0.5**0.5)
    helpers = copy / "stepwise.py"
    text = helpers.read_text(encoding="utf-8")
    helpers.write_text(text.replace("return complex(math.cos(", "return 2 * complex(math.cos("), encoding="utf-8")
    assert run() == pytest.approx(2 * 0.5**0.5)


@pytest.mark.parametrize("secure", [True, False])
def test_no_block_or_setting_compiles_a_loop_again(secure):
    first = Bench(duration_s=0.2, secure=secure)
    first.run(first.radial_fault("AG", 0.5), "robust", ["current-angle", "wavelet"])
    other = Bench(50, 20, 0.2, secure=secure, resistive_reach_ohm=1, load_ohm=2, memory_s=0, phases="ACB")
    with event.install_recorder("numba:compile") as compilations:
        other.run(other.radial_fault("BC", 0.5), "robust", ["current-angle", "wavelet"], cuts=[20, 21, 23])
    assert not compilations.buffer


def test_sets_of_loops_agree_with_their_names():
    phases = np.array([1, 10j, -100])
    assert [in_loop(phases, loop, 7) for loop in range(6)] == to_loops(phases[None], 7)[0].tolist()
    assert [LOOPS[opposite(phase)] for phase in range(3)] == ["BC", "CA", "AB"]
    for members in range(8):
        letters = {"G", *(letter for phase, letter in enumerate("ABC") if has(members, phase))}
        assert [has(loops_within(members), loop) for loop in range(6)] == [set(name) <= letters for name in LOOPS]


def test_a_faded_memory_keeps_its_direction():
    assert direction(3e-250 + 4e-250j) == pytest.approx(0.6 + 0.8j)
    assert direction(0j) == 0


@pytest.mark.parametrize("taps", [[1, 0, -2], [0.5j, 1], [[1, 0], [2, -1], [0, 3]]])
@pytest.mark.parametrize("kind", [float, int, complex])
def test_a_detectors_filter_is_scipys_in_any_blocks(taps, kind):
    values = np.random.default_rng(1).integers(-9, 9, (40, 3)).astype(kind)
    detector = DETECTORS["wavelet"](Bench().settings)
    found = np.concatenate([detector.filtered("own", block, taps) for block in np.split(values, [1, 2, 17])])
    bank = [signal.lfilter(each[::-1], [1.0], values, axis=0) for each in np.atleast_2d(np.transpose(taps))]
    assert found == pytest.approx(np.stack(bank, axis=-1).squeeze())


def test_the_dft_refuses_samples_that_do_not_fit():
    with pytest.raises(ValueError, match="6 columns"):
        Dft(60, 32, 6).process(np.arange(5.0), np.zeros((5, 3)))
