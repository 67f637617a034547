"""The test systems, as pandapower networks that a study can name."""

import cmath
import math
from collections.abc import Callable

import pandapower as pp
import pandapower.networks

from emtlab.grid.corridors import CORRIDORS
from emtlab.grid.empty import empty_network

# A tenth of the paper's printed values, which are ten times too large for its own Table I.
ZHOU_OHM_PER_KM = 0.0195 + 0.33425j
ZHOU_ZERO_OHM_PER_KM = 0.2638 + 1.127j
ZHOU_KM = 200.0
IEEE39_PLANTS_MVA = {33: 800, 34: 600, 37: 700}  # by bus: the ratings of the machines that they replace


def zhou_138kv(short_circuit_mva: float = 6500.0) -> pp.pandapowerNet:
    """Two 200 km lines between sources whose EMFs are 20° apart.

    The paper gives no capacitance, source X/R or source zero sequence. They are 13 and 8 nF/km, 10, and Z0 = Z1.
    """
    net = empty_network("Zhou's 138 kV double line", frequency_hz=60, base_mva=100)
    source_ohm = (0.1 + 1j) / abs(0.1 + 1j) * 138**2 / short_circuit_mva
    c_nf_per_km = 13.0
    # An ext_grid is given by its terminal voltage. The two ends' mean and difference each meet a voltage divider.
    charging_s = 2j * math.pi * 60 * c_nf_per_km * 1e-9 * ZHOU_KM
    sending_pu = cmath.rect(1, math.radians(20))
    mean_pu = (sending_pu + 1) / 2 / (1 + source_ohm * charging_s)
    half_pu = (sending_pu - 1) / 2 / (1 + source_ohm * (charging_s + 4 / (ZHOU_OHM_PER_KM * ZHOU_KM)))
    for name, terminal_pu in ("S", mean_pu + half_pu), ("R", mean_pu - half_pu):
        bus = pp.create_bus(net, 138, name)
        degrees = math.degrees(cmath.phase(terminal_pu))
        _grid(net, bus, abs(terminal_pu), degrees, short_circuit_mva)
    zero = {"r0_ohm_per_km": ZHOU_ZERO_OHM_PER_KM.real, "x0_ohm_per_km": ZHOU_ZERO_OHM_PER_KM.imag, "c0_nf_per_km": 8.0}
    for name in "line1", "line2":
        pp.create_line_from_parameters(
            net,
            0,
            1,
            length_km=ZHOU_KM,
            r_ohm_per_km=ZHOU_OHM_PER_KM.real,
            x_ohm_per_km=ZHOU_OHM_PER_KM.imag,
            c_nf_per_km=c_nf_per_km,
            max_i_ka=1,
            name=name,
            **zero,
        )
    return net


def _grid(net: pp.pandapowerNet, bus: int, magnitude_pu: float, angle_deg: float, short_circuit_mva: float) -> None:
    pp.create_ext_grid(
        net, bus, magnitude_pu, angle_deg, s_sc_max_mva=short_circuit_mva, rx_max=0.1, x0x_max=1, r0x0_max=0.1
    )


def _overhead(net: pp.pandapowerNet, start: int, end: int, km: float, name: str) -> None:
    """A usual 230 kV line."""
    x_ohm = 0.48 * net.f_hz / 60
    zero = {"r0_ohm_per_km": 0.25, "x0_ohm_per_km": 1.4 * net.f_hz / 60, "c0_nf_per_km": 6.0}
    pp.create_line_from_parameters(
        net,
        start,
        end,
        length_km=km,
        r_ohm_per_km=0.05,
        x_ohm_per_km=x_ohm,
        c_nf_per_km=9.0,
        max_i_ka=1.0,
        name=name,
        **zero,
    )


def khodaparast_500kv() -> pp.pandapowerNet:
    """0.1 + j0.9 pu on 100 MVA, between imposed voltages 45° apart."""
    net = empty_network("Khodaparast's two machines", frequency_hz=60, base_mva=100)
    for name, angle_deg in ("S", 45), ("R", 0):
        _grid(net, pp.create_bus(net, 500, name), 1.0, angle_deg, 1e7)
    pp.create_line_from_parameters(
        net, 0, 1, length_km=1, r_ohm_per_km=250, x_ohm_per_km=2250, c_nf_per_km=0, max_i_ka=0.2, name="line"
    )
    return net


