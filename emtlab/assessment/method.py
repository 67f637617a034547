"""What an assessment assumes of its own accord, in words. docs/guide/assess.md has each check's rule."""

from emtlab.assessment import backup, security
from emtlab.assessment.scenario import ARC_PU, arc_ohm, percent
from emtlab.assessment.subject import Subject
from emtlab.assessment.verdict import ms
from emtlab.common.errors import listing
from emtlab.model.relays.defaults import ZONE1_SHARE
from emtlab.study.relays import Relay


def method(subjects: list[Subject]) -> list[str]:
    usual = Relay(line="")
    sentences = [
        "Each scenario starts from the study's own load flow, without its events, meters, generators' relays and the "
        "relays of other lines. Relays keep the settings that they have in the intact network.",
        f"Other protection clears a fault outside the line in {ms(security.CLEARED_S)}. A next line with no relay in "
        f"the study has a zone 1 of {percent(ZONE1_SHARE)}, and clears beyond it in "
        f"{ms(usual.zone2_delay_s + usual.breaker_time_s + backup.MEASURING_S)}.",
        "The sources of the PRC-026 screen are the network's, with machines at their subtransient reactance, and "
        "without loads, charging, taps, UPFCs, inverters or the transfer impedance beside the line. It claims no "
        "compliance.",
    ]
    for subject in subjects:
        sentences.append(
            f"An arc on {subject.name} is {arc_ohm(subject):g} Ω, which takes about {percent(ARC_PU)} of the phase "
            "voltage at its least three-phase fault current. Faults of more resistance are mapped, but not judged."
        )
        if kept := [line.name for line in security.neighbours(subject) if not line.can_be_out]:
            sentences.append(f"These are never taken out, since {subject.name} would be dead: {listing(kept)}.")
    return sentences
