"""What the zones were looking at, as signals, so that a report can draw them as they stood at any sample."""

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Complexes, Counts, Flags
from protection.compiled import compiled
from protection.journal import LOOP_ORDER, SAMPLE_ORDER, Signals
from protection.seen import Reading
from protection.stepwise import by_column, scaled

PHASORS = "va_phasor_kv", "vb_phasor_kv", "vc_phasor_kv", "ia_phasor_ka", "ib_phasor_ka", "ic_phasor_ka"
TILTED = 1  # an `earth_shape`: the top of a quadrilateral follows the residual current
POLE_OPEN = 2  # the earth loops are mho circles, whatever their setting
BY_NAME = {phases: (np.array([*order, 6]), np.array(LOOP_ORDER[phases])) for phases, order in SAMPLE_ORDER.items()}


@compiled
def _pack(
    orders: tuple[Counts, Counts],
    given: tuple[Complexes, Flags, Flags, Flags],
    kilo: NDArray[np.complex64],
    earth_shape: NDArray[np.uint8],
    bits: NDArray[np.int32],
) -> None:
    phasor_order, loop_order = orders
    phasors, dead, earthed, loops = given
    for column in range(len(kilo)):
        for n in range(len(bits)):
            kilo[column, n] = scaled(1e-3, phasors[phasor_order[column], n])
    for n in range(len(bits)):
        earth_shape[n] = POLE_OPEN if dead[0, n] | dead[1, n] | dead[2, n] else TILTED * earthed[n]
    for zone in range(loops.shape[1]):
        for loop in range(6):
            for n in range(len(bits)):
                bits[n] |= loops[loop_order[loop], zone, n] << (6 * zone + loop)


def view_signals(phases: str, reading: Reading, loops: Flags) -> Signals:
    """`loops` are those that pick up, by (sample, zone, loop). Single precision is enough to draw with."""
    kilo = np.empty((7, len(loops)), np.complex64)
    earth_shape = np.empty(len(loops), np.uint8)
    bits = np.zeros(len(loops), np.int32)
    given = reading.phasors.T, reading.dead.T, reading.earthed, by_column(loops, bool)
    _pack(BY_NAME[phases], given, kilo, earth_shape, bits)
    return dict(zip([*PHASORS, "polarising_kv"], kilo, strict=True)) | {"earth_shape": earth_shape, "loops": bits}
