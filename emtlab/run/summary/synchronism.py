"""Did the machines stay in step? Only those that the network joins are compared."""

import itertools
from functools import reduce

import numpy as np

from emt.kernel import Floats
from emtlab.common.errors import listing
from emtlab.model.builder import Model
from emtlab.report.lookup import SLIP_DEG, Event, event_at
from emtlab.run.summary.connections import Connections, starting_poles

Islands = list[tuple[float, list[list[str]]]]  # each one's rotors, the heaviest first, from each time that they change
CHUNK = 32768  # steps looked at together, which bounds the memory


def rotor_angles(model: Model, waveforms: dict[str, Floats]) -> dict[str, Floats]:
    """The times, and every rotor's angle. A source that was not recorded stands still."""
    still = np.broadcast_to(0.0, len(waveforms["t_s"]))
    names = [f"{rotor}.angle_deg" for rotor in model.site.rotors]
    return {"t_s": waveforms["t_s"]} | {name: waveforms.get(name, still) for name in names}


def synchronism_events(history: Islands, waveforms: dict[str, Floats]) -> list[Event]:
    """Each split into islands, and the first time that two joined rotors are 180° further apart than they began."""
    t_s = waveforms["t_s"]
    events = []
    for (_, before), (at_s, islands) in itertools.pairwise(history):
        if len(islands) <= len(before):
            continue
        new_islands = [island for island in islands[1:] if island not in before]
        if cut_off := list(itertools.chain(*new_islands)):
            events.append(event_at(at_s, "island", f"generation at bus {_buses(cut_off)} was cut off from the rest"))
    starts = np.searchsorted(t_s, [at_s for at_s, _ in history])
    for (_, islands), start, end in zip(history, starts, [*starts[1:], len(t_s)], strict=True):
        for first, island in itertools.product(range(start, end, CHUNK), islands):
            part = slice(first, min(first + CHUNK, end))
            angles = {name: waveforms[f"{name}.angle_deg"] for name in island}
            moved_deg = {name: wave[part] - wave[0] for name, wave in angles.items()}
            if slip := _first_slip(t_s[part], moved_deg):
                return [*events, slip]
    return events


def _buses(names: list[str]) -> str:
    return listing([name.partition(".")[2] for name in names])


def _first_slip(t_s: Floats, moved_deg: dict[str, Floats]) -> Event | None:
    spread_deg = reduce(np.maximum, moved_deg.values()) - reduce(np.minimum, moved_deg.values())
    if not (spread_deg > SLIP_DEG).any():
        return None
    step = np.argmax(spread_deg > SLIP_DEG)
    ranked_deg = np.sort([wave[step] for wave in moved_deg.values()])
    split_deg = ranked_deg[np.argmax(np.diff(ranked_deg))]
    ahead = [name for name, wave in moved_deg.items() if wave[step] > split_deg]
    behind = [name for name in moved_deg if name not in ahead]
    who = f"{_buses(ahead)} ran ahead of" if len(ahead) <= len(behind) else f"{_buses(behind)} fell behind"
    return event_at(t_s[step], "pole_slip", f"generation at bus {who} the rest")


def island_history(model: Model, connections: Connections) -> Islands:
    site = model.site
    poles = starting_poles(site)

    def islands() -> list[list[str]]:
        parts = connections.parts(poles)
        groups: dict[int, list[str]] = {}
        for name, rotor in site.rotors.items():
            groups.setdefault(parts[rotor.bus[0]], []).append(name)
        return sorted(groups.values(), key=lambda group: -sum(site.rotors[name].inertia_mws for name in group))

    history = [(0.0, islands())]
    for switching in model.simulation.switchings:
        key = (switching.device, switching.row)
        if key in poles:
            poles[key] = switching.closed
            now = islands()
            if now != history[-1][1]:
                history.append((switching.t_s, now))
    for plant, rotor in model.fleet.rotors.items():
        if plant.device in connections.trips_s:
            history = _without(history, rotor, connections.trips_s[plant.device])
    return history


def _without(history: Islands, rotor: str, from_s: float) -> Islands:
    before = [(at_s, islands) for at_s, islands in history if at_s <= from_s]
    after = []
    for at_s, islands in [(from_s, before[-1][1]), *history[len(before) :]]:
        left = [[name for name in island if name != rotor] for island in islands]
        after.append((at_s, [island for island in left if island]))
    return before + after
