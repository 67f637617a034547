"""Transformers against pandapower's short-circuit calculation, and against a stored ATP run."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.shortcircuit import calc_sc

from emt.elements.line import pi_of_mode
from emt.elements.wave_line import Mode
from emtlab import Fault, Meter, Network, Study, Switch
from emtlab.grid.quiet import quietly
from verification.check import SHARED, Check, Figure, metered

ATP_RUN = SHARED / "atp" / "load-rejection.csv"
GROUPS = "YNyn", "Dyn", "YNd", "Yyn", "YNy", "Yzn", "ZNyn", "ZNd", "ZNy", "Zd", "Yy", "Yd", "Dy", "Dd"
THREE_WINDING_GROUPS = "YNynd", "YNdyn", "YNyd", "YNdy", "Yynd", "Ydyn", "YNdd", "Dynyn", "YNyy"
TAPS = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}


def _feeders(levels_kv: tuple[float, ...]) -> Any:
    """A bus at each level, each with a weak grid, and a spur on which to measure a fault."""
    net = pp.create_empty_network(f_hz=50)
    for kv in levels_kv:
        pp.create_bus(net, kv)
    grid = {"rx_max": 0.3, "rx_min": 0.3, "x0x_max": 4, "x0x_min": 4, "r0x0_max": 0.3, "r0x0_min": 0.3}
    for bus, kv in enumerate(levels_kv):
        pp.create_ext_grid(net, bus, s_sc_max_mva=5 * kv, s_sc_min_mva=5 * kv, **grid)
        ohm = 2e-5 * kv**2
        zero = {"r0_ohm_per_km": ohm, "x0_ohm_per_km": ohm, "c0_nf_per_km": 0, "endtemp_degree": 20}
        pp.create_line_from_parameters(net, bus, pp.create_bus(net, kv), 1, ohm, ohm, 0, 1, **zero)
    return net


def two_winding(group: str, **columns: Any) -> Any:
    net = _feeders((110, 20))
    zero = {"vk0_percent": 10, "vkr0_percent": 1.5, "mag0_percent": 150, "mag0_rx": 0.4, "si0_hv_partial": 0.8}
    pp.create_transformer_from_parameters(net, 0, 1, 40, 110, 20, 2, 12, 0, 0, vector_group=group, **zero, **TAPS)
    for column, value in columns.items():
        net.trafo[column] = value
    return net


def three_winding(group: str, **columns: Any) -> Any:
    net = _feeders((110, 20, 10))
    pp.create_transformer3w_from_parameters(net, 0, 1, 2, 110, 20, 10, 60, 40, 25, 12, 6, 9, 1.5, 1, 1.2, 0, 0, **TAPS)
    zero = {"vk0_hv_percent": 7, "vk0_mv_percent": 4, "vk0_lv_percent": 8}
    zero |= {"vkr0_hv_percent": 2, "vkr0_mv_percent": 1, "vkr0_lv_percent": 2}
    for column, value in (zero | {"vector_group": group} | columns).items():
        net.trafo3w[column] = value
    return net


def earth_fault_ka(net: Any, spur: int, **network: Any) -> float:
    """At the end of a spur, and scaled to nominal voltage there, as IEC 60909 has it."""
    bus = int(net.line.to_bus[spur])
    fault = Fault(bus=str(bus), type="AG", resistance_ohm=0, at_s=0.03)
    study = Study(
        network=Network(source=net, **network),
        fault={"f": fault},
        meter={"m": Meter(line=str(spur))},
        duration_s=0.25,
        step_us=100,
    )
    waveforms = study.run().waveforms
    before_kv = abs(metered(waveforms.loc[:0.029], "m", "v{}_kv", 50)[0])
    return float(abs(metered(waveforms, "m", "i{}_ka", 50)[0]) / before_kv * net.bus.vn_kv[bus] / math.sqrt(3))


def calc_sc_ka(net: Any, spur: int) -> float:
    """calc_sc ignores taps, so it is given each tapped voltage as the rated one."""
    net = copy.deepcopy(net)
    for table in net.trafo, net.trafo3w:
        for index, row in table[table.tap_pos.fillna(0) != 0].iterrows():
            table.loc[index, f"vn_{row.tap_side}_kv"] *= 1 + row.tap_pos * row.tap_step_percent / 100
            table.loc[index, "tap_pos"] = 0
    with quietly():
        calc_sc(net, fault="1ph", case="min")
    return float(net.res_bus_sc.ikss_ka[net.line.to_bus[spur]])


def worst_error_percent(net: Any, **network: Any) -> float:
    return 100 * max(abs(earth_fault_ka(net, spur, **network) / calc_sc_ka(net, spur) - 1) for spur in net.line.index)


def against_calc_sc(group: str) -> Iterator[Figure]:
    """A solid earth fault on each side in turn, against pandapower's `calc_sc` with case "min". Every side has a weak
    earthed grid, so that the transformer matters. Each figure is the worst of the sides and of these variants: neutral
    tap, a tap on each side, and for two windings two units in parallel and a neutral impedance. `calc_sc` ignores
    taps, so it gets the tapped voltages as rated ones. A Yzn's neutral impedance is left out, since pandapower counts
    only a part of it.
    """
    taps: list[dict[str, Any]] = [{"tap_side": "hv", "tap_pos": 4.0}, {"tap_side": "lv", "tap_pos": -4.0}]
    if group in THREE_WINDING_GROUPS:
        nets = [three_winding(group, **columns) for columns in [{}, *taps]]
    else:
        neutral_ohm = 20.0 if group.startswith(("YN", "Z")) else 1.0
        neutrals = [{"rn_ohm": neutral_ohm, "xn_ohm": neutral_ohm / 2}] * (group != "Yzn")
        nets = [two_winding(group, **columns) for columns in [{}, *taps, {"parallel": 2}, *neutrals]]
    yield Figure(group, max(map(worst_error_percent, nets)), "%", high=2)


def load_rejection_study() -> Study:
    """emthub's case XfmrSat."""
    omega_rad_s = 2 * math.pi * 60
    length_km = 482.2293
    rating_mva = 400
    base_ohm = 345**2 / rating_mva
    net = pp.create_empty_network(f_hz=60)
    emf, sending, high, low = (
        pp.create_bus(net, kv, name) for kv, name in zip((345, 345, 345, 138), "ESHL", strict=True)
    )
    pp.create_ext_grid(net, emf, s_sc_max_mva=1e9)
    pp.create_impedance(net, emf, sending, 0.119 / base_ohm, 1.1903 / base_ohm, rating_mva)
    constants = {}
    for suffix, r_ohm_per_km, surge_ohm, travel_s in (
        ("", 0.04147357, 300.1753, 1.665732e-3),
        ("0", 0.08294714, 671.2124, 2.234813e-3),
    ):
        mode = Mode(r_ohm_per_km * length_km, surge_ohm * travel_s, travel_s / surge_ohm)
        series_ohm, shunt_s = pi_of_mode(mode, 60)  # pandapower's lines are pi sections
        constants[f"r{suffix}_ohm_per_km"] = series_ohm.real / length_km
        constants[f"x{suffix}_ohm_per_km"] = series_ohm.imag / length_km
        constants[f"c{suffix}_nf_per_km"] = shunt_s / omega_rad_s / length_km * 1e9
    pp.create_line_from_parameters(net, sending, high, length_km, max_i_ka=2, **constants)
    leakage_percent = 100 * 2 * complex(1.1903, 9.522) / base_ohm
    magnetising_s = complex(1 / 95.2e3, 13.017 / 821.93 / omega_rad_s)
    pp.create_transformer_from_parameters(
        net,
        high,
        low,
        rating_mva,
        vn_hv_kv=345,
        vn_lv_kv=138,
        vkr_percent=leakage_percent.real,
        vk_percent=abs(leakage_percent),
        pfe_kw=345**2 * magnetising_s.real * 1e3,
        i0_percent=100 * abs(magnetising_s) * base_ohm,
        vector_group="YNyn",
    )
    pp.create_load(net, low, 138**2 / 47.61, const_z_p_percent=100, name="load")
    core: dict[str, Any] = {
        "saturation_knee_pu": 821.93 * omega_rad_s / 281_691.32,
        "saturation_air_core_pu": (825.97 - 821.93) / (53.017 - 13.017) * omega_rad_s / base_ohm,
    }
    return Study(
        network=Network(source=net, **core),
        switch={"s": Switch(load="load", open_at_s=0.1)},
        meter={"m": Meter(bus="H")},
        duration_s=0.3,
        step_us=10,
    )


def load_rejection() -> Iterator[Figure]:
    """A 482 km line feeds a YNyn transformer, whose load is switched off at 0.1 s, so that its core saturates. The
    case is XfmrSat of temcdrm/emthub, built as a study. The three voltages at the transformer are held against ATP's.
    """
    theirs = pd.read_csv(ATP_RUN, index_col="t_s")
    waveforms = load_rejection_study().run().waveforms
    ours = np.array([np.interp(theirs.index, waveforms.index, waveforms[f"m.{column}"]) for column in theirs]).T
    for label, start_s in ("Over the whole run", 0.0), ("After the rejection", 0.1):
        error = np.linalg.norm((theirs - ours).loc[start_s:]) / np.linalg.norm(theirs.loc[start_s:])
        yield Figure(label, 100 * float(error), "% RMS", high=3)


CHECKS = [
    *(
        Check("Earth faults through transformers", against_calc_sc, (group,), quick=False)
        for group in GROUPS + THREE_WINDING_GROUPS
    ),
    Check("A saturating transformer against ATP", load_rejection, reads=ATP_RUN),
]
