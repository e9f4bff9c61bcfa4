"""Floors under the figures of the model card, on a part of its test records.

They guard against a step back. Some lie below the targets, which the card gives.
"""

import pytest

from signals import excerpt
from spikebeat import analyze
from spikebeat_training.rhythm.evaluate import holter_outcome, strip_agreement, strip_outcomes
from spikebeat_training.rhythm.reference import Agreement
from spikebeat_training.rhythm.scores import atrial_agreement, found_spans, ventricular_agreement
from spikebeat_training.splits import split_records

FIBRILLATING = ("202", "219", "221", "222")
ECTOPIC = ("200", "232", "233")


@pytest.fixture(scope="module")
def ds2(data_dir):
    return {name: holter_outcome(data_dir, "mitdb", name) for name in FIBRILLATING + ECTOPIC}


def test_atrial_fibrillation_by_duration(ds2):
    total = Agreement.total(atrial_agreement(each.rhythms, each.episodes) for each in ds2.values())
    assert total.sensitivity >= 0.86
    assert total.predictivity >= 0.80


# The atrial runs of record 232 do pass for it, and count against the predictivity above.
@pytest.mark.parametrize("name", ["200", "233"])
def test_frequent_ectopic_beats_are_no_atrial_fibrillation(ds2, name):
    assert len(found_spans(ds2[name].episodes, "atrial_fibrillation")) == 0


def test_no_false_ventricular_fibrillation(ds2):
    assert not any(len(found_spans(o.episodes, "ventricular_fibrillation")) for o in ds2.values())


def test_the_pauses_of_a_sick_sinus_node(data_dir):
    recording, reference_s = excerpt(data_dir, "232", 0, 600)
    marked = (reference_s[1:] - reference_s[:-1] >= 2.5).sum()
    assert marked > 10
    assert analyze(recording).summary.episode_totals["pause"].count == pytest.approx(marked, abs=1)


def test_atrial_fibrillation_in_strips(data_dir):
    assert strip_agreement(strip_outcomes(data_dir)).f1 >= 0.86


def test_ventricular_rhythms_by_duration(data_dir):
    names = split_records(data_dir, "vfdb", test=True)
    outcomes = [holter_outcome(data_dir, "vfdb", name) for name in names]
    total = Agreement.total(ventricular_agreement(each.rhythms, each.episodes) for each in outcomes)
    assert total.sensitivity >= 0.90
    assert total.predictivity >= 0.60
