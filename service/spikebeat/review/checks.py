"""Refuse a correction that would mean nothing, or leave a result that contradicts itself."""

from dataclasses import replace

import numpy as np

from spikebeat.clinical.spans import covered_s, holds, merge, spans_of
from spikebeat.errors import InputError
from spikebeat.result import Beats
from spikebeat.review.corrected import ROUNDING_S
from spikebeat.review.corrections import (
    Add,
    Correction,
    Dismiss,
    MarkUnreadable,
    Relabel,
    Remove,
    ReviewError,
)
from spikebeat.review.reread import Reviewed

_MIN_INTERVAL_S = 0.1  # nearer than this, two marks lie on one QRS complex


def check_correction(before: Reviewed, correction: Correction) -> None:
    change = correction.change
    after = replace(before, corrections=[*before.corrections, correction])
    if isinstance(change, Dismiss):
        _check_dismissal(before, after, change)
        return
    if isinstance(change, MarkUnreadable):
        _check_span(before, change)
        return
    if isinstance(change, Relabel | Remove):
        row_of(before.corrected.beats, change.sample)
    elif isinstance(change, Add):
        _check_place(before, change.sample)
    else:
        before.corrected.samples_of(change.family)
    _check_spacing(after)


def row_of(beats: Beats, sample: int) -> int:
    row = int(np.searchsorted(beats.samples, sample))
    if row == len(beats) or beats.samples[row] != sample:
        raise ReviewError(
            "beat_not_found", f"There is no beat at sample {sample}. Give a beat's own `sample`."
        )
    return row


def _check_place(before: Reviewed, sample: int) -> None:
    recording = before.own.recording
    time_s = sample / recording.sampling_rate_hz
    # The duration is rounded to a millisecond.
    if time_s + 0.5 / recording.sampling_rate_hz > recording.duration_s:
        raise _invalid(f"Sample {sample} lies past the end of the recording.")
    if sample in before.corrected.beats.samples:
        raise _invalid(f"There is a beat at sample {sample} already. Relabel it.")
    beatless_s = merge(spans_of(before.unreadable), before.rhythms.ventricular_fibrillation_s)
    if holds(beatless_s, np.array([time_s]))[0]:
        raise _invalid(
            "An unreadable span or ventricular fibrillation holds no beats. Add it outside."
        )


def _check_spacing(after: Reviewed) -> None:
    """Also a family that is brought back may collide with a beat that was added meanwhile."""
    corrected = after.corrected
    times_s = corrected.beats.times_s
    by_hand = np.isin(corrected.beats.samples, list(corrected.added))
    close = (np.diff(times_s) < _MIN_INTERVAL_S) & (by_hand[:-1] | by_hand[1:])
    if close.any():
        raise _invalid(
            f"Two beats at {times_s[:-1][close][0]:.2f} s would lie within "
            f"{1000 * _MIN_INTERVAL_S:.0f} ms of each other. Remove one of them first."
        )


def _check_dismissal(before: Reviewed, after: Reviewed, change: Dismiss) -> None:
    span_s = np.array([change.start_s, change.end_s])
    if not any(
        each.kind == change.kind
        and np.abs(span_s - (each.start_s, each.end_s)).max() < ROUNDING_S / 2
        for each in before.analysis.episodes
    ):
        raise _invalid("There is no such episode. Give its own `kind`, `start_s` and `end_s`.")
    remaining_s = spans_of(each for each in after.analysis.episodes if each.kind == change.kind)
    if covered_s(remaining_s, span_s[None])[0] > ROUNDING_S:
        raise _invalid(
            "Beats labelled V form a tachycardia here. Relabel or remove them first, or mark the "
            "episode as unreadable."
        )


def _check_span(before: Reviewed, change: MarkUnreadable) -> None:
    duration_s = before.own.recording.duration_s
    if not change.start_s + _MIN_INTERVAL_S <= change.end_s <= duration_s + ROUNDING_S:
        raise _invalid(
            f"Give a span of at least {_MIN_INTERVAL_S:g} s that ends by {duration_s:.3f} s."
        )


def _invalid(detail: str) -> InputError:
    return InputError("invalid_correction", detail)
