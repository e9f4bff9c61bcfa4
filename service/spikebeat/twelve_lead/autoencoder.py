"""The autoencoder's two halves, and what they answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import Field

from spikebeat.arrays import Floats, Parameters
from spikebeat.errors import InputError
from spikebeat.models.artifact import load_artifact
from spikebeat.models.files import assembling, bundled_folder
from spikebeat.models.network import Network
from spikebeat.result import ModelInfo, Notice, RecordingInfo
from spikebeat.result.base import Frozen
from spikebeat.twelve_lead.averaging import AveragingParameters, CycleSource
from spikebeat.twelve_lead.leads import LEADS

LATENT_VALUES = 160
# Pooled from a layer's weights, and so the same for every recording. They come last.
WEIGHT_VALUES = 80
VALUES = LATENT_VALUES + WEIGHT_VALUES

# The artifact has its own copy of the beat detector, so that a new beat model changes no value.
NETWORK_NAMES = ("detector", "encoder", "decoder")

_WEIGHT_TOLERANCE = 1e-3  # admits values that were stored with three decimals, or as float16
_MAX_VALUE = 1e6  # standard deviations; a real ECG stays within tens


class ReconstructionError(Frozen):
    """How far the decoded cycle is from the averaged one, over all leads."""

    mse_mv2: float = Field(description="The mean squared difference, in square millivolts.")
    relative: float = Field(description="The RMS of the difference over that of the cycle.")


class Encoding(Frozen):
    """A 12-lead ECG as the values that stand for its averaged cycle."""

    model: ModelInfo
    recording: RecordingInfo
    cycle: CycleSource
    values: list[float] = Field(
        min_length=VALUES,
        max_length=VALUES,
        description=f"{LATENT_VALUES} latent values, then {WEIGHT_VALUES} that are the model's "
        "own and the same for every recording.",
    )
    reconstruction_error: ReconstructionError
    probabilities: dict[str, float] = Field(
        description="Of each class. An ECG may have several, so they do not add up to 1."
    )
    thresholds: dict[str, float] = Field(
        description="The probability that 96% of validation records without the class stay under."
    )
    warnings: list[Notice]


class DecodedCycle(Frozen):
    """The averaged cycle, as the model rebuilds it from the values."""

    model: ModelInfo
    sampling_rate_hz: float
    units: str
    qrs_sample: int = Field(description="The index of the QRS complex's centre.")
    leads: dict[str, list[float]]


class AutoencoderParameters(Parameters):
    averaging: AveragingParameters
    # In the order of the encoder's outputs. Those of the simulated classes follow, unnamed.
    thresholds: tuple[tuple[str, float], ...]
    max_usual_error: float  # relative. 99% of validation records are rebuilt better.


@dataclass(frozen=True)
class Autoencoder:
    info: ModelInfo
    parameters: AutoencoderParameters
    detector: Network
    encoder: Network  # cycles to values and probabilities
    decoder: Network
    weight_values: Floats

    def checked(self, values: Sequence[float] | Floats) -> Floats:
        """The values as an array, if they can be an encoding."""
        try:
            array = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            raise _invalid("The values are not a list of numbers.") from None
        if array.shape != (VALUES,):
            found = len(array) if array.ndim == 1 else "no flat list of"
            raise _invalid(f"There are {found} values.")
        if not (np.abs(array) <= _MAX_VALUE).all():
            raise _invalid("A value is missing, or absurdly large.")
        return array.astype(np.float32)

    def has_made(self, values: Floats) -> bool:
        return bool(np.abs(values[LATENT_VALUES:] - self.weight_values).max() <= _WEIGHT_TOLERANCE)

    def mismatch(self, cause: str) -> InputError:
        return InputError(
            "model_mismatch",
            f"{cause}, whose SHA-256 is {self.info.sha256}. Decode the values unchanged with the "
            "model that encoded them, or encode the recording again.",
        )


def load_autoencoder(folder: Path | str | None = None) -> Autoencoder:
    """Load a 12-lead autoencoder, and verify each of its files.

    Args:
        folder: The artifact's folder. By default, that of the bundled autoencoder.

    Returns:
        The model, for `encode` and `decode`.

    Example:
        >>> from spikebeat import twelve_lead
        >>> twelve_lead.load_autoencoder().info.name
        'autoencoder'
    """
    if folder is None:
        return _bundled("autoencoder")
    artifact = load_artifact(Path(folder), "autoencoder")
    with assembling(artifact.folder):
        parameters = AutoencoderParameters.model_validate(artifact.manifest.parameters)
        detector, encoder, decoder = (artifact.network(f"{name}.onnx") for name in NETWORK_NAMES)
        blank_mv = np.zeros((1, len(LEADS), parameters.averaging.samples), dtype=np.float32)
        values, _ = encoder(blank_mv)
        decoder(values)
    weight_values = values[0, LATENT_VALUES:]
    return Autoencoder(artifact.info, parameters, detector, encoder, decoder, weight_values)


def maker_of(values: Sequence[float] | Floats) -> Autoencoder:
    """The bundled model, or the one before it if that made the values. They may be stored ones."""
    model = load_autoencoder()
    array = model.checked(values)
    if not model.has_made(array) and (earlier := _bundled("autoencoder/version1")).has_made(array):
        return earlier
    return model


@cache
def _bundled(name: str) -> Autoencoder:
    return load_autoencoder(bundled_folder() / name)


def _invalid(cause: str) -> InputError:
    return InputError("invalid_values", f"{cause} Send the {VALUES} `values` of one encoding.")
