"""Load a model from its folder, and refuse one that is not whole."""

import io
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np

from spikebeat.dsp.timing import timing_features
from spikebeat.errors import ArtifactError
from spikebeat.models.companion import CompanionKind
from spikebeat.models.files import (
    MANIFEST_FILE,
    bundled_folder,
    corrupt,
    kind_of,
    read_manifest,
    read_verified,
)
from spikebeat.models.manifest import Manifest
from spikebeat.models.model import Model
from spikebeat.models.network import Network
from spikebeat.result import ModelInfo
from spikebeat.snn.network import SpikingNetwork
from spikebeat.snn.reservoir import Reservoir

DETECTOR_FILE = "detector.onnx"
RESERVOIR_FILE = "reservoir.npz"
PROJECTION_FILE = "projection.onnx"
READOUT_FILE = "readout.onnx"


def load_model(folder: Path | str | None = None) -> Model:
    """Load and verify the artifact in `folder`, or else the bundled default model."""
    if folder is None:
        return _default_model()
    folder = Path(folder)
    manifest, sha256 = read_manifest(folder, Manifest)
    detector, reservoir, projection, readout = (
        read_verified(folder / name, manifest.files)
        for name in (DETECTOR_FILE, RESERVOIR_FILE, PROJECTION_FILE, READOUT_FILE)
    )
    try:
        with np.load(io.BytesIO(reservoir), allow_pickle=False) as arrays:
            spiking = SpikingNetwork(manifest.spiking, Reservoir(**arrays))
        info = ModelInfo(name=manifest.name, version=manifest.version, sha256=sha256)
        model = Model(
            info,
            folder,
            manifest,
            Network(detector),
            spiking,
            Network(projection),
            Network(readout),
        )
        _try_readout(model)
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise corrupt(folder, f"its parts do not make a model ({error})") from error
    return model


def load_models(folder: Path | str | None = None) -> dict[str, Model]:
    """Load every beat model below `folder`, or else the bundled ones, by name."""
    root = bundled_folder() if folder is None else Path(folder)
    models: dict[str, Model] = {}
    for child in sorted(root.glob("[!.]*/")):
        if kind_of(child) in get_args(CompanionKind):
            continue
        model = load_model(child)
        if model.info.name in models:
            raise ArtifactError(
                "duplicate_model",
                f"Two artifacts in {root} are named {model.info.name!r}. Remove or rename one.",
            )
        models[model.info.name] = model
    if not models:
        raise ArtifactError(
            "missing_artifact",
            f"{root} holds no model. It needs one folder for each, with a {MANIFEST_FILE} inside.",
        )
    return models


def _try_readout(model: Model) -> None:
    """Fail now if the readout takes other spike counts or gives other symbols than are listed."""
    parameters = model.manifest.preprocessing
    bounds = [*model.manifest.spiking.bin_starts, parameters.shapes.steps]
    if bounds[0] != 0 or (np.diff(bounds) <= 0).any():
        raise ValueError("the time bins do not divide the beat")
    if model.projection.input_shapes[0][-1] != model.spiking.features:
        raise ValueError("the readout was trained on another number of spike counts")
    (states,) = model.projection(np.zeros((1, model.spiking.features), dtype=np.uint8))
    timing = timing_features(np.ones(1), np.ones(1), parameters.timing)
    (probabilities,) = model.readout(states[None], np.ones((1, 1), dtype=np.float32), timing)
    if probabilities.shape[1] != len(model.manifest.symbols):
        raise ValueError("the readout has another number of outputs")


@cache
def _default_model() -> Model:
    return load_model(bundled_folder() / "default")
