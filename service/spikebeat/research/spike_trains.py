"""The spikes behind the labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikebeat.analysis import RecordingOrPath, opened, run_analysis
from spikebeat.arrays import Counts, Doubles, Mask
from spikebeat.errors import InputError, LimitError
from spikebeat.models import Model
from spikebeat.models.artifact import as_model
from spikebeat.models.model import Context, DetectedBeats
from spikebeat.models.published.classifier import PublishedClassifier
from spikebeat.models.published.if320 import If320
from spikebeat.models.published.lsm100 import Lsm100
from spikebeat.models.steps import batches, segment
from spikebeat.pipeline.given_beats import checked_samples
from spikebeat.pipeline.scanning import detect
from spikebeat.recording import MAX_LEADS
from spikebeat.result import Beats
from spikebeat.snn.reservoir import Reservoir
from spikebeat.spool import SpooledTable

_MAX_BYTES = 2 << 30

Choice = int | slice | Sequence[int] | NDArray[Any] | None


@dataclass(frozen=True, eq=False, repr=False)
class Spikes:
    """A lead with a fault is not simulated, and has no spikes."""

    beats: Beats
    leads: tuple[str, ...]  # `if320` reads its two leads in one run, and so has only "both"
    channels: tuple[str, ...]
    times_ms: Doubles  # of each step, from the QRS
    input: Counts  # (beat, lead, step, channel): a step may hold several
    reservoir: Counts  # (beat, lead, step, neuron): 0 or 1

    def __repr__(self) -> str:
        return f"Spikes(input={self.input.shape}, reservoir={self.reservoir.shape})"


def spikes(
    recording: RecordingOrPath,
    beats: Choice = None,
    *,
    model: Model | str | None = None,
    beat_samples: ArrayLike | None = None,
) -> Spikes:
    """Analyse a recording, and give the spikes from which its beats were labelled.

    Args:
        recording: A path, or a recording, as for `analyze`.
        beats: An index, a slice, indices or a mask into the analysis's beats. By default, all.
        model: The default one, "if320", or one from `load_model`.
        beat_samples: Your own beat positions, as for `analyze`.

    Returns:
        The chosen `beats`, and their `input` and `reservoir` spikes as arrays of (beat, lead, step,
        channel or neuron), with `leads`, `times_ms` and `channels` to name the axes.

    Example:
        >>> import spikebeat
        >>> found = spikebeat.spikes("sample.csv", [0, 6])
        >>> found.beats.labels.tolist(), found.reservoir.shape[:2]
        (['N', 'V'], (2, 2))
    """
    model = as_model(model)
    reservoir, times_ms, spiking = (
        reservoir_of(model),
        step_times_ms(model),
        model.classifier.spiking,
    )
    with opened(recording) as signal:
        given = None if beat_samples is None else checked_samples(beat_samples, signal)
        reading = run_analysis(signal, model=model, beat_samples=given)
        chosen = _chosen(reading.analysis.beats, beats)
        leads = signal.leads[:MAX_LEADS] if spiking else ("both",)
        shape = len(chosen), len(leads), len(times_ms)
        if (size := np.prod(shape) * len(reservoir.leaks)) > _MAX_BYTES:
            raise LimitError(
                "too_large",
                f"The spikes of {len(chosen):,} beats take {size / 2**30:.1f} GiB, and the limit "
                f"is {_MAX_BYTES >> 30}. Choose fewer with `beats`.",
            )
        context, findings = Context(signal), reading.findings
        found = detect(model, context, None if given is None else given / signal.sampling_rate_hz)
        centres_s = findings.centres_s[findings.beats.samples.searchsorted(chosen.samples)]
        rows = found.shapes.times_s.searchsorted(centres_s)  # among all that were detected
        inputs = np.zeros((*shape, len(reservoir.input_weights)), np.uint8)
        fired = np.zeros((*shape, len(reservoir.leaks)), np.uint8)
        for is_run, encoded in _encode_again(model, found.beats, context) if len(rows) else ():
            for beat in np.flatnonzero((rows >= 0) & (rows < len(is_run))):
                runs, inputs[beat] = is_run[rows[beat]], encoded[rows[beat]]
                fired[beat, runs] = reservoir.simulate(
                    inputs[beat, runs], np.arange(shape[2])
                ).counts
            rows -= len(is_run)
    channels = ["first lead", "second lead"]
    if spiking:
        channels = [f"{each.source} {each.step:g}" for each in spiking.parameters.modulators]
    names = tuple(f"{name} {sign}" for name in channels for sign in ("ON", "OFF"))
    return Spikes(chosen, leads, names, times_ms, inputs, fired)


def step_times_ms(model: Model) -> Doubles:
    """Of the reservoir's steps, from the QRS."""
    if spiking := model.classifier.spiking:
        shaping, rate_hz = model.manifest.preprocessing.shapes, model.manifest.preprocessing.rate_hz
        blank = np.zeros((1, shaping.steps), np.float32)
        count = spiking.encode(blank, blank).shape[1]
        steps = np.arange(count) * round(shaping.steps / count) - shaping.steps_before
        return np.asarray(1000 * steps / rate_hz)
    parameters = _if320(model).parameters
    return 1000 * (np.arange(parameters.steps) - parameters.steps_before) / parameters.rate_hz


def reservoir_of(model: Model) -> Reservoir:
    method = getattr(model.classifier, "method", None)
    holder = method if isinstance(method, Lsm100) else model.classifier.spiking or _if320(model)
    return holder.reservoir


def _if320(model: Model) -> If320:
    if isinstance(method := getattr(model.classifier, "method", None), If320):
        return method
    raise InputError(
        "not_inspectable", f"{model.info.name} shows no spikes. Take the default model or if320."
    )


def _chosen(beats: Beats, choice: Choice) -> Beats:
    index = slice(None) if choice is None else choice
    try:
        return beats[np.arange(len(beats))[index].reshape(-1)]
    except (IndexError, TypeError):
        raise InputError(
            "invalid_parameter",
            f"Give `beats` as an index, a slice, indices or a mask into {len(beats):,} beats.",
        ) from None


def _encode_again(
    model: Model, found: SpooledTable[DetectedBeats], context: Context
) -> Iterator[tuple[Mask, Counts]]:
    """By the classifier's own steps, in batches: which (beat, lead) it ran, and their input."""
    classifier, preprocessing = model.classifier, model.manifest.preprocessing
    if isinstance(classifier, PublishedClassifier):
        method, track = _if320(model), classifier.track(found, context)
        for rows in track.batches():
            yield np.ones((len(rows), 1), np.bool_), method.encode(method.cut(track, rows))[:, None]
    elif spiking := classifier.spiking:
        for windows, own in batches(found, preprocessing, lambda _: None):
            shapes = segment(windows, own, preprocessing, context.meter)
            is_run = windows.lead_weights[own] > 0
            encoded = spiking.encode(shapes.beats[is_run], shapes.differences[is_run])
            inputs = np.zeros((*is_run.shape, *encoded.shape[1:]), np.uint8)
            inputs[is_run] = encoded
            yield is_run, inputs
