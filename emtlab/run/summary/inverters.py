"""Each inverter plant's entry in a run's summary."""

from typing import Any

from emt.device import Device
from emtlab.common.errors import listing
from emtlab.model.builder import Model
from emtlab.model.inverters.events import MOST_NAMED, trip_of
from emtlab.model.inverters.placed import PlacedPlant
from emtlab.run.summary.connections import Connections, starting_poles


def trips_s(model: Model) -> dict[Device, float]:
    return {plant.device: trip.t_s for plant in model.fleet.plants if (trip := trip_of(plant, model.simulation))}


def island_warnings(model: Model, connections: Connections) -> list[str]:
    """Of following plants that end the run with nothing to follow."""
    running = [plant for plant in model.fleet.plants if plant.device not in connections.trips_s]
    if not running:
        return []
    poles = starting_poles(model.site)
    switchings = model.simulation.switchings
    poles |= {(each.device, each.row): each.closed for each in switchings if (each.device, each.row) in poles}
    parts = connections.parts(poles)
    gone = {rotor for plant, rotor in model.fleet.rotors.items() if plant.device in connections.trips_s}
    held = {parts[rotor.bus[0]] for name, rotor in model.site.rotors.items() if name not in gone}
    alone = [plant.generation.name for plant in running if parts[plant.generation.bus[0]] not in held]
    if not alone:
        return []
    return [
        f"Grid-following inverters were still feeding an island at the end: {listing(alone, MOST_NAMED)}. "
        "They trip only on voltage and frequency here, and a real plant may detect an island sooner."
    ]


def describe_inverters(model: Model) -> dict[str, dict[str, Any]]:
    return {plant.name: _describe(model, plant) for plant in model.fleet.plants}


def _describe(model: Model, plant: PlacedPlant) -> dict[str, Any]:
    row = model.simulation.rows(plant.device)[0]
    trip = trip_of(plant, model.simulation)
    return {
        "element": plant.generation.name,
        "bus": plant.generation.label,
        "model": plant.table.model,
        "sn_mva": plant.table.sn_mva,
        "current_limit_pu": plant.table.current_limit_pu,
        "short_circuit_ratio": model.fleet.ratios.get(plant, plant.too_weak_at),
        "start_p_mw": plant.generation.output_mva.real + 0.0,  # adding 0 turns −0 into 0
        "p_mw": float(row["p_mw"]),
        "q_mvar": float(row["q_mvar"]),
        "frequency_hz": None if trip else float(row["frequency_hz"]),
        "peak_current_pu": float(row["peak_a"] / row["base_a"]),
        "ride_throughs": int(row["ride_through"]["count"]),
        "tripped_s": trip.t_s if trip else None,
        "trip_cause": trip.cause if trip else None,
    }
