"""What a run's inverter plants did, with like events of many plants told as one."""

from typing import NamedTuple

from devices.inverters.ride_through import CAUSES, LOGGED, ON_ORDER
from emt.kernel import Floats
from emt.simulation import Simulation
from emtlab.common.errors import listing
from emtlab.model.inverters.placed import PlacedPlant
from emtlab.model.site import Observed
from emtlab.study.inverters import TRIP_KEYS

TOGETHER_S = 0.04
STILL_ON_S = 0.03  # a ride-through that reaches this near to the end, or to a trip, is not over
MOST_NAMED = 4
FEWEST_UNEXPLAINED = 4  # ride-throughs since the last switching


class Trip(NamedTuple):
    t_s: float
    cause: str
    words: str


def trip_of(plant: PlacedPlant, simulation: Simulation) -> Trip | None:
    log = simulation.rows(plant.device)[0]["ride_through"]
    if log["tripped_by"] < 0:
        return None
    t_s = float(log["tripped_s"])
    if log["tripped_by"] == ON_ORDER:
        return Trip(t_s, "order", "the study's order")
    stage = log["stages"][log["tripped_by"]]
    cause = CAUSES[stage["cause"]]
    level = abs(stage["level"])
    amount = (
        f"{level:.4g} pu" if cause.endswith("voltage") else f"{level * simulation.circuit.timing.frequency_hz:.4g} Hz"
    )
    side = "below" if cause.startswith("under") else "above"
    return Trip(t_s, cause, f"{cause} ({side} {amount} for {stage['delay_s']:g} s)")


def _names(plants: list[PlacedPlant]) -> str:
    largest_first = sorted(plants, key=lambda plant: -plant.device.settings.sn_mva)
    return listing([plant.generation.name for plant in largest_first], MOST_NAMED)


def observe(plants: list[PlacedPlant], waveforms: dict[str, Floats], simulation: Simulation) -> Observed:
    happened: list[tuple[float, str, str, PlacedPlant]] = []
    on_generic_limits = []
    hunting = []
    last_switching_s = max((each.t_s for each in simulation.switchings), default=0.0)
    for plant in plants:
        log = simulation.rows(plant.device)[0]["ride_through"]
        trip = trip_of(plant, simulation)
        end_s = trip.t_s if trip else waveforms["t_s"][-1]
        count = min(log["count"], LOGGED)
        for from_s, until_s in zip(log["from_s"][:count], log["until_s"][:count], strict=True):
            happened.append((float(from_s), "ride_through", "", plant))
            if until_s < end_s - STILL_ON_S:
                happened.append((float(until_s), "ride_through_end", "", plant))
        if (log["from_s"][:count] > last_switching_s).sum() >= FEWEST_UNEXPLAINED or log["count"] > LOGGED:
            hunting.append(plant)
        if trip:
            happened.append((trip.t_s, "inverter_trip", f", on {trip.words}", plant))
            if trip.cause in TRIP_KEYS and getattr(plant.given, TRIP_KEYS[trip.cause][0], None) is None:
                on_generic_limits.append(plant)

    observed = Observed(_merged(happened))
    if on_generic_limits:
        observed.warnings.append(
            f"Inverters tripped on generic ride-through limits: {_names(on_generic_limits)}. A real plant's own may "
            "change the outcome; give them in an [inverter] table."
        )
    if hunting:
        observed.warnings.append(
            f"The voltage keeps leaving its band at {_names(hunting)}. Unless a swing explains that, the grid has "
            "become too weak for the inverters, and what follows depends on their real controls."
        )
    return observed


def _merged(happened: list[tuple[float, str, str, PlacedPlant]]) -> list[tuple[float, str, str]]:
    groups: dict[tuple[str, str], list[tuple[float, list[PlacedPlant]]]] = {}
    for t_s, kind, why, plant in sorted(happened, key=lambda each: each[0]):
        alike = groups.setdefault((kind, why), [])
        if not alike or t_s - alike[-1][0] > TOGETHER_S:
            alike.append((t_s, []))
        if plant not in alike[-1][1]:
            alike[-1][1].append(plant)
    return [(t_s, kind, _names(plants) + why) for (kind, why), alike in groups.items() for t_s, plants in alike]
