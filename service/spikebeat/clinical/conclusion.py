"""A result as a short list of findings, the gravest first, and what the list leaves open."""

import re
from collections.abc import Iterator
from itertools import compress
from typing import TypeVar, get_args

import numpy as np

from spikebeat.clinical.spans import covered_s, lengths_s, spans_of
from spikebeat.clinical.summary import MIN_BEATS, SHORT_RECORDING_S
from spikebeat.recording import INDEPENDENT_LEADS
from spikebeat.result import Analysis, Episode, Notice, RecordingInfo, Stretch, Summary
from spikebeat.result.beats import CLASS_NAMES, ECTOPIC_LABELS
from spikebeat.result.clock import DAY_S, Clock, duration
from spikebeat.result.findings import (
    EPISODE_KINDS,
    NOT_ASSESSED,
    RHYTHMS,
    EpisodeKind,
    NotAssessed,
    Rhythm,
    Urgency,
    warning_kind,
)
from spikebeat.result.summary import SUSTAINED_KINDS, SUSTAINED_S, ConclusionLine

P_WAVES_NOT_SEEN = Notice(
    code="p_waves_not_seen",
    message="No P waves in a steady relation to the QRS were seen, so sinus rhythm is not "
    "confirmed and heart block was not assessed. Check the trace: II and V1 show them best.",
)
NO_P_WAVE_DETECTOR = Notice(
    code="no_p_wave_detector",
    message="Unlike the default model, this one does not look for P waves. So it did not assess "
    "atrial flutter, supraventricular tachycardia or heart block.",
)
INTERVAL_NAMES = {"long_pr": "Long PR", "wide_qrs": "Wide QRS", "long_qtc": "Long QTc"}
# The statements of a 12-lead ECG that say the same as an interval beyond its limit.
INTERVAL_STATEMENTS = {
    "long_pr": {"first_degree_av_block"},
    "wide_qrs": {
        "left_bundle_branch_block",
        "right_bundle_branch_block",
        "conduction_delay",
        "pre_excitation",
    },
    "long_qtc": {"long_qt"},
}

_Span = TypeVar("_Span", Episode, Stretch)
_URGENCIES: tuple[Urgency, ...] = get_args(Urgency)
_WARNING_ADVICE = {
    "possible_asystole": ", or a loose electrode: check the trace",
    "beatless_stretch": ", which could not be read: check the trace",
    "wide_complex_tachycardia": ": check the trace",
    "short_recording": ": too few beats for a sure reading",
}
_FAST_KINDS = ("wide_complex_tachycardia", "supraventricular_tachycardia")
_RATE_KINDS = ("tachycardia", "bradycardia")
# An episode is left out if it lies within one of these, which says more.
_EXPLAINED_BY = {
    **{kind: tuple(k for k, row in EPISODE_KINDS.items() if row.rhythm) for kind in _RATE_KINDS},
    "ventricular_run": ("idioventricular_rhythm",),
    "supraventricular_run": _FAST_KINDS,
}
_MIN_EXPLAINED_SHARE = 0.75  # an averaged rate starts a few beats before its cause
_MIN_ABNORMAL_PERCENT = 1.0  # of the beats: a few ectopic ones are found in most healthy people
_MIN_HEALTHY_BPM = 40.0  # a healthy heart is slow in sleep, but seldom slower than this
_NOTABLE_UNREADABLE_SHARE = 0.1
_THROUGHOUT_PERCENT = 99.5
_EDGES_S = 2.0  # before a strip's first beat and after its last, no rhythm is named
_MIN_ST_STEPS = 5  # a lead's own level takes three, and an episode two more


def lines_of(analysis: Analysis) -> list[ConclusionLine]:
    """A result of an earlier release has none, and gets them from its own findings."""
    return analysis.summary.conclusion_lines or conclude(analysis)


def conclusion_of(analysis: Analysis) -> str:
    return analysis.summary.conclusion or " ".join(line.text for line in lines_of(analysis))


def urgency_of(analysis: Analysis) -> Urgency:
    return lines_of(analysis)[0].urgency


