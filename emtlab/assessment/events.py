"""Whether anything happens in a study."""

from emtlab.study.study import StudyTables


def has_events(study: StudyTables) -> bool:
    moving = any(source.slip_hz or source.swing_deg for source in study.source.values())
    tripping = any(inverter.trip_at_s is not None for inverter in study.inverter.values())
    switching = any(switch.first_s < study.duration_s for switch in study.switch.values())
    return bool(study.fault or switching or moving or tripping or any(upfc.change for upfc in study.upfc.values()))
