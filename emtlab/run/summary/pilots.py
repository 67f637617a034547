"""The pilot schemes' entries in summary.json."""

from typing import Any

from emtlab.model.builder import Model


def describe_pilots(model: Model) -> list[dict[str, Any]]:
    return [
        {
            "scheme": model.study.relay[pilot.names[0]].pilot,
            "relays": list(pilot.names),
            "channel_delay_s": pilot.channel.delay_s,
        }
        for pilot in model.pilots
    ]