def verdict_of(analysis: Analysis) -> str:
    """The urgency as people are shown it. A rhythm alone is never just "normal"."""
    urgency, review = urgency_of(analysis), analysis.review
    is_whole = analysis.interpretation or (review and review.conclusion)
    return urgency if urgency != "normal" or is_whole else "rhythm normal, infarction not ruled out"


def gravest_finding(analysis: Analysis) -> tuple[str, str] | None:
    """Its code and a few words, for a worklist. None if the recording is normal."""
    line = lines_of(analysis)[0]
    words = re.split(r": |\. |\.$", line.text.removeprefix("Main rhythm: "))[0]
    return None if line.urgency == "normal" else (line.code, words[:1].upper() + words[1:])


def conclude(analysis: Analysis) -> list[ConclusionLine]:
    main_kind = _main_kind(analysis.summary)
    episodes, minor = _episodes(analysis, main_kind)
    lines = [
        *_warnings(analysis),
        *episodes,
        *_rhythm(analysis, main_kind),
        *_statements(analysis),
        *_intervals(analysis),
        *minor,
        *_ectopic_beats(analysis.summary),
    ]
    lines.sort(key=lambda line: _URGENCIES.index(line.urgency))
    if analysis.interpretation is None:
        is_read = not any(line.urgency in ("critical", "inconclusive") for line in lines)
        if is_read and not (analysis.summary.episode_totals or _is_paced(analysis.summary)):
            lines.append(_line("no_episode", "No episode was found"))
        if all(line.urgency == "normal" for line in lines):  # or it would read as an all-clear
            return [*_left_open(analysis), *lines]
    elif any(each.code == "normal_ecg" for each in analysis.interpretation.statements):
        if all(line.urgency == "normal" for line in lines):
            lines.insert(0, _line("normal_ecg", "Normal ECG"))
        else:
            lines.append(_line("normal_ecg", "The waveforms are otherwise normal"))
    return [*lines, *_left_open(analysis)]


def not_assessed(analysis: Analysis) -> list[NotAssessed]:
    summary, trends = analysis.summary, analysis.interval_trends
    kinds = summary.episode_totals  # a reviewer may have found what the model cannot
    is_blind = _has_no_p_wave_detector(analysis)
    has_block = any(kind.startswith("av_block") for kind in kinds)
    is_whole = analysis.interpretation is not None and analysis.interpretation.withheld is None
    stated = {*kinds, *_statement_codes(analysis)}
    has_st = stated & {"st_elevation", "st_depression"} or any(
        len(row) - row.count(None) >= max(len(row) / 2, _MIN_ST_STEPS)
        for row in (trends.st_mv.values() if trends else ())
    )
    applies: dict[NotAssessed, object] = {
        "infarction": not is_whole,
        "st_changes": not (is_whole or has_st),
        "axis_and_hypertrophy": not is_whole,
        "intervals": summary.interval_findings is None and not is_whole and "long_qt" not in stated,
        "heart_block": (sees_no_p_waves(analysis) or _is_inconclusive(summary)) and not has_block,
        "pacemaker_function": _is_paced(summary),
    }
    # The others are kinds of episode, for which a model must see P waves.
    return [each for each in NOT_ASSESSED if applies.get(each, is_blind and each not in kinds)]


def sees_no_p_waves(analysis: Analysis) -> bool:
    codes = {each.code for each in analysis.warnings}
    return _has_no_p_wave_detector(analysis) or P_WAVES_NOT_SEEN.code in codes


def listed_episodes(analysis: Analysis) -> dict[EpisodeKind, list[Episode]]:
    """By kind, the longest first, without those that another episode explains."""
    by_kind: dict[EpisodeKind, list[Episode]] = {k: [] for k in analysis.summary.episode_totals}
    for episode in analysis.episodes:
        by_kind.get(episode.kind, []).append(episode)
    for kind in by_kind.keys() & _EXPLAINED_BY:
        causes = [each for other in _EXPLAINED_BY[kind] for each in by_kind.get(other, ())]
        by_kind[kind] = _outside(causes, by_kind[kind])
    return {kind: episodes for kind, episodes in by_kind.items() if episodes}


