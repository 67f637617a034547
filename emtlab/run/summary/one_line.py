"""A run's one-line diagram: its network, the study on it, the branches that switched, and the electrical centre."""

from typing import Any

from emtlab.grid.one_line import OneLine
from emtlab.model.builder import Model
from emtlab.report.centres import ONE_SLIP_S
from emtlab.run.summary.centre import Centre
from emtlab.run.summary.connections import Poles


def run_one_line(model: Model, centres: list[Centre]) -> dict[str, Any]:
    site = model.site
    drawn = OneLine(site.grid, site.machines)
    drawn.mark_study(model.study)
    for element, breakers in site.breakers.items():
        own = [each for each in model.simulation.switchings if each.device in breakers]
        if not own or element not in drawn.branches:
            continue
        poles: Poles = {(breaker, pole): breaker.closed for breaker in breakers for pole in range(3)}
        for switching in own:
            poles[switching.device, switching.row] = switching.closed
        branch = drawn.branches[element]
        branch["closed"] = all(poles.values())
        if branch["closed"]:
            branch["switched"] = f"{'reclosed' if breakers[0].closed else 'closed'} {own[-1].t_s:.3f} s"
        else:
            branch["switched"] = f"{'part ' if any(poles.values()) else ''}open {own[-1].t_s:.3f} s"
    for centre in centres:
        kind = "centre" if centre.t_s < centres[0].t_s + ONE_SLIP_S else "later"
        label = f"Centre {centre.t_s:.3f} s"
        if centre.bus is None:
            drawn.mark_branch(kind, label, centre.element, centre.position)
        else:
            drawn.mark_bus(kind, label, centre.bus)
    return drawn.data()
