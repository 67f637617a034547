"""The pilot schemes, for faults on and off their line."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandapower as pp

from emtlab import Result, Study
from emtlab.report.lookup import first_s
from emtlab.report.pilots import SCHEME_WORDS
from verification.check import Check, Figure

SCHEMES = "putt", "pott", "dcb", "differential"
TYPES = ("AG", "BG", "CG"), ("AB", "BC", "CA"), ("ABG", "BCG", "CAG"), ("ABC", "ABCG")
FAULT_S = 0.02
CLEAR_S = 0.08
IEEE39 = {"source": "case39", "machines": "ieee39"}
Table = dict[str, Any]


def double_line(km: float, kv: float, sources_mva: tuple[float, float], angle_deg: float) -> pp.pandapowerNet:
    """Lines "own" and "other", from S to R."""
    net = pp.create_empty_network(f_hz=60, sn_mva=100)
    for name, mva, degrees in zip("SR", sources_mva, (angle_deg, 0), strict=True):
        bus = pp.create_bus(net, kv, name)
        pp.create_ext_grid(net, bus, 1.0, degrees, s_sc_max_mva=mva, rx_max=0.07, x0x_max=1.2, r0x0_max=0.1)
    zero = {"r0_ohm_per_km": 0.25, "x0_ohm_per_km": 1.1, "c0_nf_per_km": 8.0}
    for name in "own", "other":
        pp.create_line_from_parameters(net, 0, 1, km, 0.03, 0.35, 12.5, 2, name, **zero)
    return net


@dataclass(frozen=True)
class Place:
    """A line, its two buses, and the lines that meet it, each with the bus where it does."""

    network: Callable[[], Table]
    line: str
    buses: tuple[str, str]
    neighbours: list[tuple[str, str]]
    tables: Table = field(default_factory=dict)
    relays: Table = field(default_factory=dict)  # that clear a neighbour's faults
    schemes: tuple[str, ...] = SCHEMES


def _double(*data: Any, network: Table | None = None, **more: Any) -> Place:
    return Place(lambda: {"source": double_line(*data), **(network or {})}, "own", ("S", "R"), PARALLEL, **more)


def _ieee39(near: str, far: str, before: str, beyond: str, source: str = "case39", **tables: Any) -> Place:
    neighbours = [(f"{bus}-{other}", bus) for bus, other in ((near, before), (far, beyond)) if other]
    return Place(lambda: IEEE39 | {"source": source}, f"{near}-{far}", (near, far), neighbours, tables)


def _zhou(**upfc: Any) -> Place:
    tables = {"upfc": {"u": {"line": "line2", "rating_mva": 160, **upfc}}}
    return Place(lambda: {"source": "zhou-138kv"}, "line2", ("S", "R"), [("line1", "S"), ("line1", "R")], tables)


PARALLEL = [("other", "S"), ("other", "R")]
# The end nearer to the fault opens first, which reverses the current in the healthy line.
IN_TURN = {bus: {"line": "other", "from_bus": bus, "zone2_delay_s": 0.07, "breaker_time_s": 0.03} for bus in "SR"}
PLACES = {
    "IEEE 39, 14-4": _ieee39("14", "4", "13", "5"),
    "IEEE 39, 14-4, UPFC": _ieee39("14", "4", "15", "3", upfc={"u": {"line": "14-4"}}),
    "IEEE 39, 26-29, UPFC": _ieee39("26", "29", "28", "28", upfc={"u": {"line": "26-29"}}),
    "IEEE 39, 19-16, from inverters": _ieee39("19", "16", "", "17", "ieee39-inverters"),
    "Zhou's double line, UPFC at mid-line": _zhou(position=0.5),
    "Zhou's double line, UPFC never bypassed": _zhou(position=0.5, v_ref_pu=1.0, current_limit_pu=2.0, bypass=False),
    "8 km double line": _double(8, 230, (8000, 3000), 1),
    "350 km untransposed double line": _double(350, 500, (15000, 6000), 25, network={"transposed": False}),
    "Coupled double line, cleared in turn": _double(
        100,
        230,
        (10000, 1500),
        8,
        tables={"coupling": {"c": {"lines": ["own", "other"], "r0m_ohm": 20, "x0m_ohm": 65}}},
        relays=IN_TURN,
    ),
    "Radial feeder, without PUTT": Place(
        lambda: {"source": "psrc-like-230kv"}, "radial", ("B", "D"), [("upper", "B")], schemes=SCHEMES[1:]
    ),
}


def faults(place: Place, seed: int) -> dict[str, Table]:
    """By names that begin with "solid", "resistive" or "outside"."""
    random = np.random.default_rng(seed)
    own = {"line": place.line, "from_bus": place.buses[0]}
    spots: list[tuple[str, Table, tuple[str, ...]]] = []
    for position in 0.0, round(random.uniform(0.1, 0.9), 2), 1.0:
        spots += [("solid", own | {"position": position}, kinds) for kinds in TYPES]
        spots.append(("resistive", own | {"position": position, "resistance_ohm": 100}, TYPES[0]))
    for bus in place.buses:
        spots += [("outside", {"bus": bus}, kinds) for kinds in TYPES]
        spots.append(("outside", {"bus": bus, "resistance_ohm": round(random.uniform(10, 150))}, TYPES[0]))
    for line, bus in place.neighbours:
        beside = {"line": line, "from_bus": bus, "position": round(random.uniform(0, 0.15), 2)}
        spots += [("outside", beside, kinds) for kinds in TYPES]
    tables = {}
    for number, (group, spot, kinds) in enumerate(spots):
        timing = {"at_s": FAULT_S + random.uniform(0, 0.02)}
        if group == "outside" and not (place.relays and "line" in spot):
            timing["clear_after_s"] = CLEAR_S
        tables[f"{group}{number}"] = spot | timing | {"type": str(random.choice(kinds))}
    return tables


def study_at(place: Place, tables: dict[str, Table], **keys: Any) -> Study:
    relays = {
        f"{scheme}{end}": {"line": place.line, "from_bus": bus, "pilot": scheme, "trips": False, **keys}
        for scheme in place.schemes
        for end, bus in enumerate(place.buses)
    }
    every: Table = {"network": place.network(), "fault": tables, "relay": relays | place.relays, **place.tables}
    return Study(**every, duration_s=0.3)


def each_fault(study: Study) -> Iterator[tuple[str, Result]]:
    start = study.snapshot(FAULT_S / 2, progress=False)
    for name in study.fault:
        others: Table = {f"fault.{other}": None for other in study.fault if other != name}
        yield name, start.run(others | {"duration_s": 0.3 if name.startswith("outside") else 0.18}, progress=False)


@dataclass(frozen=True)
class Seen:
    """What one pair of relays did for one fault."""

    group: str
    scheme: str
    later_end_ms: float
    by_scheme: bool
    by_any: bool


def seen(name: str, scheme: str, result: Result) -> Seen:
    ends = [f"{scheme}{end}" for end in range(2)]
    trips_s = [first_s(result.summary["relays"][end]["events"], "trip", np.inf) for end in ends]
    return Seen(
        group=name.rstrip("0123456789"),
        scheme=scheme,
        later_end_ms=1e3 * (max(trips_s) - result.summary["faults"][name]["on_s"]),
        by_scheme=any(result.relays[end]["pilot_trip"].any() for end in ends),
        by_any=min(trips_s) < np.inf,
    )


@cache
def survey(label: str) -> list[Seen]:
    place = PLACES[label]
    study = study_at(place, faults(place, seed=list(PLACES).index(label)))
    return [seen(name, scheme, result) for name, result in each_fault(study) for scheme in place.schemes]


def _slowest(what: str, found: list[Seen]) -> Iterator[Figure]:
    for group, words in ("solid", "solid faults"), ("resistive", "100 Ω"):
        slowest_ms = max(each.later_end_ms for each in found if each.group == group)
        yield Figure(f"{what}: both ends trip for {words} within", slowest_ms, "ms", high=100)


def on_one_line(label: str) -> Iterator[Figure]:
    """All four schemes watch each fault, with their defaults and through the default instruments. On the line are
    faults to earth, between phases, between phases and earth, and of three phases, and an earth fault of 100 Ω: at both
    ends, and at a seeded place between. Outside are the same four kinds at each bus, and in the first 15 % of a
    neighbouring or parallel line at each end, and an earth fault of 10 to 150 Ω at each bus. These are cleared after
    80 ms, or by the parallel line's own relays, one end after the other. Phases and inception are seeded. Each time is
    the worst, at the later end.
    """
    found = survey(label)
    yield from _slowest(label, found)
    outside = [each.by_scheme for each in found if each.group == "outside"]
    yield Figure(f"{label}: a scheme trips, in {len(outside)} trials outside", sum(outside), "", high=0)


def by_scheme() -> Iterator[Figure]:
    found = [each for label in PLACES for each in survey(label)]
    for scheme in SCHEMES:
        yield from _slowest(f"All lines, {SCHEME_WORDS[scheme]}", [each for each in found if each.scheme == scheme])
    outside = [each.by_any for each in found if each.group == "outside" and each.scheme == "differential"]
    yield Figure(f"All lines: a relay's own zones trip, in {len(outside)} faults outside", sum(outside), "")


def in_closed_loop() -> Iterator[Figure]:
    """Each scheme opens the breakers of IEEE 39's line 14-4, with the UPFC and without. The first end to open changes
    what the other sees, and blocks the UPFC. The faults lie 2 % from each end: three-phase, and of 100 Ω to earth.
    """
    for label in "IEEE 39, 14-4", "IEEE 39, 14-4, UPFC":
        tables = {
            f"{group}{end}": {"line": "14-4", "position": position, "at_s": FAULT_S, **keys}
            for end, position in enumerate((0.02, 0.98))
            for group, keys in (("solid", {"type": "ABC"}), ("resistive", {"type": "AG", "resistance_ohm": 100}))
        }
        found = []
        uncleared = 0
        for scheme in SCHEMES:
            study = study_at(replace(PLACES[label], schemes=(scheme,)), tables, trips=True)
            for name, result in each_fault(study):
                found.append(seen(name, scheme, result))
                uncleared += result.summary["faults"][name]["cleared_s"] is None
        yield from _slowest(label, found)
        yield Figure(f"{label}: of {len(found)} faults, left uncleared", uncleared, "", high=0)


def _switch(**keys: Any) -> Table:
    return {"switch.s": keys}


LONG = PLACES["350 km untransposed double line"]
RECLOSED = {"clear_after_s": 0.06, "clear_poles": "faulted", "reclose_after_s": 0.3}
DISTURBANCES: dict[str, tuple[Place, Table]] = {
    "The line is opened and closed again": (LONG, _switch(line="own", open_at_s=0.05, close_at_s=0.35)),
    "One of its poles is": (LONG, _switch(line="own", open_at_s=0.05, close_at_s=0.35, phases="A")),
    "The parallel line recloses one pole onto a fault": (
        LONG,
        {"fault.f": {"line": "other", "type": "AG", "at_s": 0.05, **RECLOSED}},
    ),
    "A capacitor bank is switched in": (LONG, _switch(bus="R", p_mw=0, q_mvar=-400, close_at_s=0.05)),
    "The system runs at 57 Hz": (LONG, {f"source.{bus}": {"bus": bus, "slip_hz": -3} for bus in "SR"}),
    "The UPFC's set-points step": (
        PLACES["Zhou's double line, UPFC at mid-line"],
        {"upfc.u.change.c": {"at_s": 0.05, "v_ref_pu": 1.08, "p_ref_mw": 140}},
    ),
}


def without_a_fault_on_the_line() -> Iterator[Figure]:
    """How many of the eight relays' schemes trip. The line is the 350 km one, or Zhou's for the UPFC."""
    for label, (place, values) in DISTURBANCES.items():
        result = study_at(place, {}).with_values(values | {"duration_s": 0.6}).run(progress=False)
        yield Figure(label, sum(signals["pilot_trip"].any() for signals in result.relays.values()), "", high=0)


TITLE = "Pilot schemes"
CHECKS = [
    *(Check(TITLE, on_one_line, (label,), quick=False) for label in PLACES),
    Check(TITLE, by_scheme, quick=False),
    Check("Pilot schemes in closed loop", in_closed_loop, quick=False),
    Check("Pilot schemes on a healthy line", without_a_fault_on_the_line, quick=False),
]
