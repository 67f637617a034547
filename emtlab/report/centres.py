"""A swing's electrical centre in words. Results of earlier releases have none."""

from typing import Any

from emtlab.common.errors import listing

ONE_SLIP_S = 0.1  # branches that the centre crosses within this time of the first make one cut through the network
MOST_TOLD = 3


def centre_verdicts(summary: dict[str, Any]) -> list[str]:
    centres = summary.get("electrical_centres")
    if not centres:
        is_hidden = centres is not None and not summary["stable"]
        return ["Its electrical centre was not found, as happens while a fault or a switching hides it."] * is_hidden
    first = centres[0]
    at = f"at {first['t_s']:.3f} s"
    fell = f"fell to {first['voltage_pu']:.2f} pu {at}"
    if first["kind"] == "bus":
        return [f"The electrical centre lay at or behind bus {first['name']}, which {fell}."]
    if first["voltage_pu"]:
        return [f"The electrical centre lay on {_place(first)}, and {fell}."]
    cut = [_place(centre) for centre in centres if centre["t_s"] < first["t_s"] + ONE_SLIP_S]
    later = " It moved later." if len(cut) < len(centres) else ""
    return [f"The electrical centre lay on {listing(cut, MOST_TOLD)} {at}.{later}"]


def _place(centre: dict[str, Any]) -> str:
    return f"{centre['kind']} {centre['name']} ({100 * centre['position']:.0f} % from bus {centre['from_bus']})"
