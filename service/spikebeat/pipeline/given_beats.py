"""Beats at positions that the caller gives, in place of the detector's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from spikebeat.arrays import Doubles, Indices
from spikebeat.dsp.beats import (
    CleanSignal,
    FindingParameters,
    FoundBeats,
    centred,
    unbroken_intervals_s,
)
from spikebeat.dsp.runs import find_runs, nearest
from spikebeat.errors import InputError
from spikebeat.models.model import Classification
from spikebeat.recording import ReadableRecording
from spikebeat.result import Beats, Notice

_MIN_INTERVAL_S = 0.05  # two marks nearer than this are one complex


def checked_samples(given: ArrayLike, recording: ReadableRecording) -> Indices:
    values, count = np.asarray(given), recording.sample_count
    if (
        values.ndim != 1
        or values.dtype.kind not in "iuf"
        or not np.array_equal(values, values.round())
    ):
        fault = "as a list of whole sample numbers, not as seconds"
    elif ((values < 0) | (values >= count)).any():
        fault = f"within the recording's {count:,} samples"
    elif (np.diff(values.astype(np.float64)) < _MIN_INTERVAL_S * recording.sampling_rate_hz).any():
        fault = f"in order and {1000 * _MIN_INTERVAL_S:g} ms apart, without marks that are no beats"
    else:
        return values.astype(np.int64)
    raise InputError("invalid_parameter", f"Give `beat_samples` {fault}.")


def place_beats(
    signal: CleanSignal, found: FoundBeats, positions: Doubles, parameters: FindingParameters
) -> FoundBeats:
    """The detector still tells which leads are clear. The caller overrules what it calls noise."""
    faults = signal.faults
    positions = positions[(positions >= 0) & (positions < faults.shape[1])]
    sound = faults[:, positions.astype(int)].T == 0
    # Each stays nearest to its own position, so that it is known again afterwards.
    room = 0.45 * np.diff(positions, prepend=-np.inf, append=np.inf)
    weights = np.ones(sound.shape, np.float32)
    if len(found.centres):
        weights = found.lead_weights[nearest(found.centres, positions)] + np.float32(1e-6)
    weights *= sound
    centres = centred(signal, positions, weights, parameters.centring)
    centres = centres.clip(positions - room[:-1], positions + room[1:])
    centres, weights = centres[sound.any(axis=1)], weights[sound.any(axis=1)]
    unreadable = signal.shared_faults()
    breaks = find_runs(unreadable.astype(np.bool_))[:, 0]
    return replace(
        found,
        centres=centres,
        lead_weights=weights / weights.sum(axis=1, keepdims=True),
        intervals_s=unbroken_intervals_s(centres, breaks, signal.rate_hz),
        unreadable=unreadable,
    )


def as_given(
    labelled: Classification, centres_s: Doubles, samples: Indices, rate_hz: float
) -> Classification:
    """At the caller's own samples, and with none taken for an artefact."""
    own = samples[nearest(samples / rate_hz, centres_s)]
    beats = replace(labelled.beats, samples=own, times_s=(own / rate_hz).round(4))
    return replace(labelled, beats=beats, artefacts=np.zeros(len(beats), np.bool_))


def unlabelled_warnings(samples: Indices, beats: Beats) -> Iterator[Notice]:
    if count := len(samples) - len(beats):
        yield Notice(
            code="beats_not_labelled",
            message=f"{count} of the {len(samples)} given beats have no label: they lie in "
            "ventricular fibrillation, or where no lead has a signal. Match beats by `sample`.",
        )
