"""A study's switch tables, as orders to breakers."""

from functools import partial

from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emtlab.common.errors import InputError, located
from emtlab.grid.grid import TABLE_OF
from emtlab.model.open_phases import phases_left_open
from emtlab.model.shunts import add_load
from emtlab.model.site import Site

COUPLER_ANGLE = (2 + 1j) / abs(2 + 1j)  # pandapower's


def add_switching(site: Site) -> None:
    site.observers.append(partial(phases_left_open, site))
    for table, index in site.grid.switched:
        if table == "coupler":
            _add_coupler(site, index)
    for number, (name, switch) in enumerate(site.study.switch.items()):
        with located(f"switch.{name}.{switch.kind}"):
            if switch.bus is not None:
                element = ("new load", number)
                point = site.live_point(switch.bus)
                site.grid.switched[element] = False
                bus = site.add_breaker(element, f"load '{name}'", point)
                add_load(site, f"load '{name}'", bus, site.grid.kv(point), complex(switch.p_mw, switch.q_mvar))
            else:
                table = TABLE_OF[switch.kind]
                element = (table, site.grid.names.element(table, getattr(switch, switch.kind)))
            if element not in site.breakers:
                raise InputError("it is on a dead part of the network")
        poles = tuple(map("ABC".index, switch.phases))
        for breaker in site.breakers[element]:
            if switch.open_at_s is not None:
                site.orders.append(breaker.opening(switch.open_at_s, poles))
            if switch.close_at_s is not None:
                site.orders.append(breaker.closing(switch.close_at_s, poles))


def _add_coupler(site: Site, index: int) -> None:
    """One breaker, and behind it any impedance that the switch has."""
    grid = site.grid
    row = grid.net.switch.loc[index]
    if not (grid.has_bus(row.bus) and grid.has_bus(row.element)):
        return
    element = ("coupler", index)
    name = grid.names.describe(*element)
    near = grid.point_of[row.bus]
    far = grid.point_of[row.element]
    if near == far:
        site.notes.add("Other closed switches join the same buses, so switching these changes nothing", name)
        site.add_breaker(element, name, near)
    elif row.z_ohm > 0:
        site.notes.add("As in pandapower, a switch's z_ohm has R/X = 2", name)
        series = Series.of(row.z_ohm * COUPLER_ANGLE, site.circuit.timing)
        site.circuit.add(CoupledBranch(name, site.add_breaker(element, name, near), site.bus(far), series, series))
    else:
        site.add_breaker(element, name, near, inner=site.bus(far))
