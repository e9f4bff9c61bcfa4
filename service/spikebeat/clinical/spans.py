"""Sets of time, as sorted rows of (start, end) in seconds that do not overlap."""

from collections.abc import Iterable

import numpy as np

from spikebeat.arrays import Doubles, Indices, Mask, kernel
from spikebeat.dsp.runs import find_runs, unbroken_intervals
from spikebeat.result import Analysis, Episode, Stretch, UnreadableSpan

NO_SPANS: Doubles = np.empty((0, 2))


def spans_of(items: Iterable[Episode | UnreadableSpan | Stretch]) -> Doubles:
    rows = [(item.start_s, item.end_s) for item in items]
    return merge(np.array(rows)) if rows else NO_SPANS


def episode_spans_s(episodes: Iterable[Episode], *kinds: str) -> Doubles:
    return spans_of(each for each in episodes if each.kind in kinds)


def unseen_spans_s(analysis: Analysis) -> Doubles:
    """Where no beat can be: outside the recording, in unreadable spans and in fibrillation."""
    outside_s = np.array([[-np.inf, 0], [analysis.recording.duration_s, np.inf]])
    return merge(outside_s, _breaks_s(analysis))


def _breaks_s(analysis: Analysis) -> Doubles:
    fibrillation_s = episode_spans_s(analysis.episodes, "ventricular_fibrillation")
    return merge(spans_of(analysis.unreadable), fibrillation_s)


def spans_of_beats(chosen: Mask, times_s: Doubles, duration_s: float) -> Doubles:
    """Each run of chosen beats, halfway to the next beat or up to the end of the recording."""
    if not np.count_nonzero(chosen):
        return NO_SPANS
    edges_s = np.concatenate([[0], (times_s[1:] + times_s[:-1]) / 2, [duration_s]])
    return edges_s[find_runs(chosen)]


def merge(*parts: Doubles | Indices, max_gap_s: float = 0.0) -> Doubles:
    """The union of rows in any order. Gaps up to `max_gap_s` are closed."""
    if not (filled := [part.reshape(-1, 2) for part in parts if len(part)]):
        return NO_SPANS
    if len(rows := np.concatenate(filled, dtype=np.float64)) == 1:
        return rows
    edges = np.sort(rows, axis=0).ravel()
    kept = np.ones(len(edges), dtype=np.bool_)
    kept[1:-1:2] = kept[2::2] = edges[2::2] - edges[1:-1:2] > max_gap_s
    return edges[kept].reshape(-1, 2)


def subtract(spans: Doubles, removed: Doubles) -> Doubles:
    if len(spans) == 0 or len(removed) == 0:
        return spans
    return _subtract(
        np.array(spans, np.float64, order="C"), np.array(removed, np.float64, order="C")
    )


@kernel
def _subtract(spans: Doubles, removed: Doubles) -> Doubles:
    pieces, count, row = np.empty((len(spans) + len(removed), 2)), 0, 0
    for span in range(len(spans)):
        start, end = spans[span, 0], spans[span, 1]
        while start < end:
            while row < len(removed) and removed[row, 1] <= start:
                row += 1
            stop = min(end, removed[row, 0]) if row < len(removed) else end
            if start < stop:
                pieces[count, 0], pieces[count, 1] = start, stop
                count += 1
            start = removed[row, 1] if stop < end else end
    return pieces[:count]


def without(unreadable: list[UnreadableSpan], removed: Doubles) -> list[UnreadableSpan]:
    """In the order of time. Each piece keeps its reason."""
    unreadable = sorted(unreadable, key=lambda span: span.start_s)
    if len(removed) == 0 or len(unreadable) == 0:
        return unreadable
    rows_s = np.array([(span.start_s, span.end_s) for span in unreadable])
    overlaps = covered_s(removed, rows_s) > 0
    return [
        UnreadableSpan(start_s=start_s, end_s=end_s, reason=span.reason)
        for span, row_s, overlap in zip(unreadable, rows_s[:, None], overlaps, strict=True)
        for start_s, end_s in (subtract(row_s, removed) if overlap else row_s).tolist()
    ]


def touches(spans: Doubles, starts_s: Doubles, ends_s: Doubles) -> Mask:
    """Whether each stretch meets any of the spans, ends included."""
    return spans[:, 0].searchsorted(ends_s, "right") > spans[:, 1].searchsorted(starts_s)


def holds(spans: Doubles, times_s: Doubles) -> Mask:
    """Whether each time lies in a span, ends included. Quick for times that are about in order."""
    if len(spans) == 0:
        return np.zeros(len(times_s), dtype=np.bool_)
    return _holds(np.array(spans, np.float64, order="C"), np.array(times_s, np.float64))


@kernel
def _holds(spans: Doubles, times_s: Doubles) -> Mask:
    held, row = np.empty(len(times_s), np.bool_), 0
    for at, time_s in enumerate(times_s):
        while row > 0 and spans[row, 0] > time_s:
            row -= 1
        while row + 1 < len(spans) and spans[row + 1, 0] <= time_s:
            row += 1
        held[at] = spans[row, 0] <= time_s <= spans[row, 1]
    return held


def covered_s(spans: Doubles, windows: Doubles) -> Doubles:
    """How much of each window the spans cover. The windows may overlap."""
    if len(spans) == 0 or len(windows) == 0:
        return np.zeros(len(windows))
    covered = np.zeros(spans.size)  # up to each start and each end
    covered[1::2] = lengths_s(spans)
    return lengths_s(np.interp(windows, spans.ravel(), covered.cumsum()))


def lengths_s(spans: Doubles) -> Doubles:
    return spans[:, 1] - spans[:, 0]


def intervals_between(times_s: Doubles, breaks_s: Doubles) -> Doubles:
    """The time before each beat. NaN for the first, and where a break lies between."""
    return unbroken_intervals(times_s, (breaks_s[:, 0] + breaks_s[:, 1]) / 2)


def beat_intervals_s(analysis: Analysis) -> Doubles:
    """The time before each of its beats, or NaN across an unreadable span or fibrillation."""
    return intervals_between(analysis.beats.times_s, _breaks_s(analysis))
