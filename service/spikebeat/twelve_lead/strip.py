"""Choose the ten seconds of a 12-lead recording to read, and measure their median beat."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spikebeat.arrays import Floats, median
from spikebeat.clinical.spans import spans_of, touches
from spikebeat.models.delineator import Delineator
from spikebeat.morphology.excerpts import Excerpt
from spikebeat.morphology.median_beat import Marks, MedianBeat, delineate, median_beat
from spikebeat.recording import INDEPENDENT_LEADS, LEADS, ReadableRecording
from spikebeat.result import Analysis, Beats
from spikebeat.result.base import whole
from spikebeat.result.interpretation import Measurements
from spikebeat.twelve_lead.leads import find_leads, with_derived_leads

_RESTING_ECG_S = 10.0
_MAX_WHOLE_S = 12.0  # some carts record a little longer
_TRIED_STRETCHES = 6
_MIN_BEATS = 3
_MIN_AXIS_MV = 0.008  # a wave whose mean in the frontal plane is smaller points nowhere
# For each of LEADS, the independent leads that it rests on.
_SOURCES = np.array([(0, 0), (1, 1), *[(0, 1)] * 4, *((row, row) for row in range(2, 8))])
_V1, _V5, _V6 = map(LEADS.index, ("V1", "V5", "V6"))


@dataclass(frozen=True)
class Strip:
    """The median beat of each of LEADS. Its heights count from the PR segment."""

    beat: MedianBeat
    marks: Marks
    rr_s: float

    @property
    def qrs_mv(self) -> Floats:
        return self.beat.between(self.marks.qrs_onset_s, self.marks.qrs_end_s)

    @property
    def unreadable_leads(self) -> list[str]:
        return [lead for lead in INDEPENDENT_LEADS if not self.beat.readable[LEADS.index(lead)]]


def cleanest_strip(
    recording: ReadableRecording, analysis: Analysis, delineator: Delineator
) -> tuple[float, float, Strip | None]:
    """The start and end of the stretch that has most readable leads and least noise, and it."""

    def flaws(strip: Strip | None) -> tuple[float, float]:
        return (len(strip.unreadable_leads), strip.beat.noise_mv.max()) if strip else (np.inf, 0)

    tried = [
        (*ends_s, read_strip(recording, analysis.beats.between(*ends_s), delineator))
        for ends_s in _candidates_s(analysis)
    ]
    return min(tried, key=lambda each: flaws(each[2]))


def _candidates_s(analysis: Analysis) -> list[tuple[float, float]]:
    """A few from all over the recording, of those with the largest share of normal beats."""
    duration_s, beats = analysis.recording.duration_s, analysis.beats
    if duration_s <= _MAX_WHOLE_S:
        return [(0.0, duration_s)]
    edges_s = np.arange(0, duration_s + 1e-3, _RESTING_ECG_S)
    counts, normal = (
        np.histogram(times_s, edges_s)[0]
        for times_s in (beats.times_s, beats.times_s[beats.labels == "N"])
    )
    usable = ~touches(spans_of(analysis.unreadable), edges_s[:-1], edges_s[1:])
    scores = normal / np.maximum(counts, 1) + 2 * usable + 4 * (counts >= _MIN_BEATS)
    best = np.flatnonzero(scores >= scores.max() - 0.05)
    spread = np.unique(best[np.linspace(0, len(best) - 1, _TRIED_STRETCHES).astype(int)])
    return [(float(edges_s[index]), float(edges_s[index + 1])) for index in spread]


def read_strip(recording: ReadableRecording, beats: Beats, delineator: Delineator) -> Strip | None:
    """None unless these beats have a QRS complex to measure."""
    if len(beats) < 2:
        return None
    rows = find_leads(recording.leads)
    independent = [rows[lead] for lead in INDEPENDENT_LEADS]
    excerpt = Excerpt.read(recording, beats.times_s[0], beats.times_s[-1], independent)
    conducted = beats.labels != "V"
    times_s = beats.times_s[conducted] if conducted.sum() >= _MIN_BEATS else beats.times_s
    if (beat := median_beat(excerpt, times_s)) is None:
        return None
    intervals_s = np.diff(beats.times_s)
    marks = delineate(beat, delineator, median(intervals_s))
    if np.isnan(marks.qrs_ms):
        return None
    pr_mv = beat.level_mv(marks.qrs_onset_s, backwards=True)
    twelve = replace(
        beat,
        signals_mv=with_derived_leads(beat.signals_mv - pr_mv[:, None]),
        readable=beat.readable[_SOURCES].all(axis=1),
        noise_mv=beat.noise_mv[_SOURCES].max(axis=1),
    )
    return Strip(twelve, marks, float(intervals_s.mean()))


def measure(strip: Strip) -> Measurements:
    marks, readable, qrs_mv = strip.marks, strip.beat.readable, strip.qrs_mv
    levels_mv = strip.beat.level_mv(marks.qrs_end_s).astype(np.float64).round(3).tolist()
    sokolow_lyon_mv = max(-qrs_mv[_V1].min(), 0) + max(qrs_mv[[_V5, _V6]].max(), 0)
    return Measurements(
        heart_rate_bpm=whole(60 / strip.rr_s),
        **{name: whole(ms) for name, ms in marks.intervals_ms(strip.rr_s).items()},
        p_axis_deg=_axis_deg(strip, marks.p_onset_s, marks.p_end_s, from_chord=True),
        qrs_axis_deg=_axis_deg(strip, marks.qrs_onset_s, marks.qrs_end_s),
        t_axis_deg=_axis_deg(strip, marks.qrs_end_s, marks.t_end_s),
        sokolow_lyon_mv=round(float(sokolow_lyon_mv), 2)
        if readable[[_V1, _V5, _V6]].all()
        else None,
        st_mv={lead: levels_mv[row] for row, lead in enumerate(LEADS) if readable[row]},
    )


def _axis_deg(
    strip: Strip, start_s: float, end_s: float, *, from_chord: bool = False
) -> float | None:
    """The direction of a wave's area in the frontal plane: 0 to the left, and 90 down.

    The P wave counts from its own ends, since the atria's recovery lowers the PR segment.
    """
    if math.isnan(start_s + end_s) or not strip.beat.readable[:2].all():
        return None
    wave_mv = strip.beat.between(start_s, end_s)[:2]
    if from_chord:
        wave_mv = wave_mv - (wave_mv[:, :1] + wave_mv[:, -1:]) / 2
    first_mv, second_mv = (wave_mv.sum(axis=1) / wave_mv.shape[1]).tolist()
    down_mv = (2 * second_mv - first_mv) / 3**0.5  # by Einthoven's triangle
    if math.hypot(first_mv, down_mv) < _MIN_AXIS_MV:
        return None
    return whole(math.degrees(math.atan2(down_mv, first_mv)))
