"""A summary's events: making one, and finding them."""

import math
from collections.abc import Iterable
from typing import Any

Event = dict[str, Any]  # t_s, event and detail
SLIP_DEG = 180.0  # rotors this much further apart than they began make a pole_slip event


def event_at(t_s: float, event: str, detail: str) -> Event:
    return {"t_s": float(t_s), "event": event, "detail": detail}


def timeline(summary: dict[str, Any]) -> list[Event]:
    """All of them in time order, each with its source."""
    events = [{"source": "network"} | event for event in summary["events"]]
    for kind in "relay", "upfc":
        for name, device in summary[f"{kind}s"].items():
            events += [{"source": f"{kind}.{name}"} | event for event in device["events"]]
    return sorted(events, key=lambda event: event["t_s"])


def of_kind(events: Iterable[Event], kind: str) -> list[Event]:
    return [event for event in events if event["event"] == kind]


def first(events: Iterable[Event], kind: str) -> Event:
    """Empty if there is none."""
    return next(iter(of_kind(events, kind)), {})


def first_s(events: Iterable[Event], kind: str, never_s: float = math.nan) -> float:
    return first(events, kind).get("t_s", never_s)


def first_trip_s(relay: dict[str, Any]) -> float:
    return first_s(relay["events"], "trip", math.inf)
