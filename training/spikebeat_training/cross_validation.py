"""Score a readout on patients that it was not trained on, within the training records."""

import logging
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from spikebeat.arrays import Floats, Indices
from spikebeat.result import LABELS
from spikebeat_training.preparation import Preparation
from spikebeat_training.readout.calibration import Calibration, calibration_error, fit_calibration
from spikebeat_training.readout.features import (
    FeatureKind,
    Features,
    Projection,
    fit_projection,
    project,
)
from spikebeat_training.readout.fit import fit_readout, predict
from spikebeat_training.recipe import Recipe
from spikebeat_training.records import LABEL_OF_SYMBOL
from spikebeat_training.scoring import UNPAIRED, compare, pair_beats

CROSS_VALIDATION_FILE = "cross_validation.json"
ABLATION_FILE = "ablation.json"

_log = logging.getLogger(__name__)


class CrossValidation(BaseModel):
    folds: int
    steps: int
    calibration: Calibration
    calibration_error: float
    confusions: dict[str, dict[str, list[list[int]]]]  # by database, then record


@dataclass(frozen=True)
class FeatureSet:
    projection: Projection
    corpus: Features
    as_recorded: list[Features]


def make_features(recipe: Recipe, prepared: Preparation, kind: FeatureKind) -> FeatureSet:
    _log.info("Computing %s for %d beats", kind.replace("_", " "), len(prepared.corpus))
    network = prepared.spiking
    projection = fit_projection(prepared.corpus, kind, network, recipe.components, recipe.seed)
    corpus, *as_recorded = (
        project(examples, kind, network, projection)
        for examples in (prepared.corpus, *prepared.as_recorded)
    )
    return FeatureSet(projection, corpus, as_recorded)


def cross_validate(recipe: Recipe, prepared: Preparation, features: FeatureSet) -> CrossValidation:
    """A patient's augmented copies are held out with them."""
    holters = prepared.data.holters
    held_out: dict[int, Floats] = {}
    for fold in range(recipe.folds):
        _log.info("Fold %d of %d", fold + 1, recipe.folds)
        usable = prepared.corpus.patients % recipe.folds != fold
        readout = fit_readout(prepared.corpus, features.corpus, usable, recipe.readout, recipe.seed)
        for patient in range(fold, len(holters), recipe.folds):
            examples = prepared.as_recorded[patient]
            held_out[patient], _ = predict(readout, examples, features.as_recorded[patient])

    logits = np.concatenate([held_out[patient] for patient in range(len(holters))])
    truth = np.concatenate([_true_classes(prepared, patient) for patient in range(len(holters))])
    logits, truth = logits[truth != UNPAIRED], truth[truth != UNPAIRED]
    calibration = fit_calibration(logits, truth)
    probabilities = calibration.apply(logits).astype(np.float64)

    confusions: dict[str, dict[str, list[list[int]]]] = {}
    for patient, record in enumerate(holters):
        labels = np.array(LABELS)[calibration.apply(held_out[patient]).argmax(axis=1)]
        confusion = compare(record.reference, prepared.as_recorded[patient].times_s, labels)
        confusions.setdefault(record.database, {})[record.name] = confusion.tolist()
    return CrossValidation(
        folds=recipe.folds,
        steps=recipe.readout.steps,
        calibration=calibration,
        calibration_error=calibration_error(
            probabilities.max(axis=1), probabilities.argmax(axis=1) == truth
        ),
        confusions=confusions,
    )


def _true_classes(prepared: Preparation, patient: int) -> Indices:
    reference = prepared.data.holters[patient].reference
    classes = [LABELS.index(LABEL_OF_SYMBOL[symbol]) for symbol in reference.symbols]
    partners = pair_beats(reference.times_s, prepared.as_recorded[patient].times_s)
    return np.array([*classes, UNPAIRED])[partners]
