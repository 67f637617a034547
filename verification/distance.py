"""The distance relay's zone 1 on every line of a network: secure for faults outside, and prompt for those inside."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower.networks as pn

from emtlab import Study
from emtlab.report.lookup import first
from verification.check import Check, Figure

GROUPS = [["AG", "BG", "CG"], ["AB", "BC", "CA"], ["ABG", "BCG", "CAG"], ["ABC", "ABCG"]]
SHAPES = "mho", "quadrilateral"
UNCLEARED_S = 0.3
NETWORKS: dict[str, tuple[str, dict[str, Any], slice]] = {
    "IEEE 39": ("case39", {"machines": "ieee39"}, slice(None)),
    "Every 20th line of IEEE 118, untransposed": ("case118", {"transposed": False}, slice(3, None, 20)),
}


def _trips(network: dict[str, Any], fault: dict[str, Any], ends: list[tuple[int, str]], after_s: float) -> Any:
    """By line, bus and shape: the first trip of a relay that only watches."""
    places = [(line, bus, shape) for line, bus in ends for shape in SHAPES]
    relays = {
        f"r{number}": {"line": line, "from_bus": bus, "characteristic": shape, "trips": False}
        for number, (line, bus, shape) in enumerate(places)
    }
    keys: dict[str, Any] = {"network": network, "fault": {"f": fault}, "relay": relays}
    found = Study(**keys, duration_s=fault["at_s"] + after_s).run(progress=False).summary["relays"]
    return {place: first(relay["events"], "trip") for place, relay in zip(places, found.values(), strict=True)}


def _loops_of(kind: str) -> str:
    return "AB BC CA" if kind.startswith("ABC") else kind[:2]


def zone1(label: str) -> Iterator[Figure]:
    """Solid faults of the four kinds, in seeded phases and at seeded instants, with the default instruments. Each end
    of each line gets all four, cleared after two to six cycles, and one more that stays for 0.3 s. Every relay with
    an end at that bus watches, so the fault is just behind some and just beyond the far bus of others. Each line also
    gets all four at 30 or 70 %, which its two ends must trip for.
    """
    source, keys, chosen = NETWORKS[label]
    net = getattr(pn, source)()
    network = {"source": source} | keys
    ends = {
        int(n): [str(net.bus.name[line.from_bus]), str(net.bus.name[line.to_bus])] for n, line in net.line.iterrows()
    }
    random = np.random.default_rng(15)
    counts: Counter[str] = Counter()
    cycles = []

    def drawn(line: int, position: float, group: list[str]) -> dict[str, Any]:
        at_s = 0.02 + random.uniform(0, 1 / 60)
        return {"line": line, "position": position, "type": str(random.choice(group)), "at_s": at_s}

    for line in list(ends)[chosen]:
        for position, bus in enumerate(ends[line]):
            around = [(other, end) for other in ends if bus in ends[other] for end in ends[other]]
            around.remove((line, bus))
            for group in [*GROUPS, None]:
                fault = drawn(line, position, group or GROUPS[random.integers(4)])
                if group:
                    fault["clear_after_s"] = random.uniform(2, 6) / 60
                trips = _trips(network, fault, around, fault["clear_after_s"] + 0.06 if group else UNCLEARED_S)
                counts["outside"] += len(trips)
                counts["false"] += sum(trip.get("detail", "").startswith("zone 1") for trip in trips.values())
        for number, group in enumerate(GROUPS):
            fault = drawn(line, (0.3, 0.7)[(line + number) % 2], group)
            for trip in _trips(network, fault, [(line, bus) for bus in ends[line]], 0.07).values():
                cycles.append(60 * (trip.get("t_s", math.inf) - fault["at_s"]))
                counts["misnamed"] += trip.get("detail") != f"zone 1 ({_loops_of(fault['type'])})"

    yield Figure(f"{label}: zone 1 trips for {counts['outside']} faults outside it", counts["false"], "", high=0)
    yield Figure(f"{label}: median trip for {len(cycles)} faults inside", float(np.median(cycles)), "cycles", high=2)
    yield Figure(f"{label}: slowest trip", max(cycles), "cycles", high=3)
    yield Figure(f"{label}: trips after more than two cycles", sum(each > 2 for each in cycles), "")
    yield Figure(f"{label}: trips that name the wrong loops", counts["misnamed"], "", high=0)


TITLE = "Zone 1"
CHECKS = [Check(TITLE, zone1, (label,), quick=False) for label in NETWORKS]
