"""The papers' test systems, as pandapower networks that a study can name."""

import cmath
import math
from collections.abc import Callable

import pandapower as pp

# A tenth of the paper's printed values, which are ten times too large for its own Table I.
ZHOU_OHM_PER_KM, ZHOU_ZERO_OHM_PER_KM, ZHOU_KM = 0.0195 + 0.33425j, 0.2638 + 1.127j, 200.0


def zhou_138kv(short_circuit_mva: float = 6500.0) -> pp.pandapowerNet:
    """Two 200 km lines between sources whose EMFs are 20° apart.

    The paper gives no capacitance, source X/R or source zero sequence. They are 13 and 8 nF/km, 10, and Z0 = Z1.
    """
    net = pp.create_empty_network("Zhou's 138 kV double line", f_hz=60, sn_mva=100)
    source_ohm, c_nf_per_km = (0.1 + 1j) / abs(0.1 + 1j) * 138**2 / short_circuit_mva, 13.0
    # An ext_grid is given by its terminal voltage. The two ends' mean and difference each meet a voltage divider.
    charging_s = 2j * math.pi * 60 * c_nf_per_km * 1e-9 * ZHOU_KM
    mean_pu = (cmath.rect(1, math.radians(20)) + 1) / 2 / (1 + source_ohm * charging_s)
    half_pu = (
        (cmath.rect(1, math.radians(20)) - 1) / 2 / (1 + source_ohm * (charging_s + 4 / (ZHOU_OHM_PER_KM * ZHOU_KM)))
    )
    for name, terminal_pu in ("S", mean_pu + half_pu), ("R", mean_pu - half_pu):
        bus, degrees = pp.create_bus(net, 138, name), math.degrees(cmath.phase(terminal_pu))
        pp.create_ext_grid(
            net, bus, abs(terminal_pu), degrees, s_sc_max_mva=short_circuit_mva, rx_max=0.1, x0x_max=1, r0x0_max=0.1
        )
    zero = {"r0_ohm_per_km": ZHOU_ZERO_OHM_PER_KM.real, "x0_ohm_per_km": ZHOU_ZERO_OHM_PER_KM.imag, "c0_nf_per_km": 8.0}
    for name in "line1", "line2":
        pp.create_line_from_parameters(
            net, 0, 1, ZHOU_KM, ZHOU_OHM_PER_KM.real, ZHOU_OHM_PER_KM.imag, c_nf_per_km, 1, name, **zero
        )
    return net


TEST_SYSTEMS: dict[str, Callable[[], pp.pandapowerNet]] = {"zhou-138kv": zhou_138kv}
