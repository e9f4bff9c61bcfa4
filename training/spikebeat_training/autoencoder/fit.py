"""Train the autoencoder and write its artifact."""

import logging
from pathlib import Path

import numpy as np
import torch

from spikebeat.models.files import DETECTOR_FILE
from spikebeat.models.manifest import AuxiliaryManifest
from spikebeat.models.network import Network
from spikebeat.twelve_lead.autoencoder import AutoencoderParameters, reconstruction_error
from spikebeat.twelve_lead.averaging import AveragingParameters
from spikebeat_training.artifact import write_parts
from spikebeat_training.autoencoder.examples import Batches
from spikebeat_training.autoencoder.export import export_halves
from spikebeat_training.autoencoder.ptbxl import CLASSES, Ptbxl, Records
from spikebeat_training.autoencoder.recipe import Recipe
from spikebeat_training.autoencoder.scores import choose_thresholds
from spikebeat_training.autoencoder.training import train
from spikebeat_training.detector.bundled import first_model

_USUAL_ERRORS = 0.99

_log = logging.getLogger(__name__)


def fit(
    data_dir: Path, output: Path, cache_dir: Path | None = None, recipe: Recipe | None = None
) -> None:
    """The cache keeps the averaged cycles."""
    recipe, beat_model = recipe or Recipe(), first_model()
    detector = (beat_model.folder / DETECTOR_FILE).read_bytes()
    averaging = AveragingParameters(finding=beat_model.manifest.preprocessing.finding)
    ptbxl = Ptbxl(data_dir, detector, averaging, cache_dir)
    training, validation = ptbxl.split("training"), ptbxl.split("validation")
    _log.info("Training on %d records", len(training.narrow))
    network = train(Batches(training), recipe)
    parts = export_halves(network, torch.from_numpy(training.narrow.cycles_mv[:2]))
    manifest = AuxiliaryManifest(
        format_version=2,
        kind="autoencoder",
        name="autoencoder",
        version="2",
        description="Turns the averaged cycle of a 12-lead ECG into 240 values and back, and "
        f"gives probabilities for {len(CLASSES)} classes.",
        parameters=_parameters(parts, validation.narrow, averaging).model_dump(
            mode="json", exclude_none=True
        ),
        files={},
        recipe=recipe.model_dump(),
        trained_on={"ptbxl": [str(number) for number in training.narrow.ids]},
    )
    write_parts(output, manifest, {DETECTOR_FILE: detector, **parts})


def _parameters(
    parts: dict[str, bytes], validation: Records, averaging: AveragingParameters
) -> AutoencoderParameters:
    values, probabilities = Network(parts["encoder.onnx"])(validation.cycles_mv)
    (rebuilt_mv,) = Network(parts["decoder.onnx"])(values)
    errors = [e.relative for e in map(reconstruction_error, validation.cycles_mv, rebuilt_mv)]
    labels = validation.labels.astype(np.float32)
    thresholds = choose_thresholds(probabilities[:, : len(CLASSES)], labels)
    return AutoencoderParameters(
        averaging=averaging,
        thresholds=tuple(zip(CLASSES, thresholds.round(5).tolist(), strict=True)),
        max_usual_error=round(float(np.quantile(errors, _USUAL_ERRORS)), 3),
    )
