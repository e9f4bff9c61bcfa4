"""From findings to what a clinician reads."""

from dataclasses import dataclass

import numpy as np

from spikebeat.clinical.findings import Findings
from spikebeat.clinical.spans import spans_of
from spikebeat.clinical.summary import summarise
from spikebeat.clinical.thresholds import Thresholds
from spikebeat.result import Beats, Episode, Notice, Summary, UnreadableSpan


@dataclass(frozen=True, kw_only=True)
class Reading:
    beats: Beats
    summary: Summary
    episodes: list[Episode]
    unreadable: list[UnreadableSpan]
    warnings: list[Notice]


def interpret(findings: Findings, thresholds: Thresholds | None = None) -> Reading:
    return Reading(
        beats=findings.beats,
        summary=summarise(
            findings.beats,
            findings.intervals_s,
            findings.recording.duration_s,
            spans_of(findings.unreadable),
            [],
        ),
        episodes=[],
        unreadable=findings.unreadable,
        warnings=_warnings(findings),
    )


def _warnings(findings: Findings) -> list[Notice]:
    warnings = []
    if len(findings.flat_s):
        message = "The signal is flat for a time. That is a loose electrode or asystole: check it."
        warnings.append(Notice(code="possible_asystole", message=message))
    if len(findings.beats) == 0:
        message = "No heartbeat was found. Check that the signal is an ECG, and its units."
        warnings.append(Notice(code="no_beats", message=message))
    elif len(findings.beatless_s):
        start_s, end_s = max(findings.beatless_s, key=np.ptp)
        message = (
            f"No beat was found from {start_s:.1f} to {end_s:.1f} s, the longest of "
            f"{len(findings.beatless_s)} such stretches. That is a pause, asystole, ventricular "
            "flutter or fibrillation, or noise: check the trace."
        )
        warnings.append(Notice(code="beatless_stretch", message=message))
    return warnings
