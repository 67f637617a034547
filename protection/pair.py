"""A line's two ends and the channel between them: from what each measures to what each is told to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Delay, Flags, Floats
from protection.channel import Channel, ChannelSettings
from protection.differential import EARTH, ELEMENTS, DifferentialSettings, LineDifferential
from protection.journal import Event, Signals
from protection.pilot import BITS, ComparingEnd, ComparisonSettings
from protection.relay import Aid, Sensed
from protection.settings import RelaySettings
from protection.sight import Lookout, SightSettings


class Link:
    """Both directions of one message. An end that has no new sample has None."""

    def __init__(self, settings: ChannelSettings, nothing: NDArray[Any]) -> None:
        self._channels = [Channel(settings, nothing) for _ in range(2)]

    def exchange(self, views: dict[int, Sensed], sent: dict[int, Flags]) -> dict[int, Flags]:
        for end, view in views.items():
            self._channels[end].send(view.measured.t_s, sent[end])
        return {end: self._channels[1 - end].receive(view.measured.t_s) for end, view in views.items()}


class ComparingPair:
    """PUTT, POTT or DCB. The ends are numbered 0 and 1."""

    def __init__(
        self,
        settings: ComparisonSettings,
        channel: ChannelSettings,
        ends: Sequence[tuple[RelaySettings, SightSettings]],
    ) -> None:
        self._settings = settings
        self._channel = channel
        self._lookouts = [Lookout(sight, relay) for relay, sight in ends]
        self._ends = [ComparingEnd(settings, relay) for relay, _ in ends]
        self._keys = Link(channel, np.zeros(len(BITS), bool))
        self._echoes = Link(channel, np.zeros((), bool))
        self._intertrips = Link(channel, np.zeros((), bool))

    def process(self, views: dict[int, Sensed], shunts_a: Sequence[Floats] = ()) -> dict[int, Aid]:
        """Both ends must have come up to the same instant. One that has no new sample is left out."""
        sights = {end: self._lookouts[end].process(view) for end, view in views.items()}
        keys = {end: self._ends[end].key(sights[end]) for end in views}
        heard = self._keys.exchange(views, keys)
        echoes = {end: self._ends[end].echo(heard[end]) for end in views}
        echoed = self._echoes.exchange(views, echoes)
        trips = {end: self._ends[end].trips(echoed[end]) for end in views}
        tripping = {end: np.any(list(trips[end].values()), axis=0) & self._settings.intertrip for end in views}
        intertrips = self._intertrips.exchange(views, tripping)
        aids = {}
        for end, view in views.items():
            causes = trips[end] | {"the far end's trip": intertrips[end]}
            signals: Signals = {
                "pilot_send": np.any(keys[end], axis=1),
                "pilot_receive": heard[end].any(axis=1) | echoed[end],
                "pilot_echo": echoes[end],
                "pilot_trip": np.any(list(causes.values()), axis=0),
                "pilot_reverse": sights[end].reverse,
                "pilot_earth_fault": sights[end].earth_fault,
                "channel_lost": ~self._channel.works(view.measured.t_s),
            }
            scheme = self._settings.scheme.upper()
            named = {f"{scheme}, on {cause}": flags for cause, flags in causes.items()}
            aids[end] = Aid(named, signals, self._ends[end].faulted_phases())
        return aids


class DifferentialPair:
    """Each end delays its own samples to match those that arrive, so both work out the same balance at once."""

    def __init__(self, settings: DifferentialSettings, channel: ChannelSettings, shunts: int) -> None:
        self._settings = channel
        self._earth_fault = settings.earth_pickup_a < np.inf
        self._differential = LineDifferential(settings, 2 + shunts)
        self._currents = Channel(channel, np.zeros((2 + shunts, 3)))
        self._voltages = Channel(channel, np.zeros((2, 3)))
        self._heartbeat = Channel(channel, np.zeros((), bool))

    def process(self, views: dict[int, Sensed], shunts_a: Sequence[Floats] = ()) -> dict[int, Aid]:
        """`shunts_a` are other currents into the line. All must end at the same sample."""
        if len(views) < 2:
            return {}
        ends = [views[end].measured for end in range(2)]
        count = min(len(measured.t_s) for measured in ends)  # one may have begun to measure before the other
        t_s = ends[0].t_s[-count:]
        terminals_a = [measured.samples_a for measured in ends] + list(shunts_a)
        self._currents.send(t_s, np.stack([each[-count:] for each in terminals_a], axis=1))
        self._voltages.send(t_s, np.stack([measured.samples_v[-count:] for measured in ends], axis=1))
        self._heartbeat.send(t_s, np.ones(count, bool))
        arrived = [channel.receive(t_s) for channel in (self._voltages, self._currents, self._heartbeat)]
        balance = self._differential.process(t_s, *arrived)

        trips = {f"differential, on {_in_words(name)}": balance.trips[:, n] for n, name in enumerate(ELEMENTS)}
        signals: Signals = {
            "channel_lost": ~self._settings.works(t_s),
            "pilot_trip": np.any(balance.trips, axis=1),
            "differential_cautious": balance.cautious[:, EARTH],
        }
        for n, name in enumerate(ELEMENTS[: EARTH + self._earth_fault]):
            signals[f"differential_{name.lower()}_ka"] = 1e-3 * balance.operating_a[:, n]
            signals[f"threshold_{name.lower()}_ka"] = 1e-3 * balance.threshold_a[:, n]
        return {end: _padded(Aid(trips, signals, balance.faulted), view) for end, view in views.items()}


def _in_words(element: str) -> str:
    return "earth current" if element == ELEMENTS[EARTH] else f"phase {element}"


def _padded(aid: Aid, view: Sensed) -> Aid:
    """With nothing for the samples that this end took before the other began."""

    def pad(rows: NDArray[Any]) -> NDArray[Any]:
        missing = len(view.measured.t_s) - len(rows)
        return np.concatenate([np.zeros((missing, *rows.shape[1:]), rows.dtype), rows])

    return Aid(
        trips={cause: pad(flags) for cause, flags in aid.trips.items()},
        signals={name: pad(values) for name, values in aid.signals.items()},
        phases=None if aid.phases is None else pad(aid.phases),
    )


class Diary:
    """Turns the changes of one end's signals into its events."""

    def __init__(self, scheme: ComparisonSettings | DifferentialSettings) -> None:
        blocks = isinstance(scheme, ComparisonSettings) and scheme.scheme == "dcb"
        word = "block" if blocks else "permission"
        self._events = {  # by signal and its new value
            ("channel_lost", True): ("channel_lost", ""),
            ("channel_lost", False): ("channel_back", ""),
            ("pilot_send", True): ("pilot_send", word),
            ("pilot_receive", True): ("pilot_receive", word),
            ("pilot_echo", True): ("pilot_echo", ""),
        }
        self._last = {key: Delay(before=False) for key in self._events}

    def events(self, t_s: Floats, aid: Aid) -> list[Event]:
        events = []
        for (name, value), words in self._events.items():
            if (flags := aid.signals.get(name)) is not None:
                changed = flags != self._last[name, value].process(flags)
                events += [Event(at_s, *words) for at_s in t_s[changed & (flags == value)].tolist()]
        return events
