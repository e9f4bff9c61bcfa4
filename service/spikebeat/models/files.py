"""Read the files of an artifact, and refuse one that is not whole."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from spikebeat.errors import ArtifactError
from spikebeat.models.manifest import FORMAT_VERSION

MANIFEST_FILE = "manifest.json"

_Manifest = TypeVar("_Manifest", bound=BaseModel)


def kind_of(folder: Path) -> object:
    """The manifest's `kind`, or None if it cannot be told."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        return json.loads((folder / MANIFEST_FILE).read_bytes())["kind"]
    return None


def bundled_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "model_artifacts"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "model_artifacts"


def read_manifest(folder: Path, schema: type[_Manifest]) -> tuple[_Manifest, str]:
    """The folder's manifest, and its SHA-256."""
    path = folder / MANIFEST_FILE
    content = _read(path)
    try:
        version = json.loads(content)["format_version"]
    except (ValueError, TypeError, KeyError) as error:
        raise corrupt(path, "it is not a JSON object with a format_version") from error
    if version != FORMAT_VERSION:
        raise ArtifactError(
            "unsupported_artifact_version",
            f"{path} has format version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade Spikebeat.",
        )
    try:
        manifest = schema.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise corrupt(path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from error
    # A default may not be the value that the model was trained with.
    if manifest.model_dump(exclude_unset=True) != manifest.model_dump():
        raise corrupt(path, "a parameter is missing")
    return manifest, hashlib.sha256(content).hexdigest()


def read_verified(path: Path, hashes: dict[str, str]) -> bytes:
    content = _read(path)
    if hashlib.sha256(content).hexdigest() != hashes.get(path.name):
        raise corrupt(path, "its SHA-256 is not the one in the manifest")
    return content


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ArtifactError(
            "missing_artifact",
            f"Cannot read {path}: {error.strerror}. Restore the model's folder, or fit it again.",
        ) from error


def corrupt(path: Path, cause: str) -> ArtifactError:
    return ArtifactError(
        "corrupt_artifact", f"{path} is corrupt: {cause}. Restore the model, or fit it again."
    )
