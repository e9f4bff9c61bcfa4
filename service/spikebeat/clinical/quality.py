"""Tell the reader what could not be read."""

from typing import cast

import numpy as np

from spikebeat.dsp.beats import CleanSignal, FoundBeats
from spikebeat.dsp.faults import Fault
from spikebeat.dsp.runs import find_runs
from spikebeat.result import Notice, UnreadableReason, UnreadableSpan

_NOTABLE_SHARE = 0.1  # of the readable time


def unreadable_spans(found: FoundBeats, rate_hz: float, duration_s: float) -> list[UnreadableSpan]:
    """One span for each unbroken stretch, with the reason that covers most of it."""
    return [
        UnreadableSpan(
            start_s=round(start / rate_hz, 3),
            end_s=round(min(stop / rate_hz, duration_s), 3),
            reason=_reason(int(np.bincount(found.unreadable[start:stop]).argmax())),
        )
        for start, stop in find_runs(found.unreadable != Fault.NONE).tolist()
    ]


def quality_warnings(
    signal: CleanSignal, found: FoundBeats, leads: tuple[str, ...]
) -> list[Notice]:
    warnings = []
    readable = found.unreadable == Fault.NONE
    for name, faults in zip(leads, signal.faults, strict=True):
        lost = faults[readable & (faults != Fault.NONE)]
        if len(lost) > _NOTABLE_SHARE * readable.sum():
            message = (
                f"Lead {name} was left out for {len(lost) / signal.rate_hz:.0f} s "
                f"({_reason(int(np.bincount(lost).argmax()))}). The other leads were used."
            )
            warnings.append(Notice(code="lead_unreadable", message=message))
    if (~readable & (signal.faults == Fault.FLAT_LINE)).any():
        message = "The signal is flat for a time. That is a loose electrode or asystole: check it."
        warnings.append(Notice(code="possible_asystole", message=message))
    if len(found.centres) == 0:
        message = "No heartbeat was found. Check that the signal is an ECG, and its units."
        warnings.append(Notice(code="no_beats", message=message))
    elif len(found.beatless):
        start_s, end_s = max(found.beatless / signal.rate_hz, key=np.ptp)
        message = (
            f"No beat was found from {start_s:.1f} to {end_s:.1f} s, the longest of "
            f"{len(found.beatless)} such stretches. That is a pause, asystole, ventricular "
            "flutter or fibrillation, or noise: check the trace."
        )
        warnings.append(Notice(code="beatless_stretch", message=message))
    return warnings


def _reason(code: int) -> UnreadableReason:
    return cast(UnreadableReason, Fault(code).name.lower())
