"""Small networks for the standard suite, each built round a line that swings. But for Kundur's, the data are ours."""

from collections.abc import Callable
from dataclasses import dataclass

import pandapower as pp

from emtlab.grid.empty import empty_network


@dataclass(frozen=True)
class Overhead:
    """A kind of line, for each kilometre. Reactances are at the network's frequency."""

    ohm: complex
    zero_ohm: complex
    c_nf: float
    zero_c_nf: float
    max_ka: float


class _Draft:
    """A network of one voltage and one kind of line, whose buses come into being as they are named."""

    def __init__(self, name: str, frequency_hz: float, kv: float, kind: Overhead) -> None:
        self.net = empty_network(name, frequency_hz, base_mva=100)
        self._kv = kv
        self._kind = kind
        self._buses: dict[str, int] = {}

    def bus(self, name: str, kv: float | None = None) -> int:
        if name not in self._buses:
            self._buses[name] = pp.create_bus(self.net, kv or self._kv, name)
        return self._buses[name]

    def line(self, name: str, start: str, end: str, km: float) -> None:
        kind = self._kind
        pp.create_line_from_parameters(
            self.net,
            self.bus(start),
            self.bus(end),
            length_km=km,
            r_ohm_per_km=kind.ohm.real,
            x_ohm_per_km=kind.ohm.imag,
            c_nf_per_km=kind.c_nf,
            r0_ohm_per_km=kind.zero_ohm.real,
            x0_ohm_per_km=kind.zero_ohm.imag,
            c0_nf_per_km=kind.zero_c_nf,
            max_i_ka=kind.max_ka,
            name=name,
        )

    def capacitor(self, name: str, start: str, end: str, ohm: float) -> None:
        ends = self.bus(start), self.bus(end)
        pp.create_line_from_parameters(self.net, *ends, 1, 0, -ohm, 0, max_i_ka=self._kind.max_ka, name=name)

    def grid(self, bus: str, angle_deg: float, short_circuit_mva: float) -> None:
        strength = {"s_sc_max_mva": short_circuit_mva, "rx_max": 0.08, "x0x_max": 1.3, "r0x0_max": 0.12}
        pp.create_ext_grid(self.net, self.bus(bus), 1.02, angle_deg, **strength)

    def transformer(self, name: str, high: str, low: str, low_kv: float, mva: float, percent: float = 13) -> None:
        pp.create_transformer_from_parameters(
            self.net,
            self.bus(high),
            self.bus(low, low_kv),
            sn_mva=mva,
            vn_hv_kv=self._kv,
            vn_lv_kv=low_kv,
            vkr_percent=0.3,
            vk_percent=percent,
            pfe_kw=mva / 2,
            i0_percent=0.1,
            shift_degree=30,
            vector_group="YNd1",
            name=name,
        )

    def load(self, bus: str, p_mw: float, q_mvar: float) -> None:
        pp.create_load(self.net, self.bus(bus), p_mw, q_mvar)

    def inverter(self, name: str, bus: str, p_mw: float, mva: float) -> None:
        """Behind a transformer of its own."""
        self.transformer(f"{name} step-up", bus, name, 33, mva, 10)
        pp.create_sgen(self.net, self.bus(name), p_mw, sn_mva=mva, k=1.15, name=name)

    def machine(self, name: str, bus: str, p_mw: float, mva: float, v_pu: float, slack: bool = False) -> None:
        self.transformer(f"{name} step-up", bus, name, 20, mva, 15)
        pp.create_gen(self.net, self.bus(name), p_mw, v_pu, sn_mva=mva, slack=slack, name=name)


def compensated_400kv() -> pp.pandapowerNet:
    """A chain W, M, N, E. A series capacitor stands at M's back, and a wind farm at N."""
    draft = _Draft("A compensated 400 kV chain", 50, 400, Overhead(0.03 + 0.32j, 0.22 + 0.95j, 11.5, 7.5, 1.6))
    draft.grid("W", 18, 14000)
    draft.grid("E", 0, 11000)
    draft.line("west", "W", "X", 160)
    draft.capacitor("capacitor", "X", "M", 26)
    draft.line("main", "M", "N", 190)
    draft.line("east", "N", "E", 110)
    draft.line("detour", "W", "E", 520)
    draft.line("spur", "N", "T", 60)
    draft.load("M", 300, 110)
    draft.load("T", 420, 150)
    draft.inverter("wind", "N", 280, 350)
    draft.transformer("bank", "N", "L", 110, 400)
    return draft.net


