"""Keeps single-pole reclosing from leaving a line on one or two phases, and warns where it still does."""

from collections.abc import Iterable
from dataclasses import replace

from emt.device import Device, Order
from emt.kernel import Floats
from emt.simulation import Simulation
from emtlab.common.errors import listing
from emtlab.model.site import Observed, Site
from protection.reclosing import ALL_POLES


def reclosing_after(site: Site, trip: Order, fault_orders: Iterable[Order]) -> list[Order]:
    """After a three-pole trip, a fault table's reclosing closes all poles that no switch table holds open."""
    if trip.value or trip.rows:
        return []
    later = [order for order in fault_orders if order.device is trip.device and order.value and order.at_s > trip.at_s]
    if not later:
        return []
    reclosing = min(later, key=lambda order: order.at_s)
    if reclosing.rows is None:
        return []
    planned = _last_orders(trip.device, [order for order in site.orders if order.at_s <= reclosing.at_s])
    return [replace(reclosing, rows=tuple(pole for pole in ALL_POLES if pole not in planned or planned[pole].value))]


def phases_left_open(site: Site, waveforms: dict[str, Floats], simulation: Simulation) -> Observed:
    """A breaker that was opened whole and ends partly closed, unless a switch table closed just those poles."""
    warnings = []
    for breaker in (breaker for ends in site.breakers.values() for breaker in ends):
        wanted = simulation.rows(breaker)["wanted"]
        if wanted.all() or not wanted.any():
            continue
        last = _last_orders(breaker, simulation.obeyed)
        opened_whole = any(
            pole not in last or len(last[pole].rows or ALL_POLES) == 3 for pole in ALL_POLES if not wanted[pole]
        )
        reclosed_s = [order.at_s for order in last.values() if order.value and order not in site.orders]
        if opened_whole and reclosed_s:
            phases = listing(["ABC"[pole] for pole in ALL_POLES if wanted[pole]])
            warnings.append(
                f"The run ends with {breaker.name} closed on phase {phases} only: all three poles were opened, and "
                f"the reclosing at {max(reclosed_s):.3f} s closed just the faulted ones."
            )
    return Observed(warnings=warnings)


def _last_orders(breaker: Device, orders: Iterable[Order]) -> dict[int, Order]:
    """By pole."""
    own = sorted((order for order in orders if order.device is breaker), key=lambda order: order.at_s)
    return {pole: order for order in own for pole in order.rows or ALL_POLES}
