import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.instruments.chain import ChainData, MeasuringChain
from devices.instruments.ct import CtData, CurrentTransformer
from devices.instruments.sampling import quantised
from emt.timing import Timing
from tests.tools import OMEGA, POSITIVE
from verification.check import fit_phasors

PHASORS = np.r_[2e5 * POSITIVE, 1e3 * np.exp(-0.4j) * POSITIVE]


def chain(step_s, cvt="active", bits=16):
    data = ChainData(CtData(400, 800, 2 + 0.5j), cvt, 1e-7, 3, 480, 1920, bits, 5e5, 4e4)
    return MeasuringChain(data, Timing(60, step_s), PHASORS)


def steady(step_s, steps, phasors=PHASORS, frequency_hz=60):
    return np.outer(np.exp(2j * np.pi * frequency_hz * step_s * np.arange(steps)), phasors).real


@pytest.mark.parametrize("step_s", [1 / 30720, 50e-6])
def test_it_starts_flat_and_lags_as_a_butterworth_does(step_s):
    t_s, samples = chain(step_s, bits=32).process(steady(step_s, 4000).T)
    assert t_s == pytest.approx(np.arange(len(t_s)) / 1920)
    p = 1j * 60 / 480
    expected = np.outer(np.exp(1j * OMEGA * t_s), PHASORS / (p**3 + 2 * p**2 + 2 * p + 1)).real
    assert samples / np.abs(PHASORS) == pytest.approx(expected / np.abs(PHASORS), abs=1e-3)  # the CVT's ratio error
    assert samples[32:] / np.abs(PHASORS) == pytest.approx(samples[:-32] / np.abs(PHASORS), abs=5e-5)


def test_the_filter_keeps_the_31st_harmonic_from_passing_as_the_fundamental():
    t_s, samples = chain(1 / 30720, cvt=None).process(steady(1 / 30720, 4000, frequency_hz=1860).T)
    assert np.abs(fit_phasors(t_s, samples) / PHASORS) == pytest.approx((480 / 1860) ** 3, rel=0.05)


@given(st.lists(st.integers(1, 1999), max_size=12, unique=True), st.sampled_from([1 / 30720, 50e-6]))
def test_blocks_do_not_change_the_samples(cuts, step_s):
    primary = steady(step_s, 2000) + np.linspace(0, 4e4, 2000)[:, None]  # the CT saturates
    whole, pieces = chain(step_s).process(primary.T), chain(step_s)
    t_s, samples = zip(*(pieces.process(block.T) for block in np.split(primary, sorted(cuts))), strict=True)
    assert np.array_equal(np.concatenate(t_s), whole[0])
    assert np.array_equal(np.concatenate(samples), whole[1])


def test_remanence_brings_saturation_forward():
    direct_a = np.full((3000, 1), 400 * 50.0)  # 100 V across the burden, so the flux is a ramp

    def saturation_s(remanence_pu):
        ct = CurrentTransformer(CtData(400, 800, 2, remanence_pu=remanence_pu), Timing(60, 2e-5), np.zeros(1))
        return np.argmax(ct.process(direct_a)[:, 0] < 400 * 25) * 2e-5

    assert saturation_s(0) - saturation_s(0.6) == pytest.approx(0.6 * 800 * np.sqrt(2) / OMEGA / 100, abs=4e-5)


def test_the_adc_rounds_and_clips():
    assert [quantised(value, 128.0, 128.0) for value in (0.49, 0.51, -300.0, 300.0)] == [0, 1, -128, 127]
