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
    return warnings


def _reason(code: int) -> UnreadableReason:
    return cast(UnreadableReason, Fault(code).name.lower())
