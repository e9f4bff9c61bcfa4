"""All that the pipeline found, before a rhythm is read from it."""

from dataclasses import dataclass

from spikebeat.arrays import Floats, Sketches, Times
from spikebeat.result import Beats, RecordingInfo, UnreadableSpan


@dataclass(frozen=True, kw_only=True)
class Findings:
    recording: RecordingInfo
    beats: Beats
    intervals_s: Times  # since the beat before; NaN at the start and across an unreadable span
    unreadable: list[UnreadableSpan]
    beatless_s: Times  # (start, end) of long stretches that hold a signal or noise, but no beat
    flat_s: Times  # (start, end) of unreadable stretches in which a lead is flat
    second_signs: Floats  # from `signs.measure_seconds`
    beat_signs: Floats  # from `signs.measure_beats`
    sketches: Sketches | None = None  # a published method makes none
