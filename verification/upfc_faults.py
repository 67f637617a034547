"""The protected UPFC in faults on its own line: what its relay does and reads, and what its parts must bear."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from emt.elements.switch import FAULT_TYPES
from emtlab import Result, Study
from emtlab.report.lookup import first
from verification.check import Check, Figure

FAULT_S = 0.03
POSITIONS = 0.05, 0.3, 0.5, 0.7
IEEE39 = {"source": "case39", "machines": "ieee39"}
PLACES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {  # a network, and a UPFC's keys
    "IEEE 39, 14-4": (IEEE39, {"line": "14-4"}),
    "IEEE 39, 16-21": (IEEE39, {"line": "16-21", "rating_mva": 300}),
    "IEEE 39, 26-29": (IEEE39, {"line": "26-29"}),
    "IEEE 9, 4-5": ({"source": "case9"}, {"line": "4-5", "rating_mva": 50}),
    "Zhou's 138 kV line": ({"source": "zhou-138kv"}, {"line": "line2", "rating_mva": 160}),
    "Bentarzi's 50 Hz line": ({"source": "bentarzi-230kv"}, {"line": "line", "model": "switched"}),
}


@dataclass(frozen=True)
class Measured:
    bypass_ms: float
    zone1_ms: float
    reading_percent: float
    converter_percent: float  # of its blocking level
    winding_percent: float  # of its arrester's level


def measure(network: dict[str, Any], upfc: dict[str, Any], kind: str, position: float, wave_deg: float) -> Measured:
    line = upfc["line"]
    keys: dict[str, Any] = {
        "network": network,
        "upfc": {"u": upfc},
        "relay": {"r": {"line": line, "trips": False}, "exact": {"line": line, "trips": False, "ct_saturation_v": 1e5}},
        "fault": {
            "f": {"line": line, "type": kind, "position": position, "at_s": FAULT_S, "point_on_wave_deg": wave_deg}
        },
        "duration_s": FAULT_S + 0.13,
    }
    study = Study(**keys)
    result = study.run()
    off = study.with_values({"upfc.u.mode": "off"}).run()
    on_s = first(result.summary["events"], "fault_on")["t_s"]
    trip = first(result.summary["relays"]["r"]["events"], "trip")
    closed_s = first(result.summary["upfcs"]["u"]["events"], "mechanical_bypass").get("t_s", np.inf)
    cycle_s = 1 / result.summary["frequency_hz"]
    seen_ohm, off_ohm = (each.relays["exact"][f"z_{kind[:2].lower()}_ohm"].iloc[-1] for each in (result, off))
    converter_percent, winding_percent = _duty_percent(result, on_s + 2 * cycle_s)
    return Measured(
        bypass_ms=1e3 * (first(result.summary["upfcs"]["u"]["events"], "bypass").get("t_s", np.inf) - on_s),
        zone1_ms=1e3 * (trip["t_s"] - on_s) if trip.get("detail", "").startswith("zone 1") else np.inf,
        reading_percent=100 * abs(seen_ohm / off_ohm - 1) if np.isfinite(closed_s) else np.inf,
        converter_percent=converter_percent,
        winding_percent=winding_percent,
    )


def _duty_percent(result: Result, from_s: float) -> tuple[float, float]:
    table = result.study.upfc["u"]
    assert table.series_kv and table.block_current_pu
    waves = result.waveforms.loc[from_s:]
    peak_ka = np.sqrt(2 / 3) * table.rating_mva / result.summary["relays"]["r"]["nominal_kv"]
    shunt_ka = waves.filter(regex=r"upfc\.u\.shunt\.i").abs().max().max()
    series_ka = waves[waves["upfc.u.bypass"] == 0].filter(regex=r"upfc\.u\.line\.i").abs().to_numpy().max(initial=0)
    series_peak_ka = np.sqrt(2 / 3) * table.rating_mva / table.series_kv
    winding_kv = waves.filter(regex=r"upfc\.u\.bus\.v").to_numpy() - waves.filter(regex=r"upfc\.u\.line\.v").to_numpy()
    converter = max(shunt_ka / peak_ka / table.block_current_pu, series_ka / series_peak_ka / table.bypass_current_pu)
    return 100 * converter, 100 * np.abs(winding_kv).max() / (np.sqrt(2 / 3) * table.series_kv * table.arrester_pu)


def own_line(label: str, kinds: tuple[str, ...], positions: tuple[float, ...]) -> Iterator[Figure]:
    """Solid faults of all eleven types at 5, 30, 50 and 70 % of the line of a UPFC with its default protection, at
    seeded points on the wave. The relay is at the UPFC. Its reading of the faulted loop, about 0.12 s into the fault,
    is set against that of the same study with the UPFC off. For that reading its CT does not saturate, since the
    instant at which a CT does is not the same in two runs. Each row is the worst of its faults.
    """
    random = np.random.default_rng(0)
    found = [measure(*PLACES[label], kind, at, random.uniform(0, 180)) for kind in kinds for at in positions]
    what = f"{label}, {len(found)} faults"
    yield Figure(f"{what}: thyristors conduct after", max(each.bypass_ms for each in found), "ms")
    yield Figure(f"{what}: zone 1 trips after", max(each.zone1_ms for each in found), "ms", high=100)
    yield Figure(f"{what}: the reading differs by", max(each.reading_percent for each in found), "%", high=5)
    late = f"{what}, from two cycles on"
    yield Figure(
        f"{late}: current, of its blocking level", max(each.converter_percent for each in found), "%", high=100
    )
    yield Figure(
        f"{late}: winding, of its arrester's level", max(each.winding_percent for each in found), "%", high=100
    )


TITLE = "The UPFC in faults on its line"
CHECKS = [Check(TITLE, own_line, (label, FAULT_TYPES, POSITIONS), quick=False) for label in PLACES]
