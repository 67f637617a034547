"""A run's stations, with those that a pilot scheme joins taken two at a time."""

import numpy as np

from devices.instruments.chain import MeasuringChain
from emt.device import Order
from emt.kernel import Floats
from emt.timing import Timing
from emtlab.model.builder import Model
from emtlab.model.relays.pilots import Pilot
from emtlab.run.feed import warm_up_steps
from emtlab.run.station import Station
from protection.pair import Diary


class Pairing:
    """Both ends measure a block before either acts on it."""

    def __init__(self, pilot: Pilot, stations: dict[str, Station], timing: Timing, channels: list[str]) -> None:
        self._pilot = pilot
        self._timing = timing
        self._ends = [stations[name] for name in pilot.names]
        self._columns = [list(map(channels.index, shunt.channels)) for shunt in pilot.shunts]
        self.restart()

    def restart(self) -> None:
        """Once its stations have measured their warm-up."""
        before = warm_up_steps(self._timing)
        self._pair = self._pilot.pair()
        self._diaries = [Diary(self._pilot.scheme) for _ in self._ends]
        self._chains = [
            MeasuringChain(shunt.chain, self._timing, np.r_[np.zeros(3), shunt.phasors_a], int(before[0]))
            for shunt in self._pilot.shunts
        ]
        self._act([np.outer(shunt.phasors_a, self._timing.z**before).real for shunt in self._pilot.shunts])

    def process(self, record: Floats) -> None:
        self._act([1e3 * record[columns] for columns in self._columns])

    def _act(self, primaries_a: list[Floats]) -> None:
        shunts_a = [
            chain.process(np.pad(primary_a, [(3, 0), (0, 0)]))[1][:, 3:]  # it has no VT
            for chain, primary_a in zip(self._chains, primaries_a, strict=True)
        ]
        views = {end: station.sensed for end, station in enumerate(self._ends) if station.sensed}
        for end, aid in self._pair.process(views, shunts_a).items():
            station = self._ends[end]
            station.relay.events += self._diaries[end].events(views[end].measured.t_s, aid)
            station.act(aid)
            station.relay.events.sort(key=lambda event: event.t_s)


class Stations:
    def __init__(self, model: Model, channels: list[str]) -> None:
        steady = model.simulation.steady
        paired = {name for pilot in model.pilots for name in pilot.names}
        self.all = [Station(relay, steady, channels, relay.name in paired) for relay in model.relays]
        by_name = {station.placed.name: station for station in self.all}
        self._pairings = [Pairing(pilot, by_name, steady.timing, channels) for pilot in model.pilots]

    def restart(self) -> None:
        """Goes back to t = 0."""
        for station in self.all:
            station.restart()
        for pairing in self._pairings:
            pairing.restart()

    def process(self, record: Floats) -> list[Order]:
        """Takes the next block of the run's record, and returns the trips."""
        for station in self.all:
            station.process(record)
        for pairing in self._pairings:
            pairing.process(record)
        return [order for station in self.all for order in station.orders()]
