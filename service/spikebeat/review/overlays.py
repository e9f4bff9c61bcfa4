"""Families and look-alikes as a reviewer is shown them: figures, and an overlay of some beats."""

from collections import Counter
from collections.abc import Sequence
from typing import cast

import numpy as np

from spikebeat.arrays import Indices, median
from spikebeat.clinical.spans import intervals_between, spans_of
from spikebeat.recording import ReadableRecording
from spikebeat.result import Label
from spikebeat.result.base import whole, with_nulls
from spikebeat.result.views import Families, Family, LeadOverlay, Lookalikes
from spikebeat.review.corrected import REMOVED
from spikebeat.review.lookalikes import find_lookalikes
from spikebeat.review.reread import Reviewed
from spikebeat.review.trace import levelled, trace_mv

_SHOWN_S = 0.6  # on each side: it holds the T wave of the beat before, and so shows an early beat
_FILTERED_S = 3.0  # on each side: enough for a small picture
_MAX_RATE_HZ = 250.0  # more would not show in a small picture


def show_families(
    reviewed: Reviewed, recording: ReadableRecording, leads: Sequence[int], overlays: int
) -> Families:
    corrected, own = reviewed.corrected, reviewed.own.beats
    intervals_s = intervals_between(own.times_s, spans_of(reviewed.own.unreadable))
    confidences, families = own.confidences, []
    for family, rows in corrected.members().items():
        central = own[int(rows[0])]
        verdict = corrected.family_verdicts.get(family)
        families.append(
            Family(
                id=family,
                label=None if verdict == REMOVED else cast(Label, verdict or central.label),
                model_label=central.label,
                corrected=verdict is not None,
                beat_count=len(rows),
                confidence=round(float(confidences[rows].mean()), 4),
                interval_ms=whole(1000 * median(intervals_s[rows])),
                central_sample=central.sample,
                central_time_s=central.time_s,
                overlays=_overlay(recording, own.samples[rows], leads, overlays),
            )
        )
    return Families(times_ms=_times_ms(recording), families=families)


def show_lookalikes(
    reviewed: Reviewed, row: int, recording: ReadableRecording, leads: Sequence[int], overlays: int
) -> Lookalikes:
    own, now = reviewed.own.beats, reviewed.corrected.beats
    samples = own.samples[find_lookalikes(reviewed, row)]
    return Lookalikes(
        samples=samples.tolist(),
        counts=Counter(now.labels[np.searchsorted(now.samples, samples)].tolist()),
        times_ms=_times_ms(recording),
        overlays=_overlay(recording, np.r_[own.samples[row], samples], leads, overlays),
    )


def _lags(rate_hz: float) -> Indices:
    stride = int(np.ceil(rate_hz / _MAX_RATE_HZ))
    steps = int(_SHOWN_S * rate_hz / stride)
    return stride * np.arange(-steps, steps + 1)


def _times_ms(recording: ReadableRecording) -> list[float]:
    rate_hz = recording.sampling_rate_hz
    return list((1000 * _lags(rate_hz) / rate_hz).round(1).tolist())


def _overlay(
    recording: ReadableRecording, samples: Indices, leads: Sequence[int], count: int
) -> list[LeadOverlay]:
    """Of the first beat, the last, and others evenly between them."""
    shown = samples[np.unique(np.linspace(0, len(samples) - 1, count).astype(int))]
    rate_hz = recording.sampling_rate_hz
    reach = round(_FILTERED_S * rate_hz)
    raw_mv = np.stack([trace_mv(recording, at - reach, at + reach, level=False) for at in shown])
    overlays = []
    for lead in leads:
        beats_mv = levelled(raw_mv[:, lead], rate_hz)[:, reach + _lags(rate_hz)]
        overlays.append(LeadOverlay(name=recording.leads[lead], beats_mv=with_nulls(beats_mv, 3)))
    return overlays
