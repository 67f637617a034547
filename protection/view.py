"""What the zones were looking at, as signals, so that a report can draw them as they stood at any sample."""

import numpy as np

from protection.blocks import Flags
from protection.journal import LOOP_ORDER, SAMPLE_ORDER, Signals
from protection.seen import Reading
from protection.settings import RelaySettings

PHASORS = "va_phasor_kv", "vb_phasor_kv", "vc_phasor_kv", "ia_phasor_ka", "ib_phasor_ka", "ic_phasor_ka"
TILTED = 1  # an `earth_shape`: the top of a quadrilateral follows the residual current
POLE_OPEN = 2  # the earth loops are mho circles, whatever their setting


def view_signals(settings: RelaySettings, reading: Reading, loops: Flags) -> Signals:
    """`loops` are those that pick up, by (sample, zone, loop). Single precision is enough to draw with."""
    columns = [*SAMPLE_ORDER[settings.phases], -1]
    phasors = (1e-3 * reading.phasors.T[columns]).astype(np.complex64)
    signals: Signals = dict(zip([*PHASORS, "polarising_kv"], phasors, strict=True))
    signals["earth_shape"] = np.where(reading.dead.any(axis=1), POLE_OPEN, TILTED * reading.earthed).astype(np.uint8)
    by_name = loops[:, :, LOOP_ORDER[settings.phases]].reshape(len(loops), -1)
    signals["loops"] = by_name @ (1 << np.arange(by_name.shape[1], dtype=np.int32))
    return signals
