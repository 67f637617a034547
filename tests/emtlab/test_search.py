"""The search for a change, on answers that cost nothing; and running on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emtlab import Fault, Network, Relay, Study
from emtlab.sweep.run_on import run_on
from emtlab.sweep.search import MOST_HALVED, Span, changes, to_try


def searched(span, answer_at):
    answers = {}
    while values := to_try(span, answers):
        assert not answers.keys() & values
        answers |= {value: answer_at(value) for value in values}
    return changes(span, answers), answers


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.floats(0.001, 0.999), st.booleans())
def test_one_change_is_bracketed_in_a_few_tries_from_either_end(low, width, share, backwards):
    edge = low + share * width
    ends = (low + width, low) if backwards else (low, low + width)
    (pair,), answers = searched(Span(*ends, within=width / 1000), lambda value: value > edge)
    assert min(pair) <= edge < max(pair) <= min(pair) + 1.001 * width / 1000
    assert (pair[0] > pair[1]) == backwards
    assert len(answers) <= 18


def test_a_band_of_a_third_answer_has_both_its_edges_found():
    pairs, _ = searched(Span(0, 1, 1e-3), lambda value: int(np.searchsorted([0.4105, 0.4205], value)))
    assert np.ravel(pairs) == pytest.approx([0.4105, 0.4105, 0.4205, 0.4205], abs=1e-3)


def test_whole_numbers_stay_whole_and_end_as_neighbours():
    pairs, answers = searched(Span(8, 100, 1, whole=True), lambda value: value >= 37)
    assert pairs == [(36, 37)]
    assert {type(value) for value in answers} == {int}
    assert list(searched(Span(1, 3, 1, whole=True), bool)[1]) == [1, 2, 3]


def test_it_ends_on_a_ragged_answer_and_at_the_last_digit():
    _, answers = searched(Span(0, 1, 1e-3), lambda value: value)
    assert len(answers) < 9 + 10 * MOST_HALVED
    ((one, other),), _ = searched(Span(0, 1, 1e-300), lambda value: value > 0.3)
    assert one <= 0.3 < other < 0.3 + 1e-15


def synchronism_is_open(summary):
    return summary["synchronism"] == "undecided"


def test_a_run_that_goes_on_is_the_longer_run():
    study = Study(
        network=Network(source="kundur-smib", machines="kundur", machine_model="classical"),
        fault={"f": Fault(line="line2", position=0.1, at_s=0.05, clear_after_s=0.13)},
        relay={"main": Relay(line="line1", trips=False)},
        duration_s=0.1,
        step_us=200,
    )
    assert run_on(study, synchronism_is_open, 0.3).summary["duration_s"] == 0.3
    outcome = run_on(study, synchronism_is_open, 5)
    assert outcome.summary["synchronism"] == "lost"
    whole = study.with_values({"duration_s": outcome.summary["duration_s"]}).run()
    assert outcome.waveforms.equals(whole.waveforms)
    assert outcome.summary["relays"]["main"]["events"] == whole.summary["relays"]["main"]["events"]
