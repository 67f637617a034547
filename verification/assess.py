"""Whole assessments: mis-set relays fail for the right reason, a well-set scheme passes, and reruns show the same."""

import re
import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from emtlab import Network, Relay, Study, Suite, assess, validate
from verification.check import SHARED, Check, Figure

LINE_OHM = abs(0.05 + 0.48j) * 72  # of the PSRC-like system's line from B to the plant at C
WELL_SET: dict[str, Any] = {"pilot": "pott", "blocking": "robust"}
# Each relay's keys, the check that it must fail, and the setting that must be named.
MIS_SET: dict[str, tuple[dict[str, Any], str, str]] = {
    "Zone 1 at 110 %": ({"zone1_reach_ohm": 1.1 * LINE_OHM}, "faults-beyond", "zone1_reach_ohm"),
    "Zone 2 at 95 %": ({"zone2_reach_ohm": 0.95 * LINE_OHM}, "zone2-reach", "zone2_reach_ohm"),
    "No blocking at the electrical centre": ({"blocking": "none", "release": "none"}, "unstable-swing", "blocking"),
}
TWO_AREAS = SHARED / "psse" / "two-area"


def _study(**keys: Any) -> Study:
    relay = Relay(line="plant", from_bus="B", **(WELL_SET | keys))
    return Study(network=Network(source="psrc-like-230kv"), relay={"main": relay}, duration_s=1)


def _shows_the_same(failure: dict[str, Any]) -> bool:
    """Whether a plain run of its study trips by the same element at the same time, or likewise does not."""
    summary = Study.load(shlex.split(failure["rerun"])[2]).run(progress=False).summary
    name = re.findall(r"^Relay (\S+)", failure["why"])[0]
    trips = [event for event in summary["relays"][name]["events"] if event["event"] == "trip"]
    if not trips:
        return "did not trip" in failure["why"]
    on_s = summary["faults"].get("main", {}).get("on_s")
    when = f" at {trips[0]['t_s']:.2f} s" if on_s is None else f", {1e3 * (trips[0]['t_s'] - on_s):.0f} ms into"
    return f"tripped by {trips[0]['detail'].partition(' (')[0]}{when}" in failure["why"]


def mis_set() -> Iterator[Figure]:
    """On the PSRC-like system's line to its plant, with POTT. Each relay is the well-set one with one slip."""
    for label, (keys, check, setting) in MIS_SET.items():
        with tempfile.TemporaryDirectory() as folder:
            (entry,) = assess(_study(**keys), folder, only=check, workers=1, progress=False).summary["checks"]
            failures = [failure for failure in entry["failures"] if failure["scenario"]]
            yield Figure(f"{label}: scenarios that fail `{check}`", len(failures), "", low=1)
            others = sum(failure["setting"] != f"relay.main.{setting}" for failure in failures)
            yield Figure(f"{label}: of those, not put down to `{setting}`", others, "", high=0)
            yield Figure(
                f"{label}: reruns that differ", sum(not _shows_the_same(each) for each in failures), "", high=0
            )


def well_set() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        summary = assess(_study(), folder, workers=1, progress=False).summary
        results = Counter(check["result"] for check in summary["checks"])
        yield Figure("The well-set scheme: checks that fail", results["failed"], "", high=0)
        yield Figure("The well-set scheme: checks that pass", results["passed"], "", low=11)
        suite = Suite.load(Path(folder) / "suite.toml").model_dump(exclude_unset=True)
        suite["scheme"] = {"robust": {"blocking": "robust"}}
        board = validate(Suite(**suite), workers=1, progress=False)
        yield Figure("Its suite under `validate`: scenarios", board.summary["scenarios"], "", low=100)
        yield Figure("Its suite under `validate`: simulations that fail", len(board.summary["failed"]), "", high=0)


def failed_simulations(summary: dict[str, Any]) -> int:
    doubts = [doubt for check in summary["checks"] for doubt in check["doubts"]]
    return len({doubt["scenario"] for doubt in doubts if "the simulation failed" in doubt["why"]})


def from_psse() -> Iterator[Figure]:
    network = Network(source=TWO_AREAS / "kundur-twoarea_v33.raw", machines=str(TWO_AREAS / "kundur-twoarea.dyr"))
    study = Study(network=network, relay={"main": Relay(line="8-9:1")}, duration_s=1)
    summary = assess(study, only="swings", workers=1, progress=False).summary
    stable, unstable = summary["assessed"][0]["swings"][:2]
    found = [stable["synchronism"], unstable["synchronism"], unstable["forced"]] == ["held", "lost", False]
    yield Figure("Two areas from PSS/E files: a real swing is found, both held and lost", found, "", low=1)
    yield Figure("Its electrical centre, as a fraction of tie 8-9", unstable["relays"]["main"]["centre"], "", 0, 1)
    yield Figure("Simulations that fail", failed_simulations(summary), "", high=0)


def source_cut_off() -> Iterator[Figure]:
    """The fault that sets off the swing of case118's line 84-85 opens the only other line to bus 84."""
    (check,) = assess("case118", line="84-85", only="fault-in-swing", workers=1, progress=False).summary["checks"]
    yield Figure("An end that has lost its source: scenarios", check["scenarios"], "", low=10)
    yield Figure("Of those, held against its relay", len(check["failures"]), "", high=0)


TITLE = "Assessments"
CHECKS = [
    Check(TITLE, mis_set, quick=False),
    Check(TITLE, well_set, quick=False),
    Check(TITLE, source_cut_off, quick=False),
    Check(TITLE, from_psse, quick=False, reads=TWO_AREAS),
]
