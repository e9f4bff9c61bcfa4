"""Load a model from its folder, and refuse one that is not whole."""

import hashlib
import io
import json
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from spikebeat.dsp.timing import timing_features
from spikebeat.errors import ArtifactError
from spikebeat.models.manifest import FORMAT_VERSION, Manifest
from spikebeat.models.model import Model
from spikebeat.models.network import Network
from spikebeat.result import ModelInfo
from spikebeat.snn.network import SpikingNetwork
from spikebeat.snn.reservoir import Reservoir

MANIFEST_FILE = "manifest.json"
DETECTOR_FILE = "detector.onnx"
RESERVOIR_FILE = "reservoir.npz"
READOUT_FILE = "readout.onnx"


def load_model(folder: Path | str | None = None) -> Model:
    """Load and verify the artifact in `folder`, or else the bundled default model."""
    if folder is None:
        return _default_model()
    folder = Path(folder)
    manifest_bytes = _read(folder / MANIFEST_FILE)
    manifest = _parse_manifest(manifest_bytes, folder / MANIFEST_FILE)
    detector, reservoir, readout = (
        _read_verified(folder / name, manifest)
        for name in (DETECTOR_FILE, RESERVOIR_FILE, READOUT_FILE)
    )
    sha256 = hashlib.sha256(manifest_bytes).hexdigest()
    try:
        with np.load(io.BytesIO(reservoir), allow_pickle=False) as arrays:
            spiking = SpikingNetwork(manifest.spiking, Reservoir(**arrays))
        info = ModelInfo(name=manifest.name, version=manifest.version, sha256=sha256)
        model = Model(info, folder, manifest, Network(detector), spiking, Network(readout))
        _try_readout(model)
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise _corrupt(folder, f"its parts do not make a model ({error})") from error
    return model


def load_models(folder: Path | str | None = None) -> dict[str, Model]:
    """Load every artifact below `folder`, or else the bundled ones, by name."""
    root = _bundled_folder() if folder is None else Path(folder)
    models: dict[str, Model] = {}
    for child in sorted(root.glob("[!.]*/")):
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
    if model.readout.input_shapes[0][-1] != model.spiking.features:
        raise ValueError("the readout was trained on another number of spike counts")
    counts = np.zeros((1, 1, model.spiking.features), dtype=np.uint8)
    timing = timing_features(np.ones(1), np.ones(1), parameters.timing)
    (probabilities,) = model.readout(counts, np.ones((1, 1), dtype=np.float32), timing)
    if probabilities.shape[1] != len(model.manifest.symbols):
        raise ValueError("the readout has another number of outputs")


@cache
def _default_model() -> Model:
    return load_model(_bundled_folder() / "default")


def _bundled_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "model_artifacts"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "model_artifacts"


def _parse_manifest(content: bytes, path: Path) -> Manifest:
    try:
        version = json.loads(content)["format_version"]
    except (ValueError, TypeError, KeyError) as error:
        raise _corrupt(path, "it is not a JSON object with a format_version") from error
    if version != FORMAT_VERSION:
        raise ArtifactError(
            "unsupported_artifact_version",
            f"{path} has format version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade Spikebeat.",
        )
    try:
        manifest = Manifest.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise _corrupt(path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from error
    # A default may not be the value that the model was trained with.
    if manifest.model_dump(exclude_unset=True) != manifest.model_dump():
        raise _corrupt(path, "a parameter is missing")
    return manifest


def _read_verified(path: Path, manifest: Manifest) -> bytes:
    content = _read(path)
    if hashlib.sha256(content).hexdigest() != manifest.files.get(path.name):
        raise _corrupt(path, "its SHA-256 is not the one in the manifest")
    return content


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ArtifactError(
            "missing_artifact",
            f"Cannot read {path}: {error.strerror}. Restore the model's folder, or fit it again.",
        ) from error


def _corrupt(path: Path, cause: str) -> ArtifactError:
    return ArtifactError(
        "corrupt_artifact", f"{path} is corrupt: {cause}. Restore the model, or fit it again."
    )
