"""What the zones were looking at, as signals, so that a report can draw them as they stood at any sample."""

import numpy as np

from protection.blocks import Flags
from protection.distance import Reading
from protection.journal import LOOP_ORDER, PHASE_ORDER, Signals
from protection.settings import RelaySettings

PHASORS = "va_phasor_kv", "vb_phasor_kv", "vc_phasor_kv", "ia_phasor_ka", "ib_phasor_ka", "ic_phasor_ka"
TILTED = 1  # an `earth_shape`: the top of a quadrilateral follows the residual current
POLE_OPEN = 2  # the earth loops are mho circles, whatever their setting


def view_signals(settings: RelaySettings, reading: Reading, loops: Flags) -> Signals:
    """`loops` are those that pick up, by (sample, zone, loop). Single precision is enough to draw with."""
    seen = reading.quantities
    compensated_a = seen.current_a[:, :3]
    residual_a = compensated_a.sum(axis=1, keepdims=True) / (1 + 3 * settings.k0)
    phases_a = compensated_a - settings.k0 * residual_a
    order = PHASE_ORDER[settings.phases]
    columns = 1e-3 * np.hstack([seen.voltage_v[:, order], phases_a[:, order], seen.polarising_v[:, :1]])
    signals: Signals = dict(zip([*PHASORS, "polarising_kv"], columns.T.astype(np.complex64), strict=True))

    tilted = seen.reference_a[:, 0] != seen.current_a[:, 0]
    signals["earth_shape"] = np.where(reading.dead.any(axis=1), POLE_OPEN, TILTED * tilted).astype(np.uint8)
    by_name = loops[:, :, LOOP_ORDER[settings.phases]].reshape(len(loops), -1)
    signals["loops"] = by_name @ (1 << np.arange(by_name.shape[1], dtype=np.int32))
    return signals
