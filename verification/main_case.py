"""The main case: against the phasor model, at another set-point, at half the step, and where its detector fails."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cases.ieee39_upfc import study
from cases.ieee39_upfc_fault import study as fault_study
from verification.check import Check, Figure, metered


def _first_s(events: Any, event: str, detail: str = "") -> float:
    times_s = events.t_s[(events.event == event) & events.detail.str.startswith(detail)]
    return float(times_s.min()) if len(times_s) else math.nan


def without_upfc() -> Iterator[Figure]:
    """Without the UPFC, and with only 16–17 lost, the times after the fault at which the positive-sequence impedance
    enters the zones' circles stand beside those of an independent phasor model. The flow at 400 MW is measured from
    the waveforms at the line's far end, plus the line's losses. The case's outcome is that the first slip would trip
    zone 1, and that blocking holds throughout. Halving the step must leave the same relay events, each within 2 ms.
    The last rows show where current-angle blocking fails in `ieee39-upfc-fault`;
    [Cases](../guide/cases.md#a-fault-during-a-slip) says why.
    """
    result = study.with_values(
        {"upfc.main": None, "fault.trigger.also_opens": None, "network.machines": "ieee39-lossless"}
    ).run()
    seen_ohm = result.relays["main"].z1_ohm.loc[0.75:]
    zones_ohm = result.summary["relays"]["main"]["zones_ohm"]
    for zone, expected_s in (3, 0.74), (1, 1.23):
        centre_ohm = complex(*zones_ohm[zone - 1]) / 2
        entry_s = ((seen_ohm - centre_ohm).abs() < abs(centre_ohm)).idxmax() - 0.5
        yield Figure(f"No UPFC: zone {zone} entered (phasor model: {expected_s} s)", entry_s, "s")
    yield Figure("No UPFC: trips with blocking", (result.events.event == "trip").sum(), "", high=0)


def set_point() -> Iterator[Figure]:
    values = {"upfc.main.p_ref_mw": 400, "fault.trigger": None, "duration_s": 1, "meter.far.line": "4-14"}
    waveforms = study.with_values(values).run().waveforms
    for label, part in ("at the start", waveforms.loc[:0.02]), ("after 1 s", waveforms):
        voltages_kv = metered(part, "far", "v{}_kv")
        currents_ka = metered(part, "far", "i{}_ka")
        sent_mw = (-voltages_kv @ currents_ka.conj()).real / 2 + 0.9522 * np.sum(np.abs(currents_ka) ** 2) / 2
        yield Figure.near(f"Flow with p_ref_mw = 400, {label}", sent_mw, "MW", 400, 4)


def robust_outcome(clearings_ms: tuple[int, ...], ratings_mva: tuple[int, ...]) -> Iterator[Figure]:
    odd = 0
    lowest_dc_pu = math.inf
    for clear_ms, rating_mva in itertools.product(clearings_ms, ratings_mva):
        values = {"fault.trigger.clear_after_s": clear_ms / 1e3, "upfc.main.rating_mva": rating_mva}
        result = study.with_values(values).run()
        slip_s = _first_s(result.events, "pole_slip")
        held_in_first_slip = _first_s(result.events, "trip_blocked", "zone 1") < slip_s + 0.25
        odd += not held_in_first_slip or (result.events.event == "trip").any()
        dc_kv = result.waveforms["upfc.main.vdc_kv"]
        lowest_dc_pu = min(lowest_dc_pu, dc_kv.min() / dc_kv.iloc[0])
    what = f"{len(clearings_ms) * len(ratings_mva)} runs from 160 to 200 ms and from 100 to 200 MVA"
    yield Figure(f"{what}: those with another outcome", odd, "", high=0)
    yield Figure(f"{what}: lowest V_dc, over its start", lowest_dc_pu, "", low=0.4)


def half_step(label: str, case: Any) -> Iterator[Figure]:
    whole = case.run()
    half = case.with_values({"step_us": whole.study.step_us / 2}).run()
    first, second = (
        result.events.query("source == 'relay.main'")
        .assign(detail=lambda events: events.detail.str[:6])
        .sort_values(["event", "detail", "t_s"])
        for result in (whole, half)
    )
    same = (
        len(first) > 3
        and first[["event", "detail"]].to_numpy().tolist() == second[["event", "detail"]].to_numpy().tolist()
    )
    moved_ms = 1e3 * np.abs(first.t_s.to_numpy() - second.t_s.to_numpy()).max() if same else math.inf
    yield Figure(f"Half the step, {label}: largest move of {len(first)} relay events", moved_ms, "ms", high=2)


def faults_while_blocked(kind: str) -> Iterator[Figure]:
    blocked = fault_study.with_values({"fault.during_swing": None}).run().relays["main"].blocked.loc[:2.5]
    instants_s = blocked.index[blocked][::8]  # every quarter cycle
    paused = fault_study.with_values({"fault.during_swing.type": kind}).snapshot(instants_s[0])
    delays_s = np.array(
        [
            _first_s(paused.run({"fault.during_swing.at_s": at_s, "duration_s": at_s + 0.25}).events, "trip") - at_s
            for at_s in instants_s
        ]
    )
    what = f"Mid-line {kind} faults at {len(instants_s)} instants while blocked"
    yield Figure(f"{what}: tripped within 50 ms", (delays_s <= 0.05).sum(), "")
    yield Figure(f"{what}: not tripped within 250 ms", np.isnan(delays_s).sum(), "")


TITLE = "The main case"
CHECKS = [
    Check(TITLE, without_upfc),
    Check(TITLE, set_point),
    Check(TITLE, robust_outcome, (tuple(range(160, 201, 5)), (100, 150, 200)), quick=False),
    Check(TITLE, half_step, ("with blocking", study)),
    Check(TITLE, half_step, ("without blocking", study.with_values({"relay.main.blocking": "none"})), quick=False),
    Check(TITLE, half_step, ("with the second fault", fault_study), quick=False),
    *(Check(TITLE, faults_while_blocked, (kind,), quick=False) for kind in ("ABC", "AG")),
]
