"""PSS/E's RAW cases, of versions 32 to 35. docs/reference/psse.md says what becomes of each record."""

from pathlib import Path

import pandapower as pp

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.formats.psse.branches import add_branches
from emtlab.grid.formats.psse.converters import add_converters
from emtlab.grid.formats.psse.draft import Draft
from emtlab.grid.formats.psse.fields import Record, read_psse_text
from emtlab.grid.formats.psse.injections import add_generators, add_loads, add_shunts
from emtlab.grid.formats.psse.regulation import settle
from emtlab.grid.formats.psse.sections import read_sections
from emtlab.grid.formats.psse.transformers import add_transformers

ASSUMED_HZ = 60.0
BOOKKEEPING = "area", "multi-section line", "zone", "inter-area transfer", "owner"


def read_raw(path: Path, frequency_hz: float | None, notes: Notes) -> pp.pandapowerNet:
    """Buses are named by their numbers. `frequency_hz` counts only if the file gives none."""
    sections = read_sections(read_psse_text(path))
    draft = Draft(sections, _frequency_hz(sections.header, frequency_hz, notes), notes, doubts=Notes())
    add_loads(draft)
    add_shunts(draft)
    add_generators(draft)
    add_branches(draft)
    add_transformers(draft)
    add_converters(draft)
    if not draft.rows["ext_grid"]:
        raise InputError("has no swing bus (type 3) with a generator in service")
    _tell_of_the_rest(draft)
    net = draft.network()
    settle(draft, net)
    notes.warnings += draft.doubts.sentences()
    return net


def _frequency_hz(header: Record, study_hz: float | None, notes: Notes) -> float:
    own_hz = header.number("BASFRQ")
    if own_hz and not 10 <= own_hz <= 1000:
        raise header.error(f"BASFRQ must be from 10 to 1000 Hz, not {own_hz:g}")
    if not own_hz and not study_hz:
        notes.add(f"The RAW file gives no frequency, so {ASSUMED_HZ:g} Hz is assumed (network.frequency_hz)")
    return own_hz or study_hz or ASSUMED_HZ


def _tell_of_the_rest(draft: Draft) -> None:
    sections = draft.sections
    for section in BOOKKEEPING:
        if sections.records[section]:
            draft.notes.add("These data of the RAW file play no part", section)
    for record in sections.each("GNE"):
        draft.doubts.add("There is no model of these GNE devices, and they are left out", record.text("NAME"))
    if sections.records["substation"]:
        draft.doubts.add("The RAW file's substations are not read, so each bus is one node, whatever its breakers")
    if sections.unfinished:
        draft.doubts.add(f"The RAW file ends before its {sections.unfinished} data with no Q, so it may be cut short")