def listed_stretches(analysis: Analysis, notice: Notice) -> list[Stretch]:
    """A warning's stretches, without those that are pauses."""
    return _outside([e for e in analysis.episodes if e.kind == "pause"], list(notice.stretches))


def _outside(causes: list[Episode], spans: list[_Span]) -> list[_Span]:
    if not (causes and spans):
        return spans
    own_s = np.array([(each.start_s, each.end_s) for each in spans])
    is_outside = covered_s(spans_of(causes), own_s) < _MIN_EXPLAINED_SHARE * lengths_s(own_s)
    return list(compress(spans, is_outside))


def _line(
    code: str, text: str, urgency: Urgency = "normal", time_s: float | None = None
) -> ConclusionLine:
    text = f"{text[0].upper()}{text[1:].rstrip('. ')}."
    return ConclusionLine(code=code, text=text, urgency=urgency, time_s=time_s)


def _at(recording: RecordingInfo, time_s: float | None) -> str:
    """By the clock if it is known. A strip is seen at a glance, and needs no times."""
    if time_s is None or recording.duration_s <= SHORT_RECORDING_S:
        return ""
    clock = Clock(recording)
    when = clock.at(time_s) if recording.duration_s > DAY_S else clock.time(time_s)
    return f" at {when}" if clock.start else f" at {when} from the start"


def _warnings(analysis: Analysis) -> Iterator[ConclusionLine]:
    """Those that bear on the urgency, unless an episode says the same."""
    said = {*analysis.summary.episode_totals}
    if said & {"ventricular_tachycardia", "ventricular_fibrillation"}:
        said |= {"wide_complex_tachycardia", "no_beats"}
    for notice in analysis.warnings:
        row = warning_kind(notice.code)
        if not row.urgency or notice.code in said:
            continue
        if (stretches := listed_stretches(analysis, notice)) or not notice.stretches:
            said.add(notice.code)
            time_s = stretches[0].start_s if stretches else None
            text = row.title + _at(analysis.recording, time_s)
            text += _WARNING_ADVICE.get(notice.code, "")
            yield _line(notice.code, text, row.urgency, time_s)


def _statements(analysis: Analysis) -> Iterator[ConclusionLine]:
    if (reading := analysis.interpretation) is None:
        if len(leads := analysis.recording.leads) >= len(INDEPENDENT_LEADS):  # meant to be read
            text = "The waveforms were not interpreted"
            if missing := [lead for lead in INDEPENDENT_LEADS if lead not in leads]:
                text += f": no lead is named {', '.join(missing)}"
            yield _line("withheld", text, "inconclusive")
        return
    time_s = None if is_twelve_lead_strip(analysis) else reading.start_s
    for each in reading.statements:
        is_said = each.code == "ventricular_pacing" and _is_paced(analysis.summary)
        if each.code != "normal_ecg" and not is_said:
            yield _line(each.code, each.line, each.urgency, time_s)
    if reading.withheld:
        yield _line("withheld", reading.withheld.message, "inconclusive")
    elif reading.urgency == "inconclusive":
        yield _line("withheld", "The waveforms could not be called normal", "inconclusive")


def _main_kind(summary: Summary) -> EpisodeKind | None:
    """The kind of episode that is the main rhythm, if there is one."""
    for kind, total in summary.episode_totals.items():
        is_main = summary.rhythm and EPISODE_KINDS[kind].rhythm == summary.rhythm
        is_enough = summary.rhythm != "other" or total.burden_percent >= 50
        if is_main and is_enough and kind != "pause":
            return kind
    return None


def _pace(summary: Summary) -> str:
    if (rate := summary.heart_rate_bpm) is None or summary.rhythm == "inconclusive":
        return ""
    # Beside "sinus rhythm", the extremes of a pause or a tachycardia would pass for its own.
    own = (summary.rhythm == "sinus" and summary.sinus_rate_bpm) or rate
    text, low, high = f"Heart rate {rate.mean:.0f} a minute", round(own.min), round(own.max)
    if (low, high) != (round(rate.min), round(rate.max)):
        return f"{text} overall, and {low}{f' to {high}' * (low != high)} in sinus rhythm"
    return text + f" ({low} to {high})" * (low != high)