def short_115kv() -> pp.pandapowerNet:
    """Short lines between weak sources, so that the source impedance is several times a line's."""
    draft = _Draft("Short 115 kV lines", 60, 115, Overhead(0.12 + 0.47j, 0.36 + 1.5j, 9.2, 5.4, 0.8))
    draft.grid("W", 10, 700)
    draft.grid("E", 0, 720)
    draft.line("west", "W", "M", 22)
    draft.line("main", "M", "N", 18)
    draft.line("east", "N", "E", 24)
    draft.load("M", 60, 18)
    draft.load("N", 75, 22)
    draft.inverter("solar", "M", 30, 40)
    draft.transformer("bank", "N", "L", 13.8, 60)
    return draft.net


def compensated_500kv() -> pp.pandapowerNet:
    """A power station exports over two sections of double line. The second has a capacitor in each circuit."""
    draft = _Draft("A compensated 500 kV export", 60, 500, Overhead(0.018 + 0.34j, 0.27 + 1.05j, 13.0, 8.2, 2.2))
    draft.grid("E", 0, 25000)
    draft.machine("G", "P", 1400, 2200, 1.02)
    for circuit in "ab":
        draft.line(f"first-{circuit}", "P", "M", 240)
        draft.line(f"second-{circuit}", "M", f"X{circuit}", 260)
        draft.capacitor(f"capacitor-{circuit}", f"X{circuit}", "E", 40)
    draft.load("M", 450, 260)
    draft.inverter("battery", "M", 200, 300)
    draft.transformer("bank", "M", "L", 230, 750)
    return draft.net


def ring_132kv() -> pp.pandapowerNet:
    """A ring of five buses, with a grid on one side and a small power station on the other."""
    draft = _Draft("A 132 kV ring", 50, 132, Overhead(0.09 + 0.40j, 0.28 + 1.22j, 9.0, 5.6, 0.75))
    draft.grid("A", 0, 2200)
    draft.grid("D", 9, 1300)
    draft.line("ab", "A", "B", 28)
    draft.line("bc", "B", "C", 46)
    draft.line("cd", "C", "D", 17)
    draft.line("de", "D", "E", 65)
    draft.line("ea", "E", "A", 70)
    draft.load("B", 95, 30)
    draft.load("C", 70, 20)
    draft.load("E", 45, 12)
    draft.inverter("wind", "B", 55, 70)
    draft.transformer("bank", "C", "L", 33, 90)
    return draft.net


def two_area_230kv() -> pp.pandapowerNet:
    """After Kundur, "Power System Stability and Control", example 12.6. The zero sequence and the losses are ours."""
    draft = _Draft("Kundur's two areas", 60, 230, Overhead(0.0529 + 0.529j, 0.3 + 1.55j, 8.775, 5.8, 1.2))
    draft.machine("G1", "5", 700, 900, 1.03)
    draft.machine("G2", "6", 700, 900, 1.01)
    draft.machine("G3", "11", 719, 900, 1.03, slack=True)
    draft.machine("G4", "10", 700, 900, 1.01)
    for start, end, km in ("5", "6", 25), ("6", "7", 10), ("9", "10", 10), ("10", "11", 25):
        draft.line(f"line {start}-{end}", start, end, km)
    for circuit in "ab":
        draft.line(f"west-{circuit}", "7", "8", 110)
        draft.line(f"east-{circuit}", "8", "9", 110)
    draft.load("7", 967, 100)
    draft.load("9", 1767, 100)
    pp.create_shunt(draft.net, draft.bus("7"), -200)
    pp.create_shunt(draft.net, draft.bus("9"), -350)
    return draft.net


CORRIDORS: dict[str, Callable[[], pp.pandapowerNet]] = {
    "compensated-400kv": compensated_400kv,
    "short-115kv": short_115kv,
    "compensated-500kv": compensated_500kv,
    "ring-132kv": ring_132kv,
    "two-area-230kv": two_area_230kv,
}
