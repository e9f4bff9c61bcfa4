"""The autoencoder: a recording to its 240 values, and values to a cycle."""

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
from spikebeat.recording import DERIVED_LEADS, LEADS, ReadableRecording, info_of
from spikebeat.result import ModelInfo, Notice, RecordingInfo
from spikebeat.result.base import Frozen
from spikebeat.twelve_lead.averaging import AveragingParameters, CycleSource, average_cycle
from spikebeat.twelve_lead.leads import arms_look_swapped, disagreeing_leads, find_leads

LATENT_VALUES = 160
# Pooled from a layer's weights, and so the same for every recording. They come last.
WEIGHT_VALUES = 80
VALUES = LATENT_VALUES + WEIGHT_VALUES

# The artifact has its own copy of the beat detector, so that a new beat model changes no value.
NETWORK_NAMES = ("detector", "encoder", "decoder")

_WEIGHT_TOLERANCE = 1e-3  # admits values that were stored with three decimals, or as float16
_MAX_VALUE = 1e6  # standard deviations; a real ECG stays within tens
_FEW_BEATS = 3
_LIMB_CHECK_S = 10.0
_MAX_USUAL_MV = 10.0  # beyond the QRS of the most hypertrophied heart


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


def encode(recording: ReadableRecording, *, model: Autoencoder | None = None) -> Encoding:
    """Average the recording's beats into one cycle, and encode that.

    Args:
        recording: It needs the leads I, II and V1 to V6, by name.
        model: From `load_autoencoder`. By default, the bundled one.

    Returns:
        The 240 `values`, their reconstruction error, and the probability of each class.

    Raises:
        InputError: A lead is missing, no beat is readable in all of them, or the scale is unknown.

    Example:
        >>> from spikebeat import Recording, read, twelve_lead
        >>> leads = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
        >>> signals_mv = read("sample.csv").signals_mv[[0, 0, 1, 1, 1, 0, 0, 0]]
        >>> recording = Recording(signals_mv=signals_mv, sampling_rate_hz=250, leads=leads)
        >>> len(twelve_lead.encode(recording).values)
        240
    """
    info = info_of(recording)
    if not info.has_scale:
        raise InputError(
            "unknown_units",
            "The values are taken for counts of unknown gain, and an encoding rests on true "
            "voltages. If they are a voltage, give `units`.",
        )
    model = model or load_autoencoder()
    cycle_mv, source = average_cycle(recording, model.detector, model.parameters.averaging)
    (values,), (probabilities,) = model.encoder(cycle_mv[None])
    error = reconstruction_error(cycle_mv, model.decoder(values[None])[0][0])
    thresholds = dict(model.parameters.thresholds)
    doubts = _doubts(recording, source, cycle_mv, error, model.parameters)
    return Encoding(
        model=model.info,
        recording=info,
        cycle=source,
        values=_rounded(values, 5),
        reconstruction_error=error,
        probabilities=dict(zip(thresholds, _rounded(probabilities, 5), strict=False)),
        thresholds=thresholds,
        warnings=[*recording.warnings, *(Notice(code=c, message=m) for c, m in doubts.items())],
    )


def decode(values: Sequence[float] | Floats, *, model: Autoencoder | None = None) -> DecodedCycle:
    """Rebuild the cycle that an encoding's values stand for.

    Args:
        values: The `values` from `encode`.
        model: The autoencoder that made them. By default, a bundled one, of this release or before.

    Returns:
        The cycle, with 500 samples in mV for each of the 12 leads.

    Raises:
        InputError: They are not 240 numbers, or another model made them.

    Example:
        >>> from spikebeat import Recording, read, twelve_lead
        >>> leads = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
        >>> signals_mv = read("sample.csv").signals_mv[[0, 0, 1, 1, 1, 0, 0, 0]]
        >>> recording = Recording(signals_mv=signals_mv, sampling_rate_hz=250, leads=leads)
        >>> cycle = twelve_lead.decode(twelve_lead.encode(recording).values)
        >>> len(cycle.leads), len(cycle.leads["aVF"])
        (12, 500)
    """
    model = model or maker_of(values)
    if not model.has_made(array := model.checked(values)):
        raise model.mismatch(f"The last {WEIGHT_VALUES} values are not those of this model")
    (cycle_mv,) = model.decoder(array[None])[0]
    averaging = model.parameters.averaging
    return DecodedCycle(
        model=model.info,
        sampling_rate_hz=averaging.filters.rate_hz,
        units="mV",
        qrs_sample=averaging.qrs_sample,
        leads={lead: _rounded(row_mv, 4) for lead, row_mv in zip(LEADS, cycle_mv, strict=True)},
    )


def reconstruction_error(cycle_mv: Floats, rebuilt_mv: Floats) -> ReconstructionError:
    mse_mv2 = float(np.square(rebuilt_mv - cycle_mv, dtype=np.float64).mean())
    power_mv2 = float(np.square(cycle_mv, dtype=np.float64).mean())
    return ReconstructionError(
        mse_mv2=round(mse_mv2, 7), relative=round((mse_mv2 / power_mv2) ** 0.5, 4)
    )


def _doubts(
    recording: ReadableRecording,
    source: CycleSource,
    cycle_mv: Floats,
    error: ReconstructionError,
    parameters: AutoencoderParameters,
) -> dict[str, str]:
    """Each warning's code and message."""
    rows, averaging, doubts = find_leads(recording.leads), parameters.averaging, {}
    if absent := [lead for lead in DERIVED_LEADS if lead not in rows]:
        doubts["leads_derived"] = f"Derived from I and II: {', '.join(absent)}."
    start, length = (round(s * recording.sampling_rate_hz) for s in (source.start_s, _LIMB_CHECK_S))
    if others := disagreeing_leads(recording.excerpt_mv(start, start + length), rows):
        doubts["limb_leads_disagree"] = (
            f"These leads do not follow from I and II: {', '.join(others)}. They were derived "
            "anew, but the probabilities are doubtful until the leads' names, order and gains are "
            "checked."
        )
    if source.end_s - source.start_s < recording.duration_s - 1:
        doubts["excerpt_used"] = (
            f"Only the beats from {source.start_s:.0f} to {source.end_s:.0f} s were averaged. "
            "To encode another part, send it alone."
        )
    if (peak_mv := np.abs(cycle_mv).max()) > _MAX_USUAL_MV:
        doubts["unusual_voltage"] = (
            f"The cycle reaches {peak_mv:.3g} mV, which no heart does, and the probabilities "
            "depend on voltage. Check the units and the gain."
        )
    if source.beats_averaged < _FEW_BEATS:
        doubts["few_beats"] = (
            f"Only {source.beats_averaged} of {source.beats_found} beats could be averaged, so "
            "the cycle may be noisy or untypical. Send 10 s or more of clean signal."
        )
    if arms_look_swapped(cycle_mv, averaging.qrs_sample, averaging.filters.rate_hz):
        doubts["arm_leads_reversed"] = (
            "The P wave and the QRS of lead I are inverted against V6. The arm electrodes are "
            "probably swapped, which mimics a lateral infarction. Check them and record again."
        )
    if error.relative > parameters.max_usual_error:
        doubts["poor_reconstruction"] = (
            "The model rebuilds this cycle worse than 99% of the ECGs that it was checked on, so "
            "its values and probabilities are doubtful. Check the units and the electrodes."
        )
    return doubts


def _rounded(values: Floats, decimals: int) -> list[float]:
    return [round(value, decimals) for value in values.tolist()]
