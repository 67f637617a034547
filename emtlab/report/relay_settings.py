"""A relay's settings as tables, in primary values and in secondary ones."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

from emtlab.report.page import Listing
from emtlab.report.pilots import SCHEME_WORDS
from emtlab.report.ratios import VT_SECONDARY_V, Ratios

UNITS = {  # by a key's ending, the longest first
    "_per_s": "/s",
    "_ohm": "Ω",
    "_a": "A",
    "_v": "V",
    "_kv": "kV",
    "_s": "s",
    "_hz": "Hz",
    "_deg": "°",
    "_rad": "rad",
    "_pu": "pu",
    "_nf": "nF",
    "_percent": "%",
}


class _Words:
    """With `ratios`, in secondary values."""

    def __init__(self, ratios: Ratios | None) -> None:
        self._ratios = ratios

    def ohm(self, primary_ohm: float) -> str:
        return f"{self._ratios.secondary_ohm(primary_ohm):.4g} Ω sec." if self._ratios else f"{_figures(primary_ohm)} Ω"

    def polar_ohm(self, pair: list[float]) -> str:
        size_ohm, angle_rad = cmath.polar(complex(*pair))
        return f"{self.ohm(size_ohm)} ∠ {math.degrees(angle_rad):.1f}°"

    def amperes(self, primary_a: float) -> str:
        return f"{primary_a / self._ratios.ct:.4g} A sec." if self._ratios else f"{_figures(primary_a)} A"

    def setting(self, key: str, value: Any) -> str:
        if isinstance(value, bool):
            return "on" if value else "off"
        if isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        if not isinstance(value, int | float):
            return str(value)
        unit = next((unit for ending, unit in UNITS.items() if key.endswith(ending)), "")
        # A detector's settings are in units of its own, and a CT's belong to one side of it.
        if unit in ("Ω", "A") and not key.startswith(("ct_", "detectors.")):
            return self.ohm(value) if unit == "Ω" else self.amperes(value)
        return f"{value:g} {unit}".strip()


def settings_tables(title: str, relay: dict[str, Any], table: dict[str, Any], ratios: Ratios | None) -> list[Listing]:
    """`relay` is its entry in the summary, and `table` has its keys, with every default filled in."""
    if not table:
        return []

    def in_brief(words: _Words) -> list[list[str]]:
        rows = _distance_rows(relay, table, words) if relay["kind"] == "distance" else _slip_rows(table, words)
        return [list(row) for row in (*rows, *_hardware_rows(table, ratios))]

    def in_full(words: _Words) -> list[list[str]]:
        return [[key, words.setting(key, value)] for key, value in _flat(table) if key != "ohms"]

    primary = _Words(None)
    secondary = _Words(ratios)
    return [
        Listing(f"{title}: settings", "", ["Setting", "Value"], in_brief(primary), secondary=in_brief(secondary)),
        Listing(
            f"{title}: every key", "", ["Key", "Value"], in_full(primary), folded=True, secondary=in_full(secondary)
        ),
    ]


def _distance_rows(relay: dict[str, Any], table: dict[str, Any], words: _Words) -> Iterator[tuple[str, str]]:
    """Results of earlier releases lack the keys that are read with `get`."""
    line_ohm = complex(*relay["line_ohm"])
    k0, k0_rad = cmath.polar((complex(*relay["line_zero_ohm"]) - line_ohm) / (3 * line_ohm))
    yield "Line, as set", f"{words.polar_ohm(relay['line_ohm'])}, k0 = {k0:.3f} ∠ {math.degrees(k0_rad):z.1f}°"
    shape = "Mho"
    if resistive_ohm := relay["resistive_reach_ohm"]:
        earth_ohm = relay.get("earth_resistive_reach_ohm", resistive_ohm)
        shape = f"Quadrilateral, resistive reach {words.ohm(resistive_ohm)} (earth loops {words.ohm(earth_ohm)})"
    yield "Characteristic", f"{shape}, with a memory of {table['memory_s']:g} s"

    def reach(pair: list[float]) -> str:
        return f"{words.ohm(math.hypot(*pair))} ({100 * math.hypot(*pair) / abs(line_ohm):.0f} % of the line)"

    for n, zone_ohm in enumerate(relay["zones_ohm"]):
        parts = [reach(zone_ohm)]
        if (earth_zone_ohm := relay.get("earth_zones_ohm", relay["zones_ohm"])[n]) != zone_ohm:
            parts.append(f"earth loops {reach(earth_zone_ohm)}")
        if offset_ohm := relay.get("offsets_ohm", [0, 0, 0])[n]:
            parts.append(f"offset {words.ohm(offset_ohm)}")
        yield f"Zone {n + 1}", ", ".join([*parts, f"delay {table[f'zone{n + 1}_delay_s']:g} s"])
    if reverse_ohm := relay.get("reverse_ohm"):
        yield "Zone 4, reverse", f"{reach(reverse_ohm)}, delay {table['reverse_delay_s']:g} s"
    yield "Least current", words.amperes(relay.get("min_current_a") or table["min_current_a"])
    yield from _scheme_rows(table, words)


def _scheme_rows(table: dict[str, Any], words: _Words) -> Iterator[tuple[str, str]]:
    blocking = "None"
    if table["blocking"] != "none":
        zones, release = (words.setting(key, table[key]) for key in ("blocked_zones", "release"))
        blocking = f"{table['blocking']}, of zones {zones}; release: {release}"
    yield "Swing blocking", blocking
    if table["out_of_step"] != "none":
        yield "Out-of-step tripping", table["out_of_step"]
    if table["load_encroachment"]:
        yield "Load encroachment", f"Within {table['load_angle_deg']:g}° of the R axis"
    if table.get("earth_fault"):
        pickup = words.amperes(table["earth_fault_pickup_a"])
        yield "Directional earth fault", f"{pickup}, delay {table['earth_fault_delay_s']:g} s"
    if table.get("switch_onto_fault"):
        yield "Switch onto fault", f"For {table['switch_onto_fault_s']:g} s after closing"
    if table.get("pilot", "none") != "none":
        yield "Pilot scheme", f"{SCHEME_WORDS[table['pilot']]}, channel delay {1e3 * table['channel_delay_s']:g} ms"
    if table.get("reclose_after_s"):
        yield "Reclosing", f"{table['tripping'].capitalize()}, dead time {table['reclose_after_s']:g} s"


def _slip_rows(table: dict[str, Any], words: _Words) -> Iterator[tuple[str, str]]:
    for label, key in (
        ("Reach into the machine", "reverse_ohm"),
        ("Reach into the network", "network_ohm"),
        ("Step-up transformer", "transformer_ohm"),
        ("Blinders, each side", "width_ohm"),
        ("Least current", "pickup_pu"),
        ("Slips to trip, in the plant", "plant_slips"),
        ("Slips to trip, in the network", "network_slips"),
        ("Correction", "correction"),
    ):
        if key in table:
            yield label, words.setting(key, table[key])


def _hardware_rows(table: dict[str, Any], ratios: Ratios | None) -> Iterator[tuple[str, str]]:
    if ratios:
        ct = f"{table['ct_primary_a']:g}:{table['ct_secondary_a']:g}" if "ct_primary_a" in table else f"{ratios.ct:g}:1"
        assumed = f" (assumed: {VT_SECONDARY_V:g} V between phases)" if ratios.vt_is_assumed else ""
        yield "CT and VT", f"{ct} and {ratios.vt:.5g}:1{assumed}"
    if "trips" in table:
        yield "Breaker", f"Parts {1e3 * table['breaker_time_s']:g} ms after a trip" if table["trips"] else "Not tripped"


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _figures(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
