"""Runs Zhou's system, and reads off what the paper reports."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from emtlab.grid.systems import ZHOU_KM, ZHOU_OHM_PER_KM, ZHOU_ZERO_OHM_PER_KM, zhou_138kv
from emtlab.papers.closed_forms import apparent_impedance_ohm
from emtlab.run.loop import simulate
from emtlab.run.outcome import Outcome
from emtlab.study.study import StudyTables
from protection.blocks import Complexes, Floats

LINE_OHM = ZHOU_OHM_PER_KM * ZHOU_KM
LINE_ZERO_OHM = ZHOU_ZERO_OHM_PER_KM * ZHOU_KM
CYCLES_STEPS = 2500  # three whole cycles at 20 µs


@dataclass(frozen=True)
class Reading:
    """The end of one lasting fault."""

    loops_ohm: dict[str, complex]  # through the CT, CVT, filter and ADC
    zone1: list[str]  # the loops that are picked up
    relay: dict[str, Any]
    seen: pd.DataFrame
    closed_form_ohm: complex  # eq. 14, from the primary currents
    influence_ratio: complex
    shunt_pu: float
    series_kv: Floats  # the drop across the series transformer: zero, positive and negative sequence


class Bench:
    def __init__(self, tick: Callable[[], None]) -> None:
        self._study = StudyTables.load("midline-upfc")
        self._tick = tick
        self._networks: dict[float, pandapowerNet] = {}
        self._readings: dict[tuple[str, float, str, float, float, bool], Reading] = {}

    def fault(
        self,
        mode: str,
        km: float = 150,
        kind: str = "AG",
        v_ref_pu: float = 1.0,
        mva: float = 6500,
        compensated: bool = False,
    ) -> Reading:
        key = mode, km, kind, v_ref_pu, mva, compensated
        if key not in self._readings:
            if mva not in self._networks:
                self._networks[mva] = zhou_138kv(mva)
            values = {
                "network.source": self._networks[mva],
                "upfc.main.mode": mode,
                "upfc.main.v_ref_pu": v_ref_pu,
                "fault.main.position": km / ZHOU_KM,
                "fault.main.type": kind,
                "relay.main.logic": "plain",
                "relay.main.compensate_upfc": compensated,
            }
            self._readings[key] = _read(simulate(self._study.with_values(values)), km)
            self._tick()
        return self._readings[key]


def _read(result: Outcome, km: float) -> Reading:
    last = result.waveforms.iloc[-CYCLES_STEPS:]
    relay = result.summary["relays"]["main"]
    phasors = last.mul(np.exp(-120j * np.pi * last.index), axis=0).mean() * 2

    def three(pattern: str) -> Complexes:
        return np.array([phasors.get(pattern.format(phase), 0) for phase in "abc"])

    relay_ka = three("relay.main.i{}_ka")
    shunt_ka = three("upfc.main.shunt.i{}_ka")
    drop_kv = three("upfc.main.bus.v{}_kv") - three("upfc.main.line.v{}_kv")
    if "upfc.main.p_mw" not in phasors:  # there is no series converter
        drop_kv = np.zeros_like(drop_kv)
    return Reading(
        loops_ohm={loop: complex(*pair) for loop, pair in relay["impedance_ohm"].items() if pair},
        zone1=relay["picked_up"]["zone1"],
        relay=relay,
        seen=result.relays["main"],
        closed_form_ohm=apparent_impedance_ohm(km / ZHOU_KM, LINE_OHM, LINE_ZERO_OHM, relay_ka, shunt_ka, drop_kv[0]),
        influence_ratio=shunt_ka[0] / (relay_ka[0] + (LINE_ZERO_OHM / LINE_OHM - 1) * relay_ka.mean()),
        shunt_pu=float(last["upfc.main.iq_pu"].mean()) if "upfc.main.iq_pu" in last else 0.0,
        series_kv=np.abs(np.fft.ifft(drop_kv)),
    )
