"""CT and CVT, anti-aliasing filter, decimation, noise and ADC, in that order."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from devices.instruments.ct import CtData, CurrentTransformer, transformed_a
from devices.instruments.cvt import Suppression, cvt_filter
from devices.instruments.filters import Cascade, butterworth, filtered
from devices.instruments.sampling import SampleClock, quantised, step_of
from emt.kernel import Complexes, Floats, Row, Rows, compiled, inline
from emt.lanes import LANES, Lanes, lanes_of, load, store
from emt.timing import Timing

INPUT = np.dtype([("last", *LANES), ("noise", "f8"), ("full_scale", "f8"), ("half_range", "f8")], align=True)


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


@inline
def _sample(adc: Row, now: Lanes, late: float, samples: Floats, n: int) -> None:
    """Three channels, `late` of a step ago. The `samples` hold standard normal numbers until then."""
    values = now + late * (load(adc.last) - now)
    for phase in range(3):
        samples[phase, n] = quantised(values[phase] + adc.noise * samples[phase, n], adc.full_scale, adc.half_range)


@compiled
def _measure(
    parts: tuple[Rows, Rows, Rows, Rows],
    primary: tuple[Floats, ...],
    scale: float,
    first_step: int,
    first_sample: int,
    steps_per_sample: float,
    samples: Floats,
) -> None:
    cores, voltage_filter, current_filter, adcs = parts
    va, vb, vc, ia, ib, ic = primary
    count = samples.shape[1]
    taken = 0
    due = step_of(first_sample, steps_per_sample)
    for n in range(len(va)):
        voltages_v = filtered(voltage_filter, scale * lanes_of(va[n], vb[n], vc[n]))
        a = transformed_a(cores[0], scale * ia[n])
        b = transformed_a(cores[1], scale * ib[n])
        c = transformed_a(cores[2], scale * ic[n])
        currents_a = filtered(current_filter, lanes_of(a, b, c))
        while taken < count and (due <= first_step + n or n == len(va) - 1):
            late = first_step + n - (first_sample + taken) * steps_per_sample
            _sample(adcs[0], voltages_v, late, samples[:3], taken)
            _sample(adcs[1], currents_a, late, samples[3:], taken)
            taken += 1
            due = step_of(first_sample + taken, steps_per_sample)
        store(adcs[0].last, voltages_v)
        store(adcs[1].last, currents_a)


class MeasuringChain:
    """Takes three primary voltages and three currents at every step, and gives a relay's samples.

    It starts at `first_step`, in the steady state of the six `phasors`.
    """

    def __init__(self, data: ChainData, timing: Timing, phasors: Complexes, first_step: int = 0) -> None:
        voltages, currents = np.split(phasors * timing.z**first_step, 2)
        anti_aliasing = [butterworth(data.filter_order, data.filter_cutoff_hz)]
        cvt = [cvt_filter(data.cvt, data.cvt_capacitance_f, timing.omega_rad_s)] if data.cvt else []
        adcs = np.zeros(2, INPUT)
        adcs["noise"] = data.noise_v, data.noise_a
        adcs["full_scale"] = data.full_scale_v, data.full_scale_a
        adcs["half_range"] = 2 ** (data.adc_bits - 1)
        self._parts = (
            CurrentTransformer(data.ct, timing, currents).cores,
            Cascade(cvt + anti_aliasing, timing, voltages).sections,
            Cascade(anti_aliasing, timing, currents).sections,
            adcs,
        )
        self._clock = SampleClock(data.rate_hz, timing.step_s, first_step)
        self._random = np.random.default_rng(data.noise_seed) if data.noise_v or data.noise_a else None

    def process(self, primary: Iterable[Floats], scale: float = 1.0) -> tuple[Floats, Floats]:
        """The times of the samples that this block completes, and their volts and amperes by (sample, channel).

        `primary` has an array of steps for each channel, which `scale` turns into volts or amperes.
        """
        channels = tuple(np.ascontiguousarray(channel, float) for channel in primary)
        (steps,) = {len(channel) for channel in channels}
        clock = self._clock
        first = clock.next_step, clock.next_sample
        t_s = clock.advance(steps)
        samples = self._random.standard_normal((len(t_s), 6)).T.copy() if self._random else np.zeros((6, len(t_s)))
        _measure(self._parts, channels, scale, *first, clock.steps_per_sample, samples)
        return t_s, samples.T
