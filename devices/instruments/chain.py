"""CT and CVT, anti-aliasing filter, decimation, noise and ADC, in that order."""

from dataclasses import dataclass

import numpy as np

from devices.instruments.ct import CtData, CurrentTransformer
from devices.instruments.cvt import Suppression, cvt_filter
from devices.instruments.filters import Cascade, butterworth
from devices.instruments.sampling import Decimator, quantise
from emt.kernel import Complexes, Floats
from emt.timing import Timing


@dataclass(frozen=True)
class ChainData:
    ct: CtData
    cvt: Suppression | None  # None: an ideal voltage transformer
    cvt_capacitance_f: float
    filter_order: int
    filter_cutoff_hz: float
    rate_hz: float
    adc_bits: int
    full_scale_v: float  # primary peak values
    full_scale_a: float
    noise_v: float = 0.0  # RMS, added to each sample
    noise_a: float = 0.0
    noise_seed: tuple[int, ...] = (0,)


class MeasuringChain:
    """Takes three primary voltages and three currents at every step, and gives a relay's samples in the same units.

    It starts at `first_step`, in the steady state of the six `phasors`.
    """

    def __init__(self, data: ChainData, timing: Timing, phasors: Complexes, first_step: int = 0) -> None:
        voltages, currents = np.split(phasors * timing.z**first_step, 2)
        anti_aliasing = [butterworth(data.filter_order, data.filter_cutoff_hz)]
        cvt = [cvt_filter(data.cvt, data.cvt_capacitance_f, timing.omega_rad_s)] if data.cvt else []
        self._ct = CurrentTransformer(data.ct, timing, currents)
        self._voltage_filter = Cascade(cvt + anti_aliasing, timing, voltages)
        self._current_filter = Cascade(anti_aliasing, timing, currents)
        self._voltage_decimator = Decimator(data.rate_hz, timing.step_s, first_step, channels=3)
        self._current_decimator = Decimator(data.rate_hz, timing.step_s, first_step, channels=3)
        self._full_scale = np.repeat([data.full_scale_v, data.full_scale_a], 3)
        self._bits = data.adc_bits
        self._noise = np.repeat([data.noise_v, data.noise_a], 3)
        self._random = np.random.default_rng(data.noise_seed)

    def process(self, primary: Floats) -> tuple[Floats, Floats]:
        """The times and values of the samples that this block completes."""
        voltages_v = self._voltage_filter.process(primary[:, :3])
        currents_a = self._current_filter.process(self._ct.process(primary[:, 3:]))
        t_s, samples_v = self._voltage_decimator.process(voltages_v)
        _, samples_a = self._current_decimator.process(currents_a)
        samples = np.concatenate([samples_v, samples_a], axis=1)
        if self._noise.any():
            samples += self._noise * np.asfortranarray(self._random.standard_normal(samples.shape))
        return t_s, quantise(samples, self._full_scale, self._bits)