def psrc_like_230kv() -> pp.pandapowerNet:
    """The layout of Hashemi's fig. 3, whose data are not given: all values here are ours.

    The grid is at A, two lines run to B, and a third on to C with its generator. A radial feeder leaves B for D.
    """
    net = empty_network("A PSRC-like system", frequency_hz=60, base_mva=100)
    a, b, c, d = (pp.create_bus(net, 230, name) for name in "ABCD")
    _grid(net, a, 1.0, 0, 3000)
    for start, end, km, name in (a, b, 72, "upper"), (a, b, 72, "lower"), (b, c, 72, "plant"), (b, d, 40, "radial"):
        _overhead(net, start, end, km, name)
    generator = pp.create_bus(net, 24, "G")
    pp.create_gen(net, generator, p_mw=500, vm_pu=1.03, sn_mva=830)
    pp.create_transformer_from_parameters(
        net,
        c,
        generator,
        sn_mva=725,
        vn_hv_kv=230,
        vn_lv_kv=24,
        vkr_percent=0.3,
        vk_percent=12,
        pfe_kw=0,
        i0_percent=0,
        shift_degree=30,
        vector_group="YNd1",
    )
    pp.create_load(net, d, p_mw=100, q_mvar=25)
    return net


def bentarzi_230kv() -> pp.pandapowerNet:
    """One 200 km line between two strong sources at 50 Hz. The paper gives no data, so these are ours."""
    net = empty_network("Two machines with PMUs", frequency_hz=50, base_mva=100)
    for name, angle_deg in ("S", 20), ("R", 0):
        _grid(net, pp.create_bus(net, 230, name), 1.0, angle_deg, 10000)
    _overhead(net, 0, 1, 200, "line")
    return net


def kundur_smib(r_per_x: float = 0.02) -> pp.pandapowerNet:
    """Kundur, "Power System Stability and Control", example 13.1, on 2220 MVA.

    The example's lines are lossless. Then a DC offset never dies away, and can keep a breaker from a current zero.
    """
    net = empty_network("Kundur's single machine", frequency_hz=60, base_mva=2220)
    low = pp.create_bus(net, 24, "LT")
    high = pp.create_bus(net, 500, "HT")
    grid = pp.create_bus(net, 500, "grid")
    pp.create_gen(net, low, p_mw=0.9 * 2220, vm_pu=1.0)
    _grid(net, grid, 0.90081, 0, 1e8)
    pp.create_transformer_from_parameters(
        net,
        high,
        low,
        sn_mva=2220,
        vn_hv_kv=500,
        vn_lv_kv=24,
        vkr_percent=0,
        vk_percent=15,
        pfe_kw=0,
        i0_percent=0,
        vector_group="YNyn",
    )
    for name, x_pu in ("line1", 0.5), ("line2", 0.93):
        x_ohm = x_pu * 500**2 / 2220
        pp.create_line_from_parameters(
            net,
            high,
            grid,
            length_km=1,
            r_ohm_per_km=r_per_x * x_ohm,
            x_ohm_per_km=x_ohm,
            c_nf_per_km=0,
            max_i_ka=3,
            name=name,
        )
    return net


def ieee39_inverters() -> pp.pandapowerNet:
    """IEEE 39 with inverter plant for three of its machines. The load flow is that of `case39`."""
    net = pandapower.networks.case39()
    net.name = "IEEE 39 with inverters"
    pp.runpp(net, numba=False)
    for index, bus in net.gen.bus.items():
        number = int(net.bus.name[bus])
        if rating_mva := IEEE39_PLANTS_MVA.get(number):
            p_mw, q_mvar = net.res_gen.loc[index, ["p_mw", "q_mvar"]]
            pp.create_sgen(net, bus, p_mw, q_mvar, sn_mva=rating_mva, k=1.1, name=f"plant {number}")
            pp.toolbox.drop_elements(net, "gen", [index])
    return net


TEST_SYSTEMS: dict[str, Callable[[], pp.pandapowerNet]] = {
    "zhou-138kv": zhou_138kv,
    "khodaparast-500kv": khodaparast_500kv,
    "psrc-like-230kv": psrc_like_230kv,
    "bentarzi-230kv": bentarzi_230kv,
    "kundur-smib": kundur_smib,
    "ieee39-inverters": ieee39_inverters,
    **CORRIDORS,
}
