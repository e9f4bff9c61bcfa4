from dataclasses import replace

import numpy as np
import pytest

from spikebeat.models.artifact import load_artifact, load_model
from spikebeat.morphology.variability import FlagThresholds
from spikebeat_training.splits import DS1, split_records
from spikebeat_training.waves import tables
from spikebeat_training.waves.augmentation import PatientExamples, cross_validate
from spikebeat_training.waves.boundaries import our_points, score_points, with_leads
from spikebeat_training.waves.fit import WaveRecipe, fit_records
from spikebeat_training.waves.flags import TASKS, score_flag
from spikebeat_training.waves.holter import read_holter
from spikebeat_training.waves.ludb import MarkedRecord, read_marked, validation_records


def test_scoring_counts_misses_and_extras_within_the_marked_stretch():
    qrs_s = np.array([1.0, 2.0, 3.0])[:, None, None] + np.array([[-0.05, 0, 0.05]])
    none = np.empty((0, 1, 3))
    record = MarkedRecord("made up", None, (none, qrs_s, none))
    found = [np.array([0.2, 0.96, 1.5, 1.98, np.nan])] * 9
    scores = score_points([record], [found], lambda each: [m[:, 0] for m in each.marks_s])
    onset = scores["QRS onset"]
    assert (onset.score.detected, onset.score.missed, onset.score.false) == (2, 1, 1)
    assert onset.errors_ms == pytest.approx([10, 30])
    assert scores["P onset"].score.false == 3


def test_the_bundled_model_has_the_recipe_and_no_test_record(data_dir):
    manifest = load_model().waves.artifact.manifest
    assert manifest.recipe == WaveRecipe().model_dump()
    assert not set(manifest.trained_on["ludb"]) & set(split_records(data_dir, "ludb", test=True))
    assert set(manifest.trained_on["mitdb"]) <= set(DS1)


@pytest.fixture(scope="module")
def marked(data_dir):
    return [read_marked(data_dir, name) for name in validation_records(data_dir)[:16]]


@pytest.fixture(scope="module", params=[None, ["ii"]], ids=["12 leads", "lead II"])
def scores(request, marked):
    """On training records, so this guards the code around the network. The card has the test."""
    leads = request.param or marked[0].recording.leads
    found = [our_points(with_leads(record.recording, leads)) for record in marked]
    return score_points(marked, found, lambda record: record.reference_s(leads))


def test_p_waves_are_found(scores):
    assert tables.wave_sensitivity(scores, "P") >= 95


def test_boundaries_keep_their_accuracy(scores):
    for wave, least in {"QRS": 99, "T": 97}.items():
        assert tables.wave_sensitivity(scores, wave) >= least
    for wave in ("P", "QRS", "T"):
        assert scores[f"{wave} peak"].score.predictivity >= 93
    most_sd_ms = {"P onset": 15, "P end": 15, "QRS onset": 10, "QRS end": 12, "T end": 25}
    for point, most_ms in most_sd_ms.items():
        assert scores[point].sd_ms <= most_ms
        assert abs(scores[point].errors_ms.mean()) <= 6


def test_flags_keep_their_accuracy(data_dir):
    records = [read_holter(data_dir, name) for name in ("201", "205")]
    floors = {"Atrial fibrillation": 85, "Extrasystole": 65, "Ventricular tachycardia": 60}
    for title, least in floors.items():
        assert score_flag(records, TASKS[title], FlagThresholds()).f1 >= least, title


def test_a_seeded_fit_repeats_and_serves(data_dir, marked, tmp_path):
    for name in "ab":
        fit_records(data_dir, tmp_path / name, [marked[0].name], ["201"], WaveRecipe(steps=4))
    first, second = (load_artifact(tmp_path / name, "waves") for name in "ab")
    assert first.artifact.info.sha256 == second.artifact.info.sha256
    windows_mv = np.random.default_rng(0).normal(size=(3, 5, 320)).astype(np.float32)
    neighbours_s = np.float32([[0.1, 0.2]] * 3)
    found_s = first.locate(windows_mv, np.ones((3, 5)), neighbours_s)
    assert ((found_s[:, 1] > 0.1) & (found_s[:, 1] < 0.2)).all()


def test_the_study_tells_useful_simulation_from_harmful(monkeypatch):
    monkeypatch.setattr("spikebeat_training.waves.augmentation.REPEATS", 1)
    monkeypatch.setattr("spikebeat_training.waves.augmentation.TREES", 5)
    rng = np.random.default_rng(0)
    sources = [
        PatientExamples(str(patient), label, *rng.normal(centre, 0.1, (3, 5, 2)))
        for patient in range(5)
        for label, centre in (("N", 1), ("V", -1))
    ]
    assert cross_validate(sources).tolist() == [[100, 100, 100]]
    real, _, simulated = cross_validate([replace(s, simulated=-s.simulated) for s in sources])[0]
    assert (real, simulated) == (100, 0)
