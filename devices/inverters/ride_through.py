"""How long a plant stays on through a bad voltage or frequency, and its log of having done so."""

import numpy as np

from devices.inverters.sequences import amplitudes
from emt.kernel import Clock, Row, inline

CAUSES = ("undervoltage", "overvoltage", "underfrequency", "overfrequency")
MOST_STAGES = 4  # for each cause
ON_ORDER = len(CAUSES) * MOST_STAGES  # in place of a stage
LOGGED = 8  # ride-throughs
DISTURBED_PU = 0.1  # a voltage this far from its start begins a ride-through
CALM_S = 0.03  # which has ended once the voltage has been back for so long
NO_FREQUENCY_BELOW_PU = 0.5

# A stage runs while its measure is above its level. Those that watch for a low value hold both negated.
STAGE = np.dtype([("cause", "i8"), ("level", "f8"), ("delay_s", "f8"), ("run_s", "f8")], align=True)
RIDE_THROUGH = np.dtype(
    [
        ("stages", STAGE, len(CAUSES) * MOST_STAGES),
        ("stage_count", "i8"),
        ("calm_low_pu", "f8"),
        ("calm_high_pu", "f8"),
        ("count", "i8"),
        ("from_s", "f8", LOGGED),
        ("until_s", "f8", LOGGED),
        ("disturbed_s", "f8"),  # the last time that it was
        ("told_to_trip", "?"),
        ("tripped_by", "i8"),  # a stage, or −1
        ("tripped_s", "f8"),  # the last time that it was on
    ],
    align=True,
)


@inline
def _log(r: Row, t_s: float) -> None:
    if not r.count or t_s - r.disturbed_s > CALM_S:
        r.count += 1
        if r.count <= LOGGED:
            r.from_s[r.count - 1] = t_s
    if r.count <= LOGGED:
        r.until_s[r.count - 1] = t_s
    r.disturbed_s = t_s


@inline
def protect(p: Row, clock: Clock) -> None:
    """It watches the voltages between phases, since the plant is unearthed."""
    r = p.ride_through
    low_pu, high_pu = amplitudes(p.voltage.positive, -p.voltage.negative)
    if low_pu < r.calm_low_pu or high_pu > r.calm_high_pu:
        _log(r, clock.t_s)
    speed_pu = 1 + p.slip_pu if p.voltage_pu > NO_FREQUENCY_BELOW_PU else 1.0
    measures = (-low_pu, high_pu, -speed_pu, speed_pu)
    for number in range(r.stage_count):
        stage = r.stages[number]
        stage.run_s = stage.run_s + clock.behind_s if measures[stage.cause] > stage.level else 0.0
        if stage.run_s > stage.delay_s:
            r.tripped_by = number
    if r.told_to_trip:
        r.tripped_by = ON_ORDER
    r.tripped_s = clock.t_s
