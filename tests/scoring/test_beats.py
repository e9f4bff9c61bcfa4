"""Cases worked out on paper from the rules of ANSI/AAMI EC57."""

import math

import numpy as np
import pytest

from spikebeat.scoring.beats import UNPAIRED, Reference, Tally, compare, pair_beats, score
from spikebeat_training.records import read_annotated


def confusion(reference, found, excluded_s=(), start_s=0):
    """Both sides are dictionaries of time to symbol."""
    return compare(
        Reference(
            np.array(list(reference), float),
            np.array(list(reference.values())),
            np.array(excluded_s, float).reshape(-1, 2),
        ),
        np.array(list(found), float),
        found.values(),
        start_s,
    )


def in_step(reference, found):
    return confusion(dict(enumerate(reference)), dict(enumerate(found)))


@pytest.mark.parametrize(
    ("reference_s", "found_s", "partners"),
    [
        ([1, 2, 3], [0.85, 2.15, 3.151], [0, 1, UNPAIRED]),
        ([1], [0.9, 1.02], [UNPAIRED, 0]),
        ([1, 1.25], [1.14], [1]),
        ([1, 1.25], [1.14, 1.26], [0, 1]),
        ([], [1], [UNPAIRED]),
    ],
)
def test_beats_pair_one_to_one_within_150_ms(reference_s, found_s, partners):
    assert pair_beats(np.array(reference_s), np.array(found_s)).tolist() == partners


def test_a_missed_beat_costs_sensitivity_and_an_extra_beat_predictivity():
    result = confusion({1: "N", 2: "V", 3: "V", 4: "A"}, {1: "N", 2: "V", 3.5: "S", 4: "S"})
    assert score(result, "QRS") == Tally.of(paired=3, missed=1, false=1)
    assert score(result, "V") == Tally.of(paired=1, missed=1, false=0)
    assert score(result, "S") == Tally.of(paired=1, missed=0, false=1)


def test_fusion_and_paced_beats_called_v_are_no_false_positives():
    assert score(in_step("VFQ/fNA", "VVVVVVV"), "V") == Tally.of(paired=1, missed=0, false=2)


def test_a_fusion_beat_called_s_is_a_false_positive_but_a_paced_one_is_not():
    assert score(in_step("AF/QNV", "SSSSSS"), "S") == Tally.of(paired=1, missed=0, false=3)


def test_every_symbol_has_its_class():
    result = in_step("NLRBAaJSejnVrEFQ/f?", "NNNNSSSSSSSVVVFQQQQ")
    np.testing.assert_array_equal(result, np.diag([4, 7, 3, 1, 4, 0]))


def test_the_learning_period_and_flutter_are_left_out():
    result = confusion(
        {100: "V", 299.95: "N", 301: "N", 420: "N"},
        {200: "V", 300.05: "V", 301: "N", 405: "V", 420: "N"},
        excluded_s=[(400, 410)],
        start_s=300,
    )
    assert score(result, "QRS") == Tally.of(paired=2, missed=0, false=0)


def test_percentages():
    result = Tally.of(paired=6, missed=2, false=4)
    assert (result.sensitivity, result.predictivity) == (75, 60)
    assert result.f1 == pytest.approx(200 / 3)
    assert math.isnan(Tally.of(0, 0, 1).sensitivity)


def test_flutter_spans_come_from_the_annotations(data_dir):
    reference = read_annotated(data_dir, "mitdb", "207").reference
    assert len(reference.excluded_s) == 6
    assert reference.is_excluded(np.array([600.0, 1600.0])).tolist() == [False, True]
