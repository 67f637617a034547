"""Finds which relays a pilot scheme joins, and the keys that the two share."""

from typing import Any

from emtlab.common.errors import InputError, listing, suggestion
from emtlab.model.relays.placed import PlacedRelay
from emtlab.model.site import Site
from emtlab.study.pilot import PilotKeys
from emtlab.study.slips.check import slips
from emtlab.study.slips.pilot_rules import UNPAIRED

Ends = tuple[PlacedRelay, PlacedRelay]  # the first one asked for the scheme

SHARED_KEYS = [key for key in PilotKeys.model_fields if key != "pilot_with"]


def find_pairs(site: Site, relays: list[PlacedRelay]) -> list[Ends]:
    pairs = []
    free = list(relays)
    # Those that name their partner choose first, and those that must guess come last.
    asking = [relay for relay in relays if relay.table.pilot != "none"]
    for relay in sorted(asking, key=lambda relay: (relay.table.pilot_with is None, not _alike(relay, relays))):
        if relay in free:
            far = _partner(site, relay, relays, free)
            free = [each for each in free if each not in (relay, far)]
            pairs.append((relay, far))
    for relay in free:
        site.notes.warnings += slips(f"{relay.key}.", relay.table, [UNPAIRED])
    return pairs


def _faces(relay: PlacedRelay, other: PlacedRelay) -> bool:
    return other.line_index == relay.line_index and other.at_far_end != relay.at_far_end


def _alike(relay: PlacedRelay, others: list[PlacedRelay]) -> list[PlacedRelay]:
    return [other for other in others if _faces(relay, other) and other.table.pilot == relay.table.pilot]


def _partner(site: Site, relay: PlacedRelay, relays: list[PlacedRelay], free: list[PlacedRelay]) -> PlacedRelay:
    facing = [other for other in free if _faces(relay, other) and other.table.pilot_with in (None, relay.name)]
    if (name := relay.table.pilot_with) is not None:
        by_name = {other.name: other for other in relays}
        if name not in by_name:
            raise InputError(f"{relay.key}.pilot_with: there is no relay '{name}'.{suggestion(name, by_name)}")
        if not _faces(relay, by_name[name]):
            raise InputError(f"{relay.key}.pilot_with: relay {name} is not at the other end of its line")
        if by_name[name] not in facing:
            raise InputError(f"{relay.key}.pilot_with: relay {name} pairs with another relay")
        return by_name[name]
    naming = [other for other in facing if other.table.pilot_with]
    silent = [other for other in facing if "pilot" not in other.table.model_fields_set]
    candidates = naming or _alike(relay, facing) or silent or facing
    if not candidates:
        far_bus = site.label(relay.line.ends[not relay.at_far_end])
        taken = any(_faces(relay, other) for other in relays)
        raise InputError(
            f'{relay.key}.pilot: "{relay.table.pilot}" needs a relay at the line\'s other end, and '
            f"{'those there are paired already' if taken else 'there is none'}. "
            f"Add one with the same line, and with {far_bus} as its from_bus"
        )
    if len(candidates) > 1:
        names = listing([other.name for other in candidates])
        raise InputError(f"{relay.key}.pilot: relays {names} are at the line's other end; name one as pilot_with")
    return candidates[0]


def shared_keys(ends: Ends) -> dict[str, Any]:
    """The keys that either end gives."""
    keys: dict[str, Any] = {}
    for relay in ends:
        for key in SHARED_KEYS:
            value = getattr(relay.table, key)
            if key in relay.table.model_fields_set and value is not None and keys.setdefault(key, value) != value:
                raise InputError(
                    f"{relay.key}.{key}: it is {value!r} here, but {keys[key]!r} in {ends[0].key} at the line's other "
                    "end. Give the same at both, or give it at only one"
                )
    return keys
