"""A fault's distance in words, for a run and a replay."""

from typing import Any

MOST_TOLD = 3  # of a relay in a run
AT_THE_END = 0.98  # one end cannot tell on which side of the far bus a fault beyond this lies


def distance_words(fault: dict[str, Any]) -> str:
    """To follow "It lies"."""
    position = fault["position"]
    ends = "both ends" if fault["ends"] == 2 else "one end"
    if fault["where"] == "behind":
        told = "behind the relay"
    elif position is None:
        told = "at a distance that cannot be told"
    elif fault["where"] == "beyond":
        told = f"beyond the line, at what seems {100 * position:.0f} % of it"
    else:
        told = f"at {100 * max(position, 0.0):.1f} % of the line, measured from {ends}"
        if fault["ends"] == 1 and position > AT_THE_END:
            told += ", so it may be just beyond the far bus"
    return told + (f". That is in doubt: {'; '.join(fault['doubts'])}." if fault["doubts"] else ".")


def locator_verdicts(name: str, relay: dict[str, Any]) -> list[str]:
    """Of the faults that it puts on its line, or that really were there."""
    own_s = [fault["on_s"] for fault in relay["faults"]]
    told = []
    for fault in relay.get("located", []):
        real = any(0 <= fault["inception_s"] - on_s + 1e-3 < 0.02 for on_s in own_s)
        if real or fault["where"] == "line":
            found = f"Relay {name} locates the {fault['type']} fault of {fault['inception_s']:.3f} s"
            told.append(f"{found} {distance_words(fault)}" + ("" if real else " No fault began on its line then."))
    return told[:MOST_TOLD]
