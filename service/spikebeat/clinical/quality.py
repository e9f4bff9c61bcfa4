"""Tell the reader what could not be read."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, median
from spikebeat.dsp.faults import Fault, FaultCodes
from spikebeat.dsp.runs import NO_RUNS, join_runs
from spikebeat.result import Notice, UnreadableReason, UnreadableSpan

_NOTABLE_SHARE = 0.1  # of the readable time
_MAX_NOISE_LIKENESS = 0.25  # of one beat to the next: chance gives about 0.1
_MIN_CLEAR_LIKENESS = 0.7
_MIN_COMPARED_BEATS = 5


def count_left_out(faults: FaultCodes, unreadable: FaultCodes) -> Indices:
    """(lead, fault): the samples that only other leads could be read in."""
    if not np.count_nonzero(faults):
        return np.zeros((len(faults), len(Fault)), dtype=np.int64)
    lone = (lead[(lead > 0) & (unreadable == 0)] for lead in faults)
    return np.array([np.bincount(codes, minlength=len(Fault)) for codes in lone])


def fault_runs(codes: FaultCodes, start: int) -> Indices:
    """Rows of (start, stop, fault), where `codes` begin at sample `start`."""
    if not np.count_nonzero(codes):
        return np.empty((0, 3), dtype=np.int64)
    starts = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1]
    runs: Indices = np.column_stack(
        [start + starts, start + np.r_[starts[1:], len(codes)], codes[starts]]
    )
    return runs.compress(runs[:, 2] != Fault.NONE, axis=0)


def lost_runs(runs: Indices) -> Indices:
    """Of the `fault_runs`, those that say nothing of the heart. A flat line may be asystole."""
    if len(runs) == 0:
        return NO_RUNS
    return join_runs(runs[(runs[:, 2] != Fault.FLAT_LINE) & (runs[:, 2] != Fault.NOISE), :2], 0)


def filled_with_noise(runs: Indices, length: int) -> Indices:
    """Without a single beat, nothing shows that what lies between `fault_runs` is an ECG at all."""
    edges = np.concatenate([[0], runs[:, :2].ravel(), [length]])
    faults = np.full(len(edges) - 1, Fault.NOISE)
    faults[1::2] = runs[:, 2]
    return np.column_stack([edges[:-1], edges[1:], faults])[edges[1:] > edges[:-1]]


def unreadable_spans(runs: Indices, rate_hz: float, duration_s: float) -> list[UnreadableSpan]:
    """One span for each unbroken stretch of `fault_runs`, with the reason that covers most."""
    if len(runs) == 0:
        return []
    spans = join_runs(runs[:, :2], 0)
    lengths = np.zeros((len(spans), len(Fault)), dtype=np.int64)
    owners = np.searchsorted(spans[:, 0], runs[:, 0], "right") - 1
    np.add.at(lengths, (owners, runs[:, 2]), runs[:, 1] - runs[:, 0])
    return [
        UnreadableSpan(
            start_s=round(start / rate_hz, 3),
            end_s=round(min(stop / rate_hz, duration_s), 3),
            reason=_reason(code),
        )
        for (start, stop), code in zip(spans.tolist(), lengths.argmax(axis=1).tolist(), strict=True)
    ]


def lead_warnings(left_out_s: Doubles, leads: Sequence[str], readable_s: float) -> list[Notice]:
    """From the seconds of `count_left_out`."""
    return [
        Notice(
            code="lead_unreadable",
            message=f"Lead {name} was left out for {sum(lost):.0f} s "
            f"({_reason(lost.index(max(lost)))}). The other leads were used.",
        )
        for name, lost in zip(leads, left_out_s.tolist(), strict=False)
        if readable_s > 0 and sum(lost) > _NOTABLE_SHARE * readable_s
    ]


def noise_warnings(likenesses: Floats, leads: Sequence[str]) -> list[Notice]:
    """Of the leads that show nothing where another shows clear beats, by `beat_likenesses`."""
    if not np.count_nonzero(likenesses < _MAX_NOISE_LIKENESS):
        return []
    usual = {
        name: median(each)
        for name, each in zip(leads, likenesses.T, strict=False)
        if np.isfinite(each).sum() >= max(_MIN_COMPARED_BEATS, len(likenesses) / 2)
    }
    return [
        Notice(
            code="lead_unreadable",
            message=f"Lead {name} mostly holds noise or hum where another shows beats. "
            "No amplitude was measured in it. Check its electrodes.",
            lead=name,
        )
        for name, likeness in usual.items()
        if likeness < _MAX_NOISE_LIKENESS and max(usual.values()) >= _MIN_CLEAR_LIKENESS
    ]


def _reason(code: int) -> UnreadableReason:
    return cast(UnreadableReason, Fault(code).name.lower())
