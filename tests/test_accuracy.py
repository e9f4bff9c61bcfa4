"""Floors a little below the bundled model's scores on training records.

They guard the code around the networks. A floor on test records would choose models on them.
"""

import numpy as np
import pytest

from spikebeat import analyze
from spikebeat.scoring.beats import score
from spikebeat_training.evaluation.conditions import one_lead
from spikebeat_training.evaluation.outcomes import gross, judge
from spikebeat_training.evaluation.statistics import confidences
from spikebeat_training.noise import add_noise, read_noise
from spikebeat_training.readout.calibration import calibration_error
from spikebeat_training.records import read_annotated
from spikebeat_training.splits import DS1, PACED_TRAIN


@pytest.fixture(scope="module")
def records(data_dir):
    return [read_annotated(data_dir, "mitdb", name) for name in DS1]


@pytest.fixture(scope="module")
def outcomes(records):
    return [judge(analyze, record) for record in records]


def scored(records, kind):
    return score(gross(judge(analyze, record) for record in records), kind)


@pytest.mark.parametrize(
    ("kind", "sensitivity", "predictivity"),
    [
        ("QRS", 99.92, 99.9),
        ("V", 93.7, 95.7),
        ("S", 69.1, 88.6),
    ],
)
def test_ds1(outcomes, kind, sensitivity, predictivity):
    result = score(gross(outcomes), kind)
    assert result.sensitivity >= sensitivity
    assert result.predictivity >= predictivity


def test_confidence_is_calibrated(outcomes):
    assert calibration_error(*confidences(outcomes, None)) <= 0.03


def test_paced_beats_are_q(data_dir):
    result = scored([read_annotated(data_dir, "mitdb", name) for name in PACED_TRAIN], "Q")
    assert result.sensitivity >= 97.5


def test_one_lead_is_enough(records):
    assert scored([one_lead(record, 0) for record in records], "V").f1 >= 93.2


@pytest.mark.parametrize(("name", "symbol"), [("101", "N"), ("109", "L"), ("118", "R")])
def test_a_training_records_conduction_is_named(data_dir, name, symbol):
    beats = analyze(read_annotated(data_dir, "mitdb", name).recording).beats
    assert np.mean(beats.symbols[beats.labels == "N"] == symbol) > 0.9


def test_beats_are_found_in_heavy_noise(records, data_dir):
    noise = read_noise(data_dir, "em", test=False)
    result = scored([add_noise(record, noise, 6) for record in records[1::4]], "QRS")
    assert result.sensitivity >= 97
    assert result.predictivity >= 95
