"""Watch the last seconds of a live signal for fibrillation, tachycardia and asystole."""

from typing import Literal

import numpy as np

from spikebeat.arrays import Doubles, Floats
from spikebeat.clinical.beat_features import BeatFeature, measure_beats, measure_unrest
from spikebeat.clinical.episodes import find_episodes
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.spans import episode_spans_s, holds, intervals_between, merge, spans_of
from spikebeat.clinical.standstill import ASYSTOLE_S, are_p_waves, find_asystole
from spikebeat.clinical.ventricular import (
    SURE,
    SUSPECT,
    find_ventricular_rhythms,
    may_be_ventricular,
    measure_seconds,
)
from spikebeat.dsp.beats import CleanSignal
from spikebeat.dsp.shapes import BeatWindows
from spikebeat.models import Model
from spikebeat.result import Beats, Thresholds, UnreadableSpan
from spikebeat.result.base import Frozen

AlarmKind = Literal["ventricular_fibrillation", "ventricular_tachycardia", "asystole"]

_WINDOW_S = 12
_UNSURE_S = 1.1  # the network sees nothing after the last second, so the rhythm before it stands
_CLEAR_S = 5.0  # without the rhythm, before its alarm ends: a flicker is no new alarm
_NO_BEATS = np.empty(0), np.empty((0, len(BeatFeature)), dtype=np.float32)


class Alarm(Frozen):
    kind: AlarmKind
    state: Literal["began", "ended"]
    time_s: float  # when the rhythm did


class AlarmDetector:
    """It applies the rules for a whole recording to a window that ends now."""

    def __init__(self, model: Model, *, raises_alarms: bool) -> None:
        self._model, self._raises_alarms = model, raises_alarms
        self._rate_hz = model.manifest.preprocessing.rate_hz
        self._beats = Beats.from_list([])
        self._ventricular_until_s = -np.inf
        self._hidden_s = np.empty(0)  # complexes in noise
        self._unreadable: list[UnreadableSpan] = []
        self._raised: set[AlarmKind] = set()
        self._seen_until_s: dict[AlarmKind, float] = {}

    def update(
        self,
        past_mv: Floats,
        now_s: float,
        recent: BeatWindows | None,
        beats: Beats,
        hidden_s: Doubles,
        unreadable: list[UnreadableSpan],
    ) -> tuple[Beats, list[Alarm]]:
        """Of the `beats` that became final, those that are not fibrillation, and any alarms."""
        window_mv = np.ascontiguousarray(past_mv[:, -round(_WINDOW_S * self._rate_hz) :])
        start_s = now_s - window_mv.shape[1] / self._rate_hz
        self._unreadable = [span for span in self._unreadable + unreadable if span.end_s > start_s]
        # A clean lead is exactly zero where it has a fault.
        signal = CleanSignal(window_mv, (window_mv == 0).view(np.uint8), self._rate_hz)
        features = measure_seconds(signal, self._model.rhythm)
        sure = SUSPECT if now_s - self._ventricular_until_s < _CLEAR_S else SURE

        def measure_recent() -> tuple[Doubles, Floats]:
            if recent is None:
                return _NO_BEATS
            seen = recent[recent.centres > start_s * self._rate_hz]
            centres = seen.centres - start_s * self._rate_hz
            unrest = measure_unrest(window_mv, self._rate_hz, centres)
            shapes = measure_beats(seen.windows_mv, seen.lead_weights, unrest=unrest)
            return seen.centres / self._rate_hz, shapes

        has_v = self._raises_alarms and "V" in self._beats.labels
        is_suspect = has_v or may_be_ventricular(features, sure)
        times_s, shapes = measure_recent() if is_suspect else _NO_BEATS
        rhythms = find_ventricular_rhythms(
            features, self._unreadable, times_s, shapes, max(now_s, ASYSTOLE_S), sure, start_s
        )
        seen_s = merge(rhythms.ventricular_fibrillation_s, rhythms.ventricular_tachycardia_s)
        self._ventricular_until_s = seen_s.max(initial=self._ventricular_until_s)
        if len(fibrillation_s := rhythms.ventricular_fibrillation_s):
            beats = beats[~holds(fibrillation_s, beats.times_s.clip(None, now_s - _UNSURE_S))]
        if not self._raises_alarms:
            return beats, []
        since_s = np.inf if are_p_waves(features, lambda: measure_recent()[1]) else start_s
        known, hidden_s = (
            Beats.concatenate([self._beats, beats]),
            np.append(self._hidden_s, hidden_s),
        )
        self._beats, self._hidden_s = known[known.times_s > since_s], hidden_s[hidden_s > since_s]
        found_s: dict[AlarmKind, Doubles] = {
            "ventricular_fibrillation": fibrillation_s,
            "ventricular_tachycardia": self._tachycardia_s(rhythms, now_s),
            "asystole": self._asystole_s(features, seen_s, start_s, now_s),
        }
        changes = (self._change(kind, spans_s, now_s) for kind, spans_s in found_s.items())
        return beats, [alarm for alarm in changes if alarm]

    def _tachycardia_s(self, rhythms: RhythmSpans, now_s: float) -> Doubles:
        if (self._beats.labels == "V").sum() < 3 and len(rhythms.ventricular_tachycardia_s) == 0:
            return np.empty((0, 2))
        unreadable_s = spans_of(self._unreadable)
        intervals_s = intervals_between(self._beats.times_s, unreadable_s)
        episodes = find_episodes(
            self._beats, intervals_s, now_s, unreadable_s, rhythms, Thresholds()
        )
        return episode_spans_s(episodes, "ventricular_tachycardia")

    def _asystole_s(
        self, features: Floats, ventricular_s: Doubles, start_s: float, now_s: float
    ) -> Doubles:
        until_s = self._seen_until_s.get("asystole", 0)
        # Once raised, only a beat or a ventricular rhythm ends it. A lost signal is no recovery,
        # and nor are the beats just before it, which may be the start of chest compressions.
        readable_since_s = max((span.end_s for span in self._unreadable), default=0)
        beats_s = self._beats.times_s[self._beats.times_s > readable_since_s]
        active_s = np.concatenate([beats_s, ventricular_s[:, 1]])
        if "asystole" in self._raised and not (active_s > until_s - _UNSURE_S).any():
            return np.array([[until_s, now_s]])
        lost_s = spans_of(s for s in self._unreadable if s.reason not in ("flat_line", "noise"))
        times_s = np.union1d(self._beats.times_s, self._hidden_s) - start_s
        return start_s + find_asystole(
            times_s, features, lost_s - start_s, ventricular_s - start_s, now_s - start_s
        )

    def _change(self, kind: AlarmKind, spans_s: Doubles, now_s: float) -> Alarm | None:
        until_s = self._seen_until_s.get(kind, -np.inf)
        if len(spans_s):
            self._seen_until_s[kind] = max(until_s, spans_s[-1, 1])
        if kind in self._raised:
            if now_s - self._seen_until_s[kind] < _CLEAR_S:
                return None
            self._raised.remove(kind)
            return Alarm(kind=kind, state="ended", time_s=round(self._seen_until_s[kind], 3))
        fresh_s = spans_s[spans_s[:, 1] > until_s + 1]  # an edge moves a little with the window
        if len(fresh_s) == 0:
            return None
        self._raised.add(kind)
        return Alarm(kind=kind, state="began", time_s=round(max(fresh_s[0, 0], until_s), 3))
