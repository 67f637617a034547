"""A run's faults in words."""

from typing import Any

MOST_TOLD = 5
POLES_APART_S = 0.02  # the poles of one opening act within this time


def fault_verdicts(faults: dict[str, dict[str, Any]]) -> list[str]:
    """A sentence for each that began. Of many, those that were not cleared go first."""
    begun = [name for name, fault in faults.items() if fault["on_s"] is not None]
    begun.sort(key=lambda name: faults[name]["on_s"])
    if len(begun) > MOST_TOLD:
        begun.sort(key=lambda name: faults[name]["cleared_s"] is not None)
    lines = [f"Fault {name}, {_applied(faults[name])}, {_fate(faults[name])}." for name in begun[:MOST_TOLD]]
    if rest := begun[MOST_TOLD:]:
        cleared = sum(faults[name]["cleared_s"] is not None for name in rest)
        lines.append(f"Of {len(rest)} more faults, {cleared} were cleared. summary.json has each.")
    return lines


def _applied(fault: dict[str, Any]) -> str:
    return f"{fault['type']} through {fault['resistance_ohm']:g} Ω {fault['place']}"


def _fate(fault: dict[str, Any]) -> str:
    began = f"began at {fault['on_s']:.3f} s"
    fed_s = fault["fed_s"]
    if not fed_s:
        return f"{began}, but nothing fed it"
    last_on_s, last_off_s = fed_s[-1]
    if len(fed_s) > 1:
        began += f", was interrupted at {fed_s[0][1]:.3f} s, was fed again from {last_on_s:.3f} s,"
    if last_off_s is None:
        one_end = f": the only breaker open is that of {fault['open_breakers'][0]}" if fault["open_breakers"] else ""
        return f"{began} and was not cleared{one_end}"
    if fault["cleared_s"] is None:
        return (
            f"{began} and was not cleared: its phases were open from {last_off_s:.3f} s, but a secondary arc burns on"
        )
    how = "went out" if fault["cleared_by"] == "going out" else "was cleared by breakers"
    ended = f"{how} at {fault['cleared_s']:.3f} s, after {1e3 * (fault['cleared_s'] - last_on_s):.0f} ms"
    if fault["cleared_s"] > last_off_s + POLES_APART_S:
        return f"{began} and {ended}. From {last_off_s:.3f} s its phases were open, and it was only a secondary arc"
    return f"{began} and {ended}"
