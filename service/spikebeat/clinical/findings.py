"""What the networks found, from which the rules read the episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from spikebeat.arrays import Doubles, Embeddings, Floats, Mask
from spikebeat.clinical.spans import NO_SPANS, spans_of
from spikebeat.result import Beats, Episode, Notice, RecordingInfo, UnreadableSpan
from spikebeat.spool import SpooledRows


@dataclass(frozen=True, kw_only=True)
class Findings:
    recording: RecordingInfo
    beats: Beats
    intervals_s: Doubles  # since the beat before; NaN at the start and across an unreadable span
    unreadable: list[UnreadableSpan]
    lost_s: Doubles  # (start, end) of where the signal is missing, clipped or no ECG
    hidden_s: Doubles  # the times of complexes that lie in unreadable noise, and are no beats
    centres_s: Doubles  # of every complex that was detected, timed finer than a sample
    second_features: Floats  # from `measure_seconds`
    by_beat: Mapping[str, SpooledRows[Any]]  # what the properties below read
    warnings: list[Notice]
    is_in_range: bool = True

    @property
    def beat_features(self) -> Floats:
        """From `measure_beats`."""
        return self.by_beat["beat_features"].array()

    @property
    def atria(self) -> Floats | None:
        """From `measure_atria`."""
        return self.by_beat["atria"].array() if "atria" in self.by_beat else None

    @property
    def embeddings(self) -> Embeddings | None:
        return self.by_beat["embeddings"].array() if "embeddings" in self.by_beat else None

    def with_beats(self, kept: Mask) -> Self:
        return replace(
            self,
            beats=self.beats[kept],
            intervals_s=self.intervals_s[kept],
            by_beat={name: spool.where(kept) for name, spool in self.by_beat.items()},
        )

    def out_of_range(self, rate_bpm: float) -> Self:
        """At such a rate, what the networks found means nothing."""
        message = (
            f"Narrow complexes come about {rate_bpm:.0f} times a minute, and the model knows heart "
            "rates up to 300, so no beats or rhythms are given. That is a small animal's ECG, a "
            "stimulator or a wrong sampling rate: check the trace."
        )
        whole = UnreadableSpan(start_s=0, end_s=self.recording.duration_s, reason="noise")
        return replace(
            self.with_beats(np.zeros(len(self.beats), dtype=np.bool_)),
            unreadable=[whole],
            second_features=np.zeros_like(self.second_features),
            warnings=[Notice(code="heart_rate_out_of_range", message=message)],
            is_in_range=False,
        )


@dataclass(frozen=True, kw_only=True)
class RhythmSpans:
    """The rhythms that only the signal shows, as rows of (start, end), before any threshold."""

    atrial_fibrillation_s: Doubles = field(default_factory=NO_SPANS.copy)
    ventricular_fibrillation_s: Doubles = field(default_factory=NO_SPANS.copy)
    ventricular_tachycardia_s: Doubles = field(default_factory=NO_SPANS.copy)
    atrial_flutter_s: Doubles = field(default_factory=NO_SPANS.copy)
    supraventricular_tachycardia_s: Doubles = field(default_factory=NO_SPANS.copy)
    av_block_second_degree_s: Doubles = field(default_factory=NO_SPANS.copy)
    av_block_third_degree_s: Doubles = field(default_factory=NO_SPANS.copy)
    wide_complex_tachycardia_s: Doubles = field(default_factory=NO_SPANS.copy)
    paced_rhythm_s: Doubles = field(default_factory=NO_SPANS.copy)  # by its spikes
    undetermined_s: Doubles = field(default_factory=NO_SPANS.copy)  # nothing shows sinus rhythm
    tachycardia_or_fibrillation_s: Doubles = field(default_factory=NO_SPANS.copy)  # ventricular
    rests_s: Doubles = field(default_factory=NO_SPANS.copy)  # long intervals with a quiet baseline

    @classmethod
    def of_episodes(cls, episodes: Sequence[Episode]) -> Self:
        """For a result without its spans. Every tachycardia counts as seen in the signal."""
        names = [each.name for each in fields(cls) if each.name != "paced_rhythm_s"]
        return cls(**{n: spans_of(e for e in episodes if f"{e.kind}_s" == n) for n in names})