def _rhythm(analysis: Analysis, main_kind: EpisodeKind | None) -> Iterator[ConclusionLine]:
    summary, pace = analysis.summary, _pace(analysis.summary)
    if summary.rhythm is None:  # the first release named none
        yield _line("inconclusive", f"The rhythm was not named. {pace}", "inconclusive")
    elif main_kind is None:
        name, urgency = _rhythm_name(analysis, summary.rhythm)
        yield _line(summary.rhythm, f"Main rhythm: {name}. {pace}", urgency)
    share = 1 - summary.analysable_s / analysis.recording.duration_s
    if share >= _NOTABLE_UNREADABLE_SHARE:
        text = f"{share:.0%} of the recording is unreadable"
        yield _line("unreadable", text, "inconclusive" if share >= 0.5 else "normal")


def _rhythm_name(analysis: Analysis, rhythm: Rhythm) -> tuple[str, Urgency]:
    kind, urgency = _main_rate_kind(analysis), RHYTHMS[rhythm].urgency
    if rhythm != "sinus":
        name = "abnormal" if rhythm == "other" else rhythm.replace("_", " ")
        return (f"{kind} of {name} origin", "abnormal") if kind else (name, urgency)
    name = f"sinus {kind or 'rhythm'}"
    if sees_no_p_waves(analysis):
        name, urgency = f"presumed {name}", "inconclusive"
    return name, "abnormal" if kind else urgency


def _main_rate_kind(analysis: Analysis) -> EpisodeKind | None:
    """Tachycardia or bradycardia, if a sinus or undetermined rhythm is that most of the time."""
    summary, limits = analysis.summary, analysis.thresholds
    if summary.rhythm not in ("sinus", "undetermined") or (rate := summary.heart_rate_bpm) is None:
        return None
    # Where another tachycardia raises the mean, the sinus node may be slow.
    percent = {kind: each.burden_percent for kind, each in summary.episode_totals.items()}
    fast = percent.get("tachycardia", 0) - sum(percent.get(kind, 0) for kind in _FAST_KINDS)
    if rate.mean > limits.tachycardia_bpm and fast >= 50:
        return "tachycardia"
    is_slow = rate.mean < limits.bradycardia_bpm and "bradycardia" in percent
    return "bradycardia" if is_slow else None


def _episodes(
    analysis: Analysis, main_kind: EpisodeKind | None
) -> tuple[list[ConclusionLine], list[ConclusionLine]]:
    """A line for each serious kind, and lines that list the minor ones."""
    lines, rate_kind = [], _main_rate_kind(analysis)
    minor: dict[Urgency, dict[str, str]] = {}
    is_sinus = analysis.summary.rhythm == "sinus" and not sees_no_p_waves(analysis)
    for kind, episodes in listed_episodes(analysis).items():
        row = EPISODE_KINDS[kind]
        if row.urgency != "low" or row.rhythm:
            lines.append(_episode_line(analysis, kind, episodes, is_main=kind == main_kind))
        elif kind != rate_kind:
            name = "sinus " * (is_sinus and kind in _RATE_KINDS) + row.in_sentence
            length = duration(episodes[0].end_s - episodes[0].start_s) * row.gradual
            count = _count(analysis, episodes) or length
            urgency: Urgency = "normal" if _is_healthy(analysis, kind) else "abnormal"
            minor.setdefault(urgency, {})[kind] = f"{name} ({count})" if count else name
    return lines, [_line(next(iter(k)), ", ".join(k.values()), u) for u, k in minor.items()]


def _count(analysis: Analysis, episodes: list[Episode]) -> str:
    """Nothing of a single one. Tables also count those that are part of another finding."""
    total = analysis.summary.episode_totals[episodes[0].kind].count
    if len(episodes) < total:
        return f"{len(episodes):,} of {total:,} episodes, the rest within another finding"
    return f"{total:,} episodes" * (total > 1)


