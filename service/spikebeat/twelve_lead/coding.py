"""A recording to its values, and values to a cycle."""

from collections.abc import Sequence

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.errors import InputError
from spikebeat.recording import DERIVED_LEADS, ReadableRecording, info_of
from spikebeat.result import Notice
from spikebeat.twelve_lead.autoencoder import (
    WEIGHT_VALUES,
    Autoencoder,
    AutoencoderParameters,
    DecodedCycle,
    Encoding,
    ReconstructionError,
    load_autoencoder,
    maker_of,
)
from spikebeat.twelve_lead.averaging import CycleSource, average_cycle
from spikebeat.twelve_lead.leads import LEADS, arms_look_swapped, disagreeing_leads, find_leads

_FEW_BEATS = 3
_LIMB_CHECK_S = 10.0
_MAX_USUAL_MV = 10.0  # beyond the QRS of the most hypertrophied heart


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
