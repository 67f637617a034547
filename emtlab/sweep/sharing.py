"""What scenarios can share, exactly: a solved grid, or one circuit with its past.

The rules for a grid and a fault list what is known not to matter, so a key that is added later counts as a difference.
"""

import hashlib
import json
from typing import Any

from emtlab.extend.controllers import UserControl
from emtlab.study.study import StudyTables, given_keys

SCORED = "main"  # the relay, and the fault

# A relay that never trips only reads the circuit, once its line has breakers. A fault is an open switch until it
# begins. But its place on a line cuts the line there, which changes the waves before it.
RELAY_KEYS_IN_CIRCUIT = "line", "pilot"
FAULT_KEYS_NOT_IN_PAST = (
    *("type", "resistance_ohm", "bus"),
    *("at_s", "point_on_wave_deg", "clear_after_s", "clear_poles", "reclose_after_s", "out_after_s"),
)


def may_differ(dotted: str) -> bool:
    """Whether scenarios that share a circuit can differ in this key."""
    table, name, key, *_ = *dotted.split("."), "", ""
    if table == "relay" and name == SCORED:
        return key not in ("", *RELAY_KEYS_IN_CIRCUIT)
    return dotted == "duration_s" or (table == "fault" and name == SCORED and key in FAULT_KEYS_NOT_IN_PAST)


def circuit_key(study: StudyTables) -> str:
    """The same for studies that can share one circuit."""
    keys = given_keys(study)
    del keys["duration_s"]
    # With a pilot, one relay's settings move the other's breaker.
    if all(relay.pilot == "none" for relay in study.relay.values()):
        _drop_free_keys(keys, "relay")
    if SCORED in study.fault:
        del keys["fault"][SCORED]["at_s"]
        if study.fault[SCORED].arc_length_m is None:  # a cold arc still conducts a little
            _drop_free_keys(keys, "fault")
    return fingerprint(keys)


def _drop_free_keys(keys: dict[str, Any], kind: str) -> None:
    own = keys[kind][SCORED]
    keys[kind][SCORED] = {key: value for key, value in own.items() if not may_differ(f"{kind}.{SCORED}.{key}")}


def grid_study(study: StudyTables) -> StudyTables:
    """Without what the load flow does not depend on."""
    opening = {name: fault for name, fault in study.fault.items() if fault.also_opens}
    unseen = {"title": "", "duration_s": 1.0, "source": {}, "relay": {}, "out_of_step": {}, "meter": {}}
    return study.model_copy(update=unseen | {"fault": opening})


def fingerprint(keys: dict[str, Any]) -> str:
    """Of a study's keys, among which may be a live network and users' controllers."""

    def pickled(value: Any) -> str:
        import cloudpickle

        content = (value.function, value.memory) if isinstance(value, UserControl) else value
        return hashlib.sha256(cloudpickle.dumps(content)).hexdigest()

    source = keys["network"]["source"]
    network = keys["network"] | {"source": source if isinstance(source, str) else pickled(source)}
    return json.dumps(keys | {"network": network}, default=pickled)