def _is_healthy(analysis: Analysis, kind: EpisodeKind) -> bool:
    """In a long recording, a healthy heart is fast in exercise and slow in sleep."""
    summary, rate = analysis.summary, analysis.summary.heart_rate_bpm
    if (
        analysis.recording.duration_s <= SHORT_RECORDING_S
        or summary.episode_totals[kind].burden_percent >= 50
    ):
        return False
    least_bpm = _MIN_HEALTHY_BPM * max(analysis.thresholds.bradycardia_bpm / 50, 1)  # in children
    return kind == "tachycardia" or (kind == "bradycardia" and bool(rate and rate.min >= least_bpm))


def _episode_line(
    analysis: Analysis, kind: EpisodeKind, episodes: list[Episode], *, is_main: bool
) -> ConclusionLine:
    row, total = EPISODE_KINDS[kind], analysis.summary.episode_totals[kind]
    longest, several, percent = episodes[0], len(episodes) > 1, total.burden_percent
    name, parts = row.name + _course(episodes), list[str]()
    name += " over time" * (kind in _statement_codes(analysis))  # the statement is of one stretch
    alarms = (each for each in analysis.warnings if each.code == "possible_asystole")
    if kind == "pause" and any(listed_stretches(analysis, e) != [*e.stretches] for e in alarms):
        name += " or possible asystole"
    is_whole_strip = not several and analysis.summary.analysable_s - total.duration_s <= _EDGES_S
    if row.gradual and (percent >= _THROUGHOUT_PERCENT or (is_main and is_whole_strip)):
        name += " throughout"
    else:
        name += ", the main rhythm" * (is_main and not row.gradual)  # or its burden says so
        burden = f"{'under 1' if percent < 1 else min(round(percent), 99)}% of the readable time"
        length = duration(longest.end_s - longest.start_s)
        parts += filter(None, [_count(analysis, episodes), burden * row.gradual])
        parts.append("the longest " * several + length + _at(analysis.recording, longest.start_s))
        if total.fastest_bpm and len(episodes) == total.count:
            # That of fibrillation is a peak, and any other is the mean of an episode.
            which = "up to" if kind == "atrial_fibrillation" else "mean rate" + " up to" * several
            parts.append(f"{which} {total.fastest_bpm:.0f} a minute")
    if unsure := [each.may_be for each in episodes if each.may_be]:
        other = EPISODE_KINDS[unsure[0]].in_sentence
        parts.append(f"{len(unsure):,} of which " * several + f"may be {other}")
    if kind == "pause" and (ending := analysis.summary.conversion_pauses):
        parts.append(f"{len(ending):,} " * several + "at the end of an atrial arrhythmia")
    if shifts_mv := [abs(each.st_shift_mv) for each in episodes if each.st_shift_mv]:
        leads = dict.fromkeys(lead for each in episodes for lead in each.leads or ())
        parts.append(f"up to {max(shifts_mv):.2f} mV in {', '.join(leads)}")
    if qtc_ms := [each.qtc_ms for each in episodes if each.qtc_ms]:
        parts.append(f"QTc up to {max(qtc_ms):.0f} ms")
    text = f"{name}: {', '.join(parts)}" if parts else name
    if is_main and row.gradual:  # a tachycardia has told its own rate, and VF has none
        text += f". {_pace(analysis.summary)}"
    return _line(kind, text, "critical" if row.urgency == "high" else "abnormal", longest.start_s)


def _course(episodes: list[Episode]) -> str:
    """Of a tachycardia: whether it is sustained, and whether it has one shape or many."""
    if episodes[0].kind not in SUSTAINED_KINDS:
        return ""
    states = [each.sustained for each in episodes]
    if count := states.count(True):
        words = [f"{count:,} " * (len(states) > 1) + f"sustained for {SUSTAINED_S:g} s or more"]
    else:
        words = ["not seen whole, so possibly sustained" if None in states else "non-sustained"]
    shapes = [each.morphology for each in episodes]
    for shape in ("polymorphic", "monomorphic"):
        if count := shapes.count(shape):
            words.append(f"{count:,} " * (count < len(shapes)) + shape)
    return f" ({'; '.join(words)})"


