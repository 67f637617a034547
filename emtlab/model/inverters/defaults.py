"""Gives a value to each key that a plant's table leaves open."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from devices.inverters.settings import Settings, Stages
from emtlab.common.errors import InputError
from emtlab.study.base import known
from emtlab.study.inverters import HIGHEST_LIMIT_PU, TRIP_KEYS, Inverter

LIMIT_PU = {"grid-following": 1.1, "grid-forming": 1.2}  # those of EPRI's generic models
LEAST_HEADROOM = 1.05  # of an assumed rating's limit, over the starting current
# Our own choice, after the pattern of grid codes. Frequencies are per unit here.
TRIPS: dict[str, Stages] = {
    "undervoltage": ((0.25, 0.32), (0.5, 1.2), (0.7, 3.0), (0.9, 6.0)),
    "overvoltage": ((1.2, 0.16), (1.1, 1.0)),
    "underfrequency": ((0.95, 0.3),),
    "overfrequency": ((1.05, 0.3),),
}
USUAL_START_PU = (0.92, 1.08)


class Start(NamedTuple):
    """A plant's steady state."""

    current_mva: float  # the highest phase's current, at nominal voltage
    lowest_pu: float  # of its voltages between phases
    highest_pu: float


def _rounded_up(value: float) -> float:
    """To three figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / unit - 1e-6) * unit:.3g}")


def with_rating(
    table: Inverter, sn_mva: float | None, k: float | None, start: Start, note: Callable[[str, str], None]
) -> Inverter:
    """`sn_mva` and `k` are the network's. `note` takes a statement, and the value that was assumed."""
    limit_pu = table.current_limit_pu or (k if k and 1 <= k <= HIGHEST_LIMIT_PU else None)
    if limit_pu is None:
        limit_pu = LIMIT_PU[known(table.model)]
        note(f"Inverters' current limit is assumed to be {limit_pu:g} pu where sgen.k is missing or implausible", "")
    rating_mva = table.sn_mva or sn_mva or 0.0
    if start.current_mva > limit_pu * rating_mva:
        if table.sn_mva:
            raise InputError(
                f"it starts at {start.current_mva / rating_mva:.3g} pu of its sn_mva, "
                f"which is beyond its current limit of {limit_pu:g} pu"
            )
        rating_mva = _rounded_up(start.current_mva * max(LEAST_HEADROOM / limit_pu, 1.0))
        cause = "too small for the starting current" if sn_mva else "missing"
        note(f"Inverters' ratings are assumed where sn_mva is {cause}", f"{rating_mva:g} MVA for ")
    return table.model_copy(update={"sn_mva": rating_mva, "current_limit_pu": limit_pu})


def with_trips(table: Inverter, start: Start, frequency_hz: float, note: Callable[[str, str], None]) -> Inverter:
    scales = {
        "undervoltage": round(start.lowest_pu, 2) if start.lowest_pu < USUAL_START_PU[0] else 1.0,
        "overvoltage": round(start.highest_pu, 2) if start.highest_pu > USUAL_START_PU[1] else 1.0,
        "underfrequency": frequency_hz,
        "overfrequency": frequency_hz,
    }
    filled: dict[str, Any] = {}
    for cause, (levels_key, delays_key) in TRIP_KEYS.items():
        levels = getattr(table, levels_key)
        delays_s = getattr(table, delays_key)
        if levels is None:
            levels = [round(level * scales[cause], 4) for level, _ in TRIPS[cause]]
            if cause.endswith("voltage") and scales[cause] != 1:
                note(f"Inverters that start far from nominal have their {cause} levels scaled to their start", "")
        elif cause.endswith("frequency") and not all(0.8 < level / frequency_hz < 1.2 for level in levels):
            raise InputError(f"{levels_key} is in hertz, and must lie within 20 % of {frequency_hz:g} Hz")
        if delays_s is None or not levels:
            delays_s = [delay_s for _, delay_s in TRIPS[cause]] if levels else []
        if len(levels) != len(delays_s):
            raise InputError(f"each of {levels_key} = {levels} needs its own time, but {delays_key} = {delays_s}")
        filled |= {levels_key: levels, delays_key: delays_s}
    return table.model_copy(update=filled)


def settings_of(table: Inverter, frequency_hz: float) -> Settings:
    """From a filled table."""

    def stages(levels: list[float] | None, delays_s: list[float] | None, base: float = 1.0) -> Stages:
        return tuple((level / base, delay_s) for level, delay_s in zip(known(levels), known(delays_s), strict=True))

    return Settings(
        sn_mva=known(table.sn_mva),
        forming=table.model == "grid-forming",
        current_limit_pu=known(table.current_limit_pu),
        pll_hz=table.pll_hz,
        reactive_gain_pu=table.reactive_gain_pu,
        negative_gain_pu=table.negative_gain_pu,
        recovery_pu_per_s=table.recovery_pu_per_s,
        droop_pu=table.droop_pu,
        voltage_droop_pu=table.voltage_droop_pu,
        undervoltage=stages(table.undervoltage_pu, table.undervoltage_s),
        overvoltage=stages(table.overvoltage_pu, table.overvoltage_s),
        underfrequency=stages(table.underfrequency_hz, table.underfrequency_s, frequency_hz),
        overfrequency=stages(table.overfrequency_hz, table.overfrequency_s, frequency_hz),
    )
