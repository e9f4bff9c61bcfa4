"""Load an artifact from its folder, by its kind and format version."""

import re
import reprlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

from spikebeat.errors import ArtifactError, InputError
from spikebeat.models.delineator import Delineator
from spikebeat.models.figures import read_figures
from spikebeat.models.files import (
    DETECTOR_FILE,
    MANIFEST_FILE,
    Artifact,
    assembling,
    bundled_folder,
    format_of,
)
from spikebeat.models.manifest import NAME_PATTERN, AuxiliaryManifest, Manifest, RevisingManifest
from spikebeat.models.model import Classifier, Model
from spikebeat.models.reservoir import ReservoirClassifier
from spikebeat.models.rhythm import RhythmModel

# The atrial network is fitted to a detector, so each format keeps the one that it came with.
_RHYTHM_BY_VERSION = {1: "random320/rhythm", 2: "trained64/rhythm", 3: "rhythm"}


def _beat_model(
    schema: type[Any], load: Callable[[Artifact[Any]], Classifier], folder: Path
) -> Model:
    artifact = Artifact.open(folder, schema)
    return Model(
        info=artifact.info,
        folder=folder,
        manifest=artifact.manifest,
        figures=read_figures(folder, artifact.info.sha256),
        detector=artifact.network(DETECTOR_FILE),
        classifier=load(artifact),
        rhythm=_own_or_bundled(
            folder, "rhythm", _RHYTHM_BY_VERSION[artifact.manifest.format_version]
        ),
        waves=_own_or_bundled(folder, "waves", "waves"),
    )


def _published_model(folder: Path) -> Model:
    from spikebeat.models.published.classifier import PublishedClassifier, PublishedManifest

    return _beat_model(PublishedManifest, PublishedClassifier.load, folder)


def _auxiliary(build: Callable[[Artifact[Any]], object], folder: Path) -> object:
    return build(Artifact.open(folder, AuxiliaryManifest))


# What loads a folder, by its kind and format version. No row is ever removed.
LOADERS: dict[tuple[str, int], Callable[[Path], object]] = {
    ("reservoir", 1): partial(_beat_model, Manifest, ReservoirClassifier.load),
    ("reservoir", 2): partial(_beat_model, RevisingManifest, ReservoirClassifier.load),
    ("reservoir", 3): partial(_beat_model, RevisingManifest, ReservoirClassifier.load),
    ("published", 1): _published_model,
    ("rhythm", 1): partial(_auxiliary, RhythmModel.load),
    ("rhythm", 2): partial(_auxiliary, RhythmModel.load),
    ("waves", 1): partial(_auxiliary, Delineator.load),
    # The package `twelve_lead` builds these.
    ("autoencoder", 1): partial(_auxiliary, lambda artifact: artifact),
    ("autoencoder", 2): partial(_auxiliary, lambda artifact: artifact),
    ("twelve_lead", 1): partial(_auxiliary, lambda artifact: artifact),
}
_BEAT_KINDS = ("published", "reservoir")
_AUXILIARY_KINDS = {kind for kind, _ in LOADERS} - set(_BEAT_KINDS)


def load_artifact(folder: Path, *kinds: str) -> Any:
    """What `LOADERS` builds from the folder, which must hold one of these kinds."""
    kind, version = format_of(folder)
    versions = [number for each, number in LOADERS if each == kind]
    if kind not in kinds:
        raise ArtifactError(
            "corrupt_artifact" if versions else "unsupported_artifact_kind",
            f"{folder} holds an artifact of kind {kind!r}, where {' or '.join(kinds)} is needed. "
            + ("Give another folder." if versions else "That kind is unknown: upgrade Spikebeat."),
        )
    if version not in versions:
        raise ArtifactError(
            "unsupported_artifact_version",
            f"{folder / MANIFEST_FILE} has format version {version!r}, and this release reads "
            f"{' and '.join(map(str, versions))}. Upgrade Spikebeat.",
        )
    with assembling(folder):
        return LOADERS[kind, version](folder)


def load_model(folder: Path | str | None = None) -> Model:
    """Load a beat model, and verify each of its files.

    Args:
        folder: The artifact's folder, or a bundled model's name. By default, "default".

    Returns:
        The model, for `analyze(recording, model=...)`.

    Raises:
        ArtifactError: The artifact is missing, damaged, or of an unknown kind or version.

    Example:
        >>> import spikebeat
        >>> spikebeat.load_model("if320").info.name
        'if320'
    """
    if folder is None:
        return cast(Model, _bundled("default", *_BEAT_KINDS))
    is_name = isinstance(folder, str) and re.fullmatch(NAME_PATTERN, folder)
    if not is_name or Path(folder, MANIFEST_FILE).exists():
        return cast(Model, load_artifact(Path(folder), *_BEAT_KINDS))
    if not (bundled_folder() / folder).is_dir():
        raise ArtifactError(
            "missing_artifact",
            f"{folder} is no folder with a {MANIFEST_FILE}, and no bundled model. "
            f"Those are: {', '.join(load_models())}.",
        )
    return cast(Model, _bundled(folder, *_BEAT_KINDS))


def as_model(model: Model | Path | str | None) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, Path | str | None):
        return load_model(model)
    raise InputError("invalid_parameter", "Give `model` as a name, or from `load_model(folder)`.")


class _BundledModels(Mapping[str, Model]):
    """Each is loaded when it is first asked for: most services use only the default."""

    def __init__(self) -> None:
        self._names = [each.name for each in _beat_folders(bundled_folder())]

    def __getitem__(self, name: str) -> Model:
        if name not in self:
            raise KeyError(name)
        return cast(Model, _bundled(name, *_BEAT_KINDS))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def load_models(folder: Path | str | None = None) -> Mapping[str, Model]:
    """The bundled beat models by name, or those below `folder`, which are all verified now."""
    if folder is None:
        return _BundledModels()
    root = Path(folder)
    models: dict[str, Model] = {}
    for child in _beat_folders(root):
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


def default_model_name(models: Mapping[str, Model]) -> str | None:
    if len(models) == 1:
        return next(iter(models))
    return "default" if "default" in models else None


def choose_model(models: Mapping[str, Model], name: str | None) -> Model:
    chosen = default_model_name(models) if name is None else name
    if chosen is not None and chosen in models:
        return models[chosen]
    raise InputError(
        "unknown_model",
        f"There is no model named {reprlib.repr('default' if name is None else name)}. "
        f"Give `model` as one of: {', '.join(sorted(models))}.",
    )


def _beat_folders(root: Path) -> list[Path]:
    children = sorted(root.glob("[!.]*/"))
    return [child for child in children if format_of(child)[0] not in _AUXILIARY_KINDS]


def _own_or_bundled(folder: Path, kind: str, bundled: str) -> Any:
    """A beat model may bring the artifact that was fitted to it, in a folder of the kind's name."""
    return (
        load_artifact(folder / kind, kind) if (folder / kind).is_dir() else _bundled(bundled, kind)
    )


@cache
def _bundled(name: str, *kinds: str) -> Any:
    return load_artifact(bundled_folder() / name, *kinds)
