"""Intervals beyond their limits, and episodes of long QT and of ST shift.

An ST episode follows criterion C of the Long-Term ST Database: it holds a shift of 0.1 mV for a
minute, and lasts while the shift is over 0.05 mV. docs/intervals.md has the sources.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from spikebeat.arrays import Doubles, Indices, Mask, median
from spikebeat.clinical.conclusion import INTERVAL_STATEMENTS, is_twelve_lead_strip
from spikebeat.clinical.spans import intervals_between, merge, spans_of
from spikebeat.clinical.summary import total_of
from spikebeat.dsp.runs import NO_RUNS, drop_short_runs, find_runs, mask_runs, runs_holding
from spikebeat.result import Analysis, Beats, Episode
from spikebeat.result.findings import EPISODE_KINDS, EpisodeKind, Trait, kinds_with
from spikebeat.result.summary import IntervalFinding

STEP_S = 60.0  # of the trends
TREND_KINDS = tuple(kind for kind, row in EPISODE_KINDS.items() if row.is_trend)
BEATLESS_KINDS = kinds_with(Trait.BEATLESS)
LONG_QTC_MS = 480.0  # of the median, by Fridericia: beyond what is normal in either sex
LONG_QT_EPISODE_MS = 500.0  # from here on, torsade de pointes is a real risk

USUAL_QRS_MS = 100.0
_MIN_BEATS = 3
_MIN_NORMAL_SHARE = 0.25  # below this the medians are of paced or ectopic beats
_WITH_PR = ("sinus", "other", None)  # main rhythms. The first release named none.

_ST_SHIFT_MV = 0.1
_ST_EDGE_MV = 0.05
_MIN_ST_STEPS = 2  # a minute's median shows a shift that fills only half of it
_MAX_GAP_STEPS = 2  # that could not be measured, within one episode
_FIRST_STEPS = 3
_LASTING_SHIFT_MV = 0.15  # more than a healthy level drifts between the first minutes and the rest


def has_pr(analysis: Analysis) -> bool:
    totals = analysis.summary.episode_totals.items()
    without_percent = sum(each.burden_percent for k, each in totals if not EPISODE_KINDS[k].has_pr)
    return analysis.summary.rhythm in _WITH_PR and without_percent < 50


def long_qtc_limit_ms(qrs_ms: float, wide_qrs_ms: float) -> float:
    """A wide QRS lengthens the QT with no change in repolarisation."""
    return LONG_QTC_MS + (qrs_ms >= wide_qrs_ms) * max(qrs_ms - USUAL_QRS_MS, 0)


def interval_findings(analysis: Analysis) -> list[IntervalFinding] | None:
    """None unless the medians are those of conducted beats."""
    summary, limits = analysis.summary, analysis.thresholds
    medians, normal = summary.median_intervals, summary.counts["N"]
    if medians is None or medians.qrs_ms is None or summary.rhythm in ("paced", "inconclusive"):
        return None
    if (
        min(medians.beat_count, normal) < _MIN_BEATS
        or normal < _MIN_NORMAL_SHARE * summary.beat_count
    ):
        return None
    is_wide = medians.qrs_ms >= limits.wide_qrs_ms
    qtc_limit_ms = long_qtc_limit_ms(medians.qrs_ms, limits.wide_qrs_ms)
    pr_ms, qtc_ms = medians.pr_ms or 0, medians.qtc_fridericia_ms or 0
    rows = {
        "long_pr": (pr_ms, limits.long_pr_ms, has_pr(analysis) and pr_ms > limits.long_pr_ms),
        "wide_qrs": (medians.qrs_ms, limits.wide_qrs_ms, is_wide),
        "long_qtc": (qtc_ms, qtc_limit_ms, qtc_ms > qtc_limit_ms),
    }
    reading = analysis.interpretation
    if reading and is_twelve_lead_strip(analysis) and not reading.withheld:  # its statements decide
        stated = {each.code for each in reading.statements}
        rows = {code: row for code, row in rows.items() if stated & INTERVAL_STATEMENTS[code]}
    return [
        IntervalFinding.model_validate({"code": code, "value_ms": value_ms, "limit_ms": limit_ms})
        for code, (value_ms, limit_ms, is_beyond) in rows.items()
        if is_beyond
    ]


def trend_episodes(analysis: Analysis, levels_mv: Doubles, block_steps: int) -> Iterator[Episode]:
    """`levels_mv` is (point, lead, step): the ST level, and one nearer to the J point.

    Each QTc of the trends stands for `block_steps` steps.
    """
    beats, trends = analysis.beats, analysis.interval_trends
    if trends is None:
        return
    intervals_s = intervals_between(beats.times_s, spans_of(analysis.unreadable))

    def episode(kind: EpisodeKind, start: int, stop: int, **more: object) -> Episode:
        end_s = analysis.recording.duration_s if stop == len(trends.qtc_ms) else stop * STEP_S
        return episode_of(kind, start * STEP_S, end_s, beats, intervals_s).model_copy(update=more)

    qtc_ms = np.array(trends.qtc_ms, dtype=np.float64)
    long = qtc_ms > LONG_QT_EPISODE_MS
    # One median beat alone may have taken a U wave for the end of T.
    for start, stop in _episodes(long, long, np.isnan(qtc_ms), block_steps + 1, block_steps):
        yield episode("long_qt", start, stop, qtc_ms=float(np.nanmax(qtc_ms[start:stop])))

    if not trends.st_mv:
        return
    shifts_mv, early_mv = levels_mv - np.apply_along_axis(_own_level_mv, 2, levels_mv)[:, :, None]
    for kind, sign in (("st_elevation", 1), ("st_depression", -1)):
        # A level that only returns towards zero is no episode, and nor is an earlier T wave.
        counts = (sign * levels_mv[0] > 0) & (sign * early_mv >= _ST_EDGE_MV / 2)
        sizes_mv = np.where(counts, sign * shifts_mv, 0)
        shifted = (sizes_mv >= _ST_SHIFT_MV) & (sign * early_mv >= _ST_EDGE_MV)
        runs = [
            _episodes(*masks, _MIN_ST_STEPS, _MAX_GAP_STEPS)
            for masks in zip(shifted, sizes_mv > _ST_EDGE_MV, np.isnan(shifts_mv), strict=True)
        ]
        for start, stop in merge(*runs).astype(int).tolist():
            leads = [
                row
                for row, own in enumerate(runs)
                if ((own[:, 0] >= start) & (own[:, 1] <= stop)).any()
            ]
            shift_mv = sign * round(float(sizes_mv[leads, start:stop].max()), 2)
            names = [analysis.recording.leads[row] for row in leads]
            yield episode(kind, start, stop, leads=names, st_shift_mv=shift_mv)


def with_episodes(analysis: Analysis, found: Iterable[Episode]) -> Analysis:
    """With episodes of kinds that it lacks, which bear on nothing but their own totals."""
    if not (found := list(found)):
        return analysis
    summary, unreadable_s = analysis.summary, spans_of(analysis.unreadable)
    totals = summary.episode_totals | {
        kind: total_of([e for e in found if e.kind == kind], unreadable_s, summary.analysable_s)
        for kind in {each.kind for each in found}
    }
    hourly = []
    for hour in summary.hourly:
        begun = Counter(each.kind for each in found if hour.start_s <= each.start_s < hour.end_s)
        hourly.append(hour.model_copy(update={"episode_counts": hour.episode_counts | begun}))
    totals = {kind: totals[kind] for kind in EPISODE_KINDS if kind in totals}
    analysis = analysis.with_summary(episode_totals=totals, hourly=hourly)
    return analysis.model_copy(update={"episodes": by_urgency([*analysis.episodes, *found])})


def by_urgency(episodes: Sequence[Episode]) -> list[Episode]:
    """The most urgent kind first, and within a kind the longest."""
    places = {kind: place for place, kind in enumerate(EPISODE_KINDS)}
    return sorted(episodes, key=lambda e: (places[e.kind], round(e.start_s - e.end_s, 3)))


def episode_of(
    kind: EpisodeKind, start_s: float, end_s: float, beats: Beats, intervals_s: Doubles
) -> Episode:
    count, rate_bpm = (
        (0, None) if kind in BEATLESS_KINDS else count_and_rate(start_s, end_s, beats, intervals_s)
    )
    start_s, end_s = round(start_s, 4), round(end_s, 4)
    return Episode(
        kind=kind, start_s=start_s, end_s=end_s, beat_count=count, heart_rate_bpm=rate_bpm
    )


def count_and_rate(
    start_s: float, end_s: float, beats: Beats, intervals_s: Doubles
) -> tuple[int, float | None]:
    first = int(np.searchsorted(beats.times_s, start_s))
    stop = int(np.searchsorted(beats.times_s, end_s, "right"))
    within_s = intervals_s[first + 1 : stop]
    known_s = within_s[~np.isnan(within_s)]
    return stop - first, round(60 / float(known_s.mean()), 1) if len(known_s) else None


def _own_level_mv(levels_mv: Doubles) -> float:
    """The median, unless the level leaves that of the first minutes for most of the recording."""
    known_mv = levels_mv[np.isfinite(levels_mv)]
    usual_mv, first_mv = median(known_mv), median(known_mv[:_FIRST_STEPS])
    return first_mv if abs(usual_mv) - abs(first_mv) >= _LASTING_SHIFT_MV else usual_mv


def _episodes(beyond: Mask, near: Mask, unknown: Mask, min_steps: int, max_gap: int) -> Indices:
    """The runs of `near` that hold `min_steps` of `beyond` in a row. A short gap breaks none."""
    if not beyond.any():
        return NO_RUNS
    gaps = find_runs(unknown)
    bridges = mask_runs(gaps[gaps[:, 1] - gaps[:, 0] <= max_gap], len(near))
    steps = np.flatnonzero(~bridges)  # without them, an episode is one run
    cores = drop_short_runs(find_runs(beyond[steps]), min_steps)
    runs = runs_holding(find_runs(near[steps]), cores[:, 0])
    return np.column_stack([steps[runs[:, 0]], steps[runs[:, 1] - 1] + 1])
