"""A line between two sources, in per unit, and a relay fed with samples made from its phasors."""

from dataclasses import replace

import numpy as np

from protection.detectors import DETECTORS
from protection.relay import DistanceRelay
from protection.scheme import Scheme
from protection.settings import RelaySettings, Zone
from tests.tools import POSITIVE
from verification.check import TO_PHASES
from verification.fault_currents import sequence_currents

LINE, LINE_ZERO, SOURCE = 0.1 + 0.9j, 0.6 + 2.7j, 0.02 + 0.3j  # the first is Khodaparast's
ZONES = Zone(0.8 * LINE, 0), Zone(1.0 * LINE, 0.3), Zone(1.2 * LINE, 1.0)


class Bench:
    def __init__(self, frequency_hz=60, per_cycle=32, duration_s=2.1, **settings):
        plain = RelaySettings(frequency_hz, per_cycle, 1.0, LINE, LINE_ZERO, ZONES, 0.01, 0.03, 0.5, 0.3, 0.3)
        self.settings = replace(plain, **settings)
        self.t_s = np.arange(round(duration_s * plain.rate_hz)) / plain.rate_hz

    def samples(self, *phasors, turn_hz=0):
        """Each is a set of three RMS phasors, or one for each sample."""
        turn = np.sqrt(2) * np.exp(2j * np.pi * (self.settings.frequency_hz + turn_hz) * self.t_s)[:, None]
        return np.hstack([(each * turn).real for each in phasors])

    def radial_fault(self, kind, position, until_s=9.0, r_ohm=0):
        """From 0.1 s on, fed through SOURCE."""
        currents = sequence_currents(kind, 1, SOURCE + position * LINE, SOURCE + position * LINE_ZERO, r_ohm)
        currents = ((self.t_s >= 0.1) & (until_s > self.t_s))[:, None] * (TO_PHASES @ currents)
        return self.samples(POSITIVE - SOURCE * currents, currents)

    def swing(self, angle_rad, fault_at_s=9.0, phases="ABC", source=SOURCE, turn_hz=0, ripple_pu=0):
        """Both ends' samples. The phases are uncoupled, and a fault earths them at 60 % of the line.

        `ripple_pu` makes the fault's feed swing at 1 Hz, as a parallel line would.
        """
        sending = np.outer(np.exp(1j * angle_rad) * np.ones(len(self.t_s)), POSITIVE)
        faulted, through = np.outer(self.t_s >= fault_at_s, [each in phases for each in "ABC"]), LINE + 2 * source
        sending = sending * (1 + faulted * ripple_pu * np.sin(2 * np.pi * (self.t_s[:, None] - fault_at_s)))
        near = np.where(faulted, sending / (source + 0.6 * LINE), (sending - POSITIVE) / through)
        far = np.where(faulted, POSITIVE / (source + 0.4 * LINE), (POSITIVE - sending) / through)
        return self.samples(sending - source * near, near, POSITIVE - source * far, far, turn_hz=turn_hz)

    def ramp_rad(self, slip_hz, start_deg=20):
        return np.radians(start_deg) + 2 * np.pi * slip_hz * np.maximum(self.t_s - 0.2, 0)

    def run(self, samples, blocking=None, release=(), cuts=(), zones=(1, 2, 3), out_of_step="none", given=None):
        made = {name: DETECTORS[name](self.settings, given) for name in (blocking, *release) if name}
        scheme = Scheme(self.settings, made.get(blocking), [made[name] for name in release], zones)
        relay = DistanceRelay(self.settings, scheme, out_of_step)
        blocks = zip(np.split(self.t_s[: len(samples)], cuts), np.split(samples, cuts), strict=True)
        parts = [part for t_s, block in blocks if (part := relay.process(t_s, block[:, :6], block[:, 6:]))]
        return relay, {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def watch(self, samples, name, **options):
        """One detector, in every role that it has."""
        finds = DETECTORS[name].finds
        return self.run(samples, name if "swing" in finds else None, [name] * ("fault" in finds), **options)


def first_s(relay, event):
    return next((each.t_s for each in relay.events if each.event == event), None)


def flagged(signals, part):
    return np.any([values for key, values in signals.items() if part in key], axis=0)
