"""The verdict on synchronism of a run that is cut short, against what the whole run goes on to do."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emtlab import Study
from emtlab.report.lookup import first_s
from emtlab.run.summary.swings import STEP_S, has_turned_back, swing_growth
from verification.check import Check, Figure

IEEE39 = {"source": "case39", "machines": "ieee39"}
KUNDUR = {"source": "kundur-smib", "machines": "kundur"}
SYSTEMS: list[tuple[dict[str, Any], dict[str, Any]]] = [  # a network, and its fault's place
    (IEEE39, {"line": "15-16"}),
    (IEEE39 | {"exciter": "static"}, {"line": "22-23"}),
    (IEEE39 | {"machine_model": "classical"}, {"line": "2-25"}),
    (KUNDUR, {"line": "line2", "position": 0.2}),
    (KUNDUR | {"exciter": "static"}, {"line": "line2", "position": 0.2}),
    ({"source": "case9"}, {"bus": "4"}),
    ({"source": "case24_ieee_rts"}, {"bus": "21"}),
    ({"source": "create_cigre_network_hv"}, {"bus": "Bus 3"}),
    ({"source": "psrc-like-230kv"}, {"line": "upper"}),
]
LONGEST_CLEARING_S = 0.5
HALVINGS = 6


def cut_short() -> Iterator[Figure]:
    """On each of nine systems, six runs of 8 s close in on the critical clearing time by halving, so that most are near
    the edge. Each run's rotor angles are judged as if it had ended at every tenth of a second from the clearing on.
    """
    doomed: list[bool] = []
    stable: list[tuple[float, bool]] = []
    for network, place in SYSTEMS:
        keys: dict[str, Any] = {"network": network, "fault": {"f": place | {"at_s": 0.1}}}
        snapshot = Study(duration_s=8, step_us=250, **keys).snapshot(0.05)
        low_s = 0.0
        high_s = LONGEST_CLEARING_S
        for _ in range(HALVINGS):
            clearing_s = (low_s + high_s) / 2
            result = snapshot.run({"fault.f.clear_after_s": clearing_s})
            angles_deg = result.waveforms.filter(like=".angle_deg")
            cleared_s = result.summary["faults"]["f"]["cleared_s"] or 8
            times_s = np.arange(cleared_s, first_s(result.summary["events"], "pole_slip", 8), STEP_S)
            moved_deg = (angles_deg.iloc[angles_deg.index.searchsorted(times_s)] - angles_deg.iloc[0]).to_numpy().T
            for end in range(10, len(times_s), 10):
                held = has_turned_back(moved_deg[:, :end]) and not swing_growth(moved_deg[:, :end])
                if result.stable:
                    stable.append((end * STEP_S, held))
                else:
                    doomed.append(held)
            low_s, high_s = (clearing_s, high_s) if result.stable else (low_s, clearing_s)
    yield Figure(f"Held, of {len(doomed)} cuts of runs that go on to slip", 100 * float(np.mean(doomed)), "%", high=2)
    for from_s, to_s, most_percent in (0, 1, np.inf), (1, 2, np.inf), (2, 8, 10):
        undecided = [not held for after_s, held in stable if from_s <= after_s < to_s]
        what = f"Undecided, of {len(undecided)} cuts of stable runs, {from_s} to {to_s} s after the clearing"
        yield Figure(what, 100 * float(np.mean(undecided)), "%", high=most_percent)


CHECKS = [Check("Synchronism in a run cut short", cut_short, quick=False)]
