"""A study's switch tables, as orders to breakers."""

from emtlab.common.errors import InputError, located
from emtlab.grid.grid import TABLE_OF
from emtlab.model.shunts import add_load
from emtlab.model.site import Site


def add_switching(site: Site) -> None:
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
