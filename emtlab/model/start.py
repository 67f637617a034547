"""Measures a run's first steady state against the load flow."""

from emt.phases import PEAK_PER_LINE_RMS, negative_sequence, positive_sequence
from emt.solver.steady import SteadyState
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.site import Site

TOLERANCE_PU = 1e-3
UNBALANCED_PU = 1e-5  # less is rounding


def check_start(site: Site, steady: SteadyState, warnings: list[str]) -> float:
    """Returns the largest distance of a bus's positive-sequence voltage from the load flow's.

    The load flow is balanced. A network that is not may differ from it by as much again as its own unbalance.
    """
    grid = site.grid
    errors_pu = {}
    negative_pu = {}
    zero_pu = {}
    for bus, label in grid.names.bus_labels.items():
        point = grid.point_of[bus]
        if point in site.buses:
            phasors_pu = steady.voltages_v(site.buses[point]) / (grid.kv(point) * 1e3 * PEAK_PER_LINE_RMS)
            errors_pu[label] = abs(positive_sequence(phasors_pu) - voltage_pu(grid.flow, bus))
            negative_pu[label] = abs(negative_sequence(phasors_pu))
            zero_pu[label] = abs(phasors_pu.mean())
    farthest = max(errors_pu, key=errors_pu.__getitem__)
    worst = max(negative_pu, key=negative_pu.__getitem__)
    unbalance_pu = negative_pu[worst] + max(zero_pu.values())
    if unbalance_pu > UNBALANCED_PU:
        site.notes.add(
            f"The run starts in an unbalanced steady state, with up to {100 * negative_pu[worst]:.2g} % of "
            f"negative-sequence voltage, at bus {worst}. Its positive sequence is within {errors_pu[farthest]:.2g} pu "
            "of the load flow, which is balanced"
        )
    if not errors_pu[farthest] <= TOLERANCE_PU + unbalance_pu:
        warnings.append(f"The run starts {errors_pu[farthest]:.2g} pu away from the load flow at bus {farthest}.")
    return float(errors_pu[farthest])
