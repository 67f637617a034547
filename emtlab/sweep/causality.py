"""A sweep gives a detector each record whole, so a user's is first tested for looking ahead."""

import numpy as np

from protection.detectors import DETECTORS
from protection.relay import DistanceRelay
from protection.scheme import Scheme
from protection.settings import RelaySettings, Zone

LINE_OHM = 4 + 40j
ZONES = tuple(Zone(share * LINE_OHM, 0.0) for share in (0.8, 1.2, 1.5))
SETTINGS = RelaySettings(
    frequency_hz=60,
    samples_per_cycle=32,
    nominal_v=130e3,
    line_ohm=LINE_OHM,
    line_zero_ohm=3 * LINE_OHM,
    zones=ZONES,
    min_current_a=50,
    memory_s=0.03,
    max_load_a=1000,
    source_ohm=10,
    remote_source_ohm=10,
)


def objection(name: str) -> str | None:
    """Feeds it a slip and a fault twice, whole and in small pieces, and says what is wrong if the answers differ."""
    t_s = np.arange(1500) / SETTINGS.rate_hz
    sending_v = SETTINGS.nominal_v * np.exp(1j * (0.3 + 4 * np.maximum(t_s - 0.15, 0)))
    current_a = np.where(t_s < 0.6, (sending_v - SETTINGS.nominal_v) / (1.5 * LINE_OHM), sending_v / (0.75 * LINE_OHM))
    turn = np.sqrt(2) * np.exp(2j * np.pi * (60 * t_s[:, None] - np.arange(3) / 3))
    relay_v = sending_v - LINE_OHM / 4 * current_a
    samples = np.hstack([(phasor[:, None] * turn).real for phasor in (relay_v, current_a)])
    answers = []
    for pieces in 1, 150:
        detector = DETECTORS[name](SETTINGS)
        blocks_swings = "swing" in detector.finds
        scheme = Scheme(SETTINGS, detector, []) if blocks_swings else Scheme(SETTINGS, None, [detector])
        relay = DistanceRelay(SETTINGS, scheme)
        parts = []
        for times_s, block in zip(np.split(t_s, pieces), np.split(samples, pieces), strict=True):
            if part := relay.process(times_s, block, block):
                parts.append(part)
        if detector.failure:
            return detector.failure
        keys = [key for key in parts[0] if key.startswith(f"{name}.")]
        signals = [np.concatenate([part[key] for part in parts]) for key in keys]
        answers.append(np.array(signals, float))
    whole, pieced = answers
    if not np.allclose(whole, pieced, rtol=1e-6, atol=1e-6 * np.abs(whole[0]).max()):
        return "its answer depends on where the blocks end, so it looks ahead or forgets its past between blocks"
    return None
