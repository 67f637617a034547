"""The UPFC against closed forms, its own linear model, conservation of energy, and the switched converter."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cases.ieee39_upfc import study as ieee39
from cases.midline_upfc import study as midline
from emtlab.jobs.tune import linearise, settling_s
from emtlab.papers.findings import boundary
from verification.check import Check, Figure

QUIET = {
    "Zhou's system": midline.with_values({"fault.main": None}),
    "IEEE 39": ieee39.with_values({"fault.trigger": None}),
}
# Each loop's set-point, what it controls, and the size of a step.
STEPS = {"P": ("p_ref_mw", "p_mw", 20.0), "Q": ("q_ref_mvar", "q_mvar", 20.0), "V": ("v_ref_pu", "v_pu", 0.01)}
STEP_AT_S = 0.2


def _step(study: Any, loop: str, lasting_s: float) -> Any:
    """The response as a share of the step, against the time since it."""
    key, output, size = STEPS[loop]
    start = getattr(study.with_values({"duration_s": 1e-3}).run().study.upfc["main"], key)
    change = {"at_s": STEP_AT_S, key: start + size}
    wave = study.with_values({"upfc.main.change.step": change, "duration_s": STEP_AT_S + lasting_s}).run().waveforms
    response = (wave[f"upfc.main.{output}"].loc[STEP_AT_S:].iloc[::10] - start) / size
    return response.set_axis(response.index - response.index[0])


def steps(system: str, mode: str) -> Iterator[Figure]:
    """Set-points step by 20 MW, 20 Mvar or 0.01 pu with the default gains, and must then stay within 1 % of the step
    for 2 s. The linear model of `emtlab tune` is held against the whole response. For instability, a gain is raised
    until the linear model first calls it unstable; then 20 % below and above that it is run with a small kick, for long
    enough to grow. Energy is summed from the terminal waveforms through a close-in fault. The switched converter's
    harmonics are those of the shunt converter's EMF, in which the 47th and 49th should be 1/47 and 1/49.
    """
    study = QUIET[system].with_values({"upfc.main.mode": mode})
    linear = linearise(study, None)[1]
    for loop in (loop for loop in STEPS if loop in linear.loops):
        response = _step(study, loop, 2.0)
        label = f"{system}, {mode.upper()}, step in {loop}"
        t_s = response.index.to_numpy()
        yield Figure(f"{label}: settles in", settling_s(t_s, response.to_numpy()) or math.inf, "s", high=0.2)
        yield Figure(
            f"{label}: linear model's error",
            100 * np.abs(response - linear.step(loop, t_s)).max(),
            "% of the step",
            high=10,
        )


def instability(system: str, key: str) -> Iterator[Figure]:
    linear = linearise(QUIET[system], None)[1]
    default = getattr(linear.gains, key)
    powers = boundary(
        lambda power: not linear.growing_mode(replace(linear.gains, **{key: default * 10**power})), 0, 2.5, 0.01
    )
    times = 10 ** (powers or 0)
    kick = {"bus": "14" if system == "IEEE 39" else "R", "p_mw": 0.2, "close_at_s": 0.02, "open_at_s": 0.03}
    lasting_s = min(1 + 10 / linear.poles(replace(linear.gains, **{key: default * times * 1.2}))[0].real, 15)
    for factor, limit in (0.8, {"high": 1e-3}), (1.2, {"low": 1e-2}):
        result = (
            QUIET[system]
            .with_values({f"upfc.main.{key}": default * times * factor, "duration_s": lasting_s, "switch.kick": kick})
            .run()
        )
        assert bool(result.summary["warnings"]) == (factor > 1)
        what = f"{system}, {key} at {factor:g} of its limit ({times:.3g} × default): ripple in I_q"
        yield Figure(what, result.waveforms["upfc.main.iq_pu"].loc[lasting_s - 0.1 :].std(), "pu", **limit)


def _phases(waveforms: Any, pattern: str) -> Any:
    return waveforms[[f"upfc.main.{pattern.format(phase)}" for phase in "abc"]].to_numpy()


def energy(model: str) -> Iterator[Figure]:
    values = {
        "upfc.main.model": model,
        "upfc.main.series_winding": "delta",
        "upfc.main.dc_limit_pu": 1.2,
        "duration_s": 0.4,
    }
    fault = {"fault.main": {"line": "line2", "position": 0.55, "type": "BCG", "at_s": 0.05, "out_after_s": 0.1}}
    waveforms = midline.with_values(values | fault).run().waveforms
    bus_kv, line_kv, shunt_ka, line_ka = (
        _phases(waveforms, name) for name in ("bus.v{}_kv", "line.v{}_kv", "shunt.i{}_ka", "line.i{}_ka")
    )
    shunt_ohm = (0.005 + 0.15j) * 138**2 / 160
    series_ohm = (0.005 + 0.15j) * 22**2 / 160
    dc_kv = waveforms["upfc.main.vdc_kv"].to_numpy()
    shunt_ka2 = (shunt_ka**2).sum(axis=1)
    line_ka2 = (line_ka**2).sum(axis=1)
    taken_mw = np.array([-(bus_kv * shunt_ka).sum(axis=1), ((bus_kv - line_kv) * line_ka).sum(axis=1)])
    chopped_mw = waveforms["upfc.main.dc_overvoltage"].to_numpy() * 2 * 160 * (dc_kv / (1.2 * 19.446)) ** 2
    kept_mw = taken_mw.sum(axis=0) - shunt_ohm.real * shunt_ka2 - series_ohm.real * line_ka2 - chopped_mw
    stored_mj = (4000e-6 * dc_kv**2 + (shunt_ohm.imag * shunt_ka2 + series_ohm.imag * line_ka2) / (120 * math.pi)) / 2
    error_mj = np.abs(np.cumsum(kept_mw) * 20e-6 - (stored_mj - stored_mj[0])).max()
    assert chopped_mw.any()
    yield Figure(f"Energy unaccounted for, {model}", 100 * error_mj / stored_mj[0], "% of that stored", high=5)


def harmonics(mode: str) -> Iterator[Figure]:
    study = QUIET["Zhou's system"].with_values({"upfc.main.model": "switched", "upfc.main.mode": mode})
    emf_kv = study.run().waveforms["upfc.main.shunt.emf_kv"].to_numpy()
    percent = np.abs(np.fft.rfft(emf_kv[-2500:]))[::3]  # over three cycles
    percent *= 100 / percent[1]
    for order in 23, 25:
        # A series converter varies its dead angle, so it is a 24-pulse source, and ripples the DC link.
        limit = 0.3 if mode == "statcom" else math.inf
        yield Figure(f"Switched wave, {mode.upper()}: harmonic {order}", percent[order], "%", high=limit)
    for order in 47, 49:
        yield Figure.near(f"Switched wave, {mode.upper()}: harmonic {order}", percent[order], "%", 100 / order, 0.05)


def switched_against_averaged() -> Iterator[Figure]:
    for loop in STEPS:
        averaged, switched = (
            _step(QUIET["Zhou's system"].with_values({"upfc.main.model": model}), loop, 0.3)
            for model in ("averaged", "switched")
        )
        yield Figure(
            f"Averaged against switched: step in {loop}",
            100 * (averaged - switched).abs().max(),
            "% of the step",
            high=2,
        )
    for mode, kind in ("statcom", "AG"), ("upfc", "AG"), ("upfc", "BC"), ("upfc", "ABC"), ("sssc", "AG"):
        case = midline.with_values({"upfc.main.mode": mode, "fault.main.type": kind})
        averaged, switched = (
            case.with_values({"upfc.main.model": model}).run().relays["main"][f"z_{kind[:2].lower()}_ohm"].loc[0.1:]
            for model in ("averaged", "switched")
        )
        yield Figure(
            f"Averaged against switched: impedance, {mode.upper()}, {kind} fault",
            100 * (averaged / switched - 1).abs().max(),
            "%",
            high=5,
        )


UPSETS: dict[str, dict[str, Any]] = {
    "a close-in fault": {
        "fault.f": {"line": "line2", "position": 0.5, "type": "ABCG", "at_s": 0.1, "out_after_s": 0.15}
    },
    "its line opening and reclosing": {"switch.s": {"line": "line2", "open_at_s": 0.1, "close_at_s": 0.7}},
    "two poles slipped": {"source.s": {"bus": "S", "at_s": 0.1, "until_s": 0.9, "slip_hz": 2.5}},
}


def recovery(upset: str, mode: str, bypass: bool) -> Iterator[Figure]:
    values = {"upfc.main.mode": mode, "upfc.main.bypass": bypass, "duration_s": 1.5, "step_us": 40}
    study = QUIET["Zhou's system"].with_values(values | UPSETS[upset])
    waveforms = study.run().waveforms
    scales = {"p_mw": 160, "q_mvar": 160, "v_pu": 1, "vdc_kv": 19.4}
    apart = [
        abs(wave.iloc[-1] - wave.iloc[0]) / scale
        for key, scale in scales.items()
        if (wave := waveforms.get(f"upfc.main.{key}")) is not None
    ]
    yield Figure(
        f"{mode.upper()}{' with bypass' * bypass}, after {upset}: distance from its start",
        100 * max(apart),
        "%",
        high=1,
    )


TITLE = "The UPFC"
CHECKS = [
    *(
        Check(TITLE, steps, (system, mode), quick=system != "IEEE 39" or mode == "upfc")
        for system in QUIET
        for mode in ("upfc", "statcom", "sssc")
    ),
    *(
        Check(TITLE, instability, (system, key), quick=system != "IEEE 39")
        for system in QUIET
        for key in ("voltage_ki_per_s", "power_ki_per_s", "current_ki_deg_per_s")
    ),
    *(Check(TITLE, energy, (model,)) for model in ("averaged", "switched")),
    *(Check(TITLE, harmonics, (mode,)) for mode in ("statcom", "upfc")),
    Check(TITLE, switched_against_averaged),
    *(
        Check(TITLE, recovery, (upset, mode, bypass))
        for upset in UPSETS
        for mode, bypass in (("upfc", False), ("upfc", True), ("sssc", True))
    ),
]
