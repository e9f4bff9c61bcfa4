"""A very short fit of the rhythm networks."""

import json
import shutil

import numpy as np
import pytest

from spikebeat import SpikebeatError
from spikebeat.clinical.atrial import atrial_probabilities
from spikebeat.models.artifact import load_artifact, load_model
from spikebeat.models.files import bundled_folder
from spikebeat_training.rhythm.atrial import train_atrial
from spikebeat_training.rhythm.atrial_sources import FIBRILLATION, OTHER, BeatSequence
from spikebeat_training.rhythm.cross_validation import fold_models
from spikebeat_training.rhythm.evaluate import evaluate
from spikebeat_training.rhythm.fit import write_networks
from spikebeat_training.rhythm.recipe import Recipe
from spikebeat_training.rhythm.reference import FOLDS, VENTRICULAR, Rhythms
from spikebeat_training.rhythm.ventricular import examples_by_fold
from spikebeat_training.rhythm.ventricular_sources import (
    TACHYCARDIA,
    RhythmRecord,
    constant_targets,
)
from spikebeat_training.splits import DS2, PACED_TEST, split_records


def sequences(count):
    rng = np.random.default_rng(0)
    for row in range(count):
        fibrillating = row // FOLDS % 2
        intervals_s = 0.8 * np.exp(rng.normal(0, 0.2 if fibrillating else 0.01, 150))
        yield BeatSequence(
            database="afdb",
            name=str(row),
            fold=row % FOLDS,
            duration_s=intervals_s.sum() + 1,
            times_s=np.cumsum(intervals_s),
            intervals_s=intervals_s,
            classes=np.full(150, FIBRILLATION if fibrillating else OTHER, dtype=np.uint8),
        )


def sources():
    signals_mv = np.random.default_rng(0).normal(size=(2, 180 * 30)).astype(np.float32)
    targets = constant_targets(TACHYCARDIA, 30)
    targets[0, :15] = 0
    beats = dict.fromkeys(["V", "N", "NLR"], np.arange(200, 2000, 200))
    for fold in range(FOLDS):
        for database in (
            "vfdb",
            "cudb",
            "cinc2015",
            "mitdb",
            "svdb",
            "cinc2017",
            "ptbxl",
            "not_ecg",
        ):
            yield RhythmRecord(database, str(fold), fold, signals_mv, targets, beats)


def test_noise_after_a_ventricular_rhythm_is_told_from_other_noise():
    rhythms = Rhythms(["N", "NOISE", "VF", "NOISE"], np.arange(4.0)[:, None] + [0, 1])
    assert rhythms.noise_after(VENTRICULAR).tolist() == [[3, 4]]


def test_a_seeded_fit_repeats_and_its_artifact_loads(data_dir, tmp_path):
    recipe = Recipe(ventricular_examples=30, ventricular_steps=4, atrial_steps=4)
    for name in "ab":
        write_networks(data_dir, list(sources()), list(sequences(8)), recipe, tmp_path / name)
    first, second = (load_artifact(tmp_path / name, "rhythm") for name in "ab")
    assert first.artifact.info == second.artifact.info
    assert first.artifact.manifest.format_version == 2
    assert first.inputs == load_model().rhythm.inputs


def test_cross_validation_scores_each_fold_with_what_the_others_taught(monkeypatch, data_dir):
    taught = []

    def train(seen, recipe):
        taught.append({each.fold for each in seen})
        return train_atrial(seen, recipe)

    monkeypatch.setattr("spikebeat_training.rhythm.cross_validation.train_atrial", train)
    recipe = Recipe(ventricular_examples=10, ventricular_steps=4, atrial_steps=25)
    examples = examples_by_fold(data_dir, list(sources()), recipe)
    models = list(fold_models(list(sequences(8)), examples, recipe))
    for each in sequences(8):
        given = atrial_probabilities(models[each.fold].rhythm, each.intervals_s).argmax(axis=1)
        assert np.mean(1 << given == each.classes) > 0.98
    assert taught == [set(range(FOLDS)) - {fold} for fold in range(FOLDS)]


def test_the_bundled_networks_follow_the_recipe_and_saw_no_test_record(data_dir):
    manifest = load_model().rhythm.artifact.manifest
    assert manifest.recipe == json.loads(Recipe().model_dump_json())
    assert not {*DS2, *PACED_TEST} & set(manifest.trained_on["mitdb"])
    for database in ("vfdb", "cudb", "nsrdb", "chapman", "cinc2015", "cinc2017"):
        tested = split_records(data_dir, database, test=True)
        assert not set(tested) & set(manifest.trained_on[database])


def test_no_card_of_the_bundled_networks_is_written_beside_others(tmp_path):
    folder = shutil.copytree(bundled_folder() / "random320" / "rhythm", tmp_path / "rhythm")
    with pytest.raises(SpikebeatError, match="holds another"):
        evaluate(tmp_path, folder)
