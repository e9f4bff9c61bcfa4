"""Train a model from a recipe, or compare what its readout could be shown."""

import logging
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import TypeAdapter

from spikebeat.models.manifest import Manifest
from spikebeat_training.artifact import write_artifact
from spikebeat_training.corpus.targets import SYMBOLS
from spikebeat_training.cross_validation import (
    ABLATION_FILE,
    CROSS_VALIDATION_FILE,
    CrossValidation,
    cross_validate,
    make_features,
)
from spikebeat_training.preparation import prepare
from spikebeat_training.readout.features import FeatureKind
from spikebeat_training.readout.fit import fit_readout
from spikebeat_training.readout.network import CONTEXT_BEATS
from spikebeat_training.readout.served import export_readout
from spikebeat_training.recipe import Recipe

_log = logging.getLogger(__name__)


def fit(recipe: Recipe, data_dir: Path, output: Path, cache_dir: Path | None = None) -> None:
    """Cross-validate to calibrate, then train on every training patient."""
    output.mkdir(parents=True, exist_ok=True)  # fail now, not after the training
    prepared = prepare(recipe, data_dir, cache_dir)
    features = make_features(recipe, prepared, "reservoir_spikes")
    validation = cross_validate(recipe, prepared, features)
    _log.info("Training on every patient")
    everyone = np.ones(len(prepared.corpus), dtype=np.bool_)
    readout = fit_readout(prepared.corpus, features.corpus, everyone, recipe.readout, recipe.seed)
    manifest = Manifest(
        name=recipe.name,
        version=recipe.version,
        description=recipe.description,
        symbols=SYMBOLS,
        preprocessing=recipe.preprocessing,
        spiking=recipe.spiking,
        readout_context_beats=CONTEXT_BEATS,
        files={},
        recipe=recipe.model_dump(mode="json", exclude=set(Manifest.model_fields)),
        trained_on=prepared.data.records_by_database(),
    )
    onnx = export_readout(readout, features.projection, validation.calibration)
    write_artifact(output, manifest, prepared.detector, prepared.spiking.reservoir, onnx)
    (output / CROSS_VALIDATION_FILE).write_text(validation.model_dump_json() + "\n")


def ablate(recipe: Recipe, data_dir: Path, output: Path, cache_dir: Path | None = None) -> Path:
    """Cross-validate the same readout on each kind of feature."""
    output.mkdir(parents=True, exist_ok=True)
    prepared = prepare(recipe, data_dir, cache_dir)
    results = {
        kind: cross_validate(recipe, prepared, make_features(recipe, prepared, kind))
        for kind in get_args(FeatureKind)
    }
    content = TypeAdapter(dict[str, CrossValidation]).dump_json(results)
    (output / ABLATION_FILE).write_bytes(content + b"\n")
    return output / ABLATION_FILE