def _intervals(analysis: Analysis) -> Iterator[ConclusionLine]:
    stated = _statement_codes(analysis) | (analysis.summary.episode_totals.keys() & {"long_qt"})
    for each in analysis.summary.interval_findings or ():
        if not stated & INTERVAL_STATEMENTS[each.code]:
            figures = f"{each.value_ms:.0f} ms (limit {each.limit_ms:.0f})"
            yield _line(each.code, f"{INTERVAL_NAMES[each.code]}: {figures}", "abnormal")


def _ectopic_beats(summary: Summary) -> Iterator[ConclusionLine]:
    parts, most_percent = [], 0.0
    for label in ECTOPIC_LABELS:
        if (count := summary.counts[label]) and not (label == "Q" and _is_paced(summary)):
            percent = 100 * count / summary.beat_count
            most_percent = max(most_percent, percent)
            details = "under 0.1%" if percent < 0.1 else f"{percent:.1f}%"
            if label == "V" and count > 1 and (shapes := summary.ventricular_morphologies):
                details += f", {shapes} morpholog{'y' if shapes == 1 else 'ies'}"
            parts.append(f"{count:,} {CLASS_NAMES[label]} beat{'s' * (count > 1)} ({details})")
    if parts:
        text = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        is_abnormal = most_percent >= _MIN_ABNORMAL_PERCENT
        yield _line("ectopic_beats", text, "abnormal" if is_abnormal else "normal")


def _left_open(analysis: Analysis) -> Iterator[ConclusionLine]:
    items, sentences = not_assessed(analysis), []
    if (reading := analysis.interpretation) is None:
        names = {"intervals": "intervals", "st_changes": "ST trend"}
        besides = [name for item, name in names.items() if item not in items]
        with_them = f", with its {' and '.join(besides)}" * bool(besides)
        is_few = len(analysis.recording.leads) < len(INDEPENDENT_LEADS)
        opening = "Without twelve leads, the" if is_few else "The"
        sentences.append(f"{opening} rhythm alone was read{with_them}.")
    elif reading.statements and (where := _at(analysis.recording, reading.start_s)):
        length = duration(reading.end_s - reading.start_s)
        sentences.append(f"The twelve leads were interpreted in the {length}{where}.")
    names = NOT_ASSESSED
    if analysis.summary.median_intervals:  # of paced or ectopic beats, which have no limits
        names = names | {"intervals": "whether the intervals are normal"}
    if "infarction" in items and "st_changes" not in items:  # a trend sees only what changes
        names = names | {"infarction": "infarction, or an ST shift that is there throughout"}
    if items:
        sentences.append(f"Not assessed: {'; '.join(names[each] for each in items)}.")
    if sentences:
        yield _line("not_assessed", " ".join(sentences))


def _statement_codes(analysis: Analysis) -> set[str]:
    reading = analysis.interpretation
    return {each.code for each in reading.statements} if reading else set()


def is_twelve_lead_strip(analysis: Analysis) -> bool:
    return (
        analysis.interpretation is not None and analysis.recording.duration_s <= SHORT_RECORDING_S
    )


def _is_paced(summary: Summary) -> bool:
    is_named = summary.rhythm == "paced" or "paced_rhythm" in summary.episode_totals
    return is_named or summary.burden_percent["Q"] > 50  # the first release named no rhythm


def _is_inconclusive(summary: Summary) -> bool:
    return summary.rhythm in ("inconclusive", "undetermined") or summary.beat_count < MIN_BEATS


def _has_no_p_wave_detector(analysis: Analysis) -> bool:
    """The first release had none, and its results name no networks."""
    codes = {each.code for each in analysis.warnings}
    return not analysis.networks or NO_P_WAVE_DETECTOR.code in codes
