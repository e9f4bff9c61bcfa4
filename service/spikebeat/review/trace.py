"""The signal as a reviewer sees it."""

import numpy as np

from spikebeat.arrays import Floats, Mask
from spikebeat.dsp.cleaning import high_pass_both_ways
from spikebeat.dsp.runs import moving_mean
from spikebeat.recording import MAX_LEADS, ReadableRecording
from spikebeat.result.base import with_nulls
from spikebeat.result.views import LeadSignal, Signal

HIGH_PASS_HZ = 0.5  # without a delay, so that it bends no ST segment
_LEVEL_S = 2.0  # holds a whole beat on one side of a gap
_MARGIN_S = 6.0  # the filter has settled by then, so stretches that are cut apart fit together


def trace_mv(
    recording: ReadableRecording,
    start: int,
    stop: int,
    *,
    level: bool = True,
    lead: int | None = None,
) -> Floats:
    """(lead, sample), NaN where missing or outside the recording. `level` takes out the wander."""
    margin = round(_MARGIN_S * recording.sampling_rate_hz) if level else 0
    first = min(max(start - margin, 0), recording.sample_count)
    excerpt_mv = recording.excerpt_mv(first, max(stop + margin, first))[:MAX_LEADS]
    if lead is not None:
        excerpt_mv = excerpt_mv[[lead]]
    if level:
        excerpt_mv = levelled(excerpt_mv, recording.sampling_rate_hz)
    places = np.arange(start, stop) - first
    inside = (places >= 0) & (places < excerpt_mv.shape[1])
    signals_mv = np.full((len(excerpt_mv), len(places)), np.nan, dtype=np.float32)
    signals_mv[:, inside] = excerpt_mv[:, places[inside]]
    return signals_mv


def read_signal(
    recording: ReadableRecording, start_s: float, end_s: float, *, level: bool = True
) -> Signal:
    rate_hz = recording.sampling_rate_hz
    start, stop = (round(min(each, recording.duration_s) * rate_hz) for each in (start_s, end_s))
    signals_mv = trace_mv(recording, start, stop, level=level)
    leads = [
        LeadSignal(name=name, samples_mv=with_nulls(lead_mv, 3))
        for name, lead_mv in zip(recording.leads, signals_mv, strict=False)
    ]
    return Signal(first_sample=start, sampling_rate_hz=rate_hz, leads=leads)


def levelled(rows_mv: Floats, rate_hz: float) -> Floats:
    """(row, sample), without the baseline's wander."""
    level_mv = np.array(rows_mv, np.float32, order="C")
    for row_mv, known in zip(level_mv, ~np.isnan(level_mv), strict=True):
        if known.any():
            if not known.all():
                _bridge(row_mv, known, round(_LEVEL_S * rate_hz))
            high_pass_both_ways(row_mv, HIGH_PASS_HZ, float(rate_hz))
            row_mv[~known] = np.nan
    return level_mv


def _bridge(lead_mv: Floats, known: Mask, width: int) -> None:
    """From level to level. A bridge from an R peak would bend the ST segments before it."""
    sums, counts = (moving_mean(e, width)[known] for e in (np.where(known, lead_mv, 0), known))
    lead_mv[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), sums / counts)
