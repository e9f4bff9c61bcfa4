"""Stretches without a beat: tell a pause from a fault, and never pass over asystole."""

from collections.abc import Callable, Iterator

import numpy as np

from spikebeat.arrays import Doubles, Floats, median
from spikebeat.clinical.beat_features import BeatFeature
from spikebeat.clinical.episodes import long_intervals
from spikebeat.clinical.findings import Findings
from spikebeat.clinical.spans import covered_s, lengths_s, merge, spans_of, subtract
from spikebeat.clinical.ventricular import SecondFeature
from spikebeat.dsp.runs import find_runs, rolling_percentile
from spikebeat.result import Notice, Stretch, UnreadableSpan

ASYSTOLE_S = 4.0  # a standstill this long may cause a faint
_MAX_DROPOUT_S = 0.5  # a few lost packets of a radio link
_QRS_S, _T_WAVE_S = 0.15, 0.45  # from a beat's centre to the end of each
_MIN_STILL_S = 1.0  # a lead that does not move at all for this long has lost contact
_USUAL_BEATS = 15  # on each side, from which the usual height of a beat is taken
_MAX_USUAL_MV = 1.4  # taller beats do not have taller P waves
_MAX_QUIET_SHARE = 0.35  # of that height: P waves are lower
_MIN_RESTLESS_SHARE = 0.6  # of that height: a beat could hide in such a signal
_MAX_QUIET_MV = 0.2  # with beats to compare, a signal this low is quiet however small they are
_MAX_P_HEIGHT_MV = 0.35  # without any, it may be as high as a tall P wave with some noise
_MAX_LONE_P_MV = 0.3
_MAX_P_SHARPNESS = 0.4  # a narrow QRS has about 0.8
_MAX_VENTRICULAR = 0.3  # a probability, far below that of a finding
_LISTED = 5
_MESSAGES = {
    "possible_asystole": "The signal is flat or quiet, with no clear QRS complex, {}. "
    "That is asystole or a loose electrode: check the trace.",
    "beatless_stretch": "The signal is restless or clipped, with no beat, {}. "
    "That may hide a pause or ventricular fibrillation: check the trace.",
}


def find_asystole(
    times_s: Doubles,
    features: Floats,
    lost_s: Doubles,
    ventricular_s: Doubles,
    duration_s: float,
    *,
    has_scale: bool = True,
) -> Doubles:
    """Four seconds or more with a quiet signal and no complex, in a file or in a stream.

    `times_s` are those of all complexes, also the ones in noise. `lost_s` is where the signal is
    missing, clipped or no ECG. `features` are from `measure_seconds`.
    """
    gaps_s = _gaps_s(times_s, lost_s, ventricular_s, duration_s)
    if len(gaps_s) == 0:
        return gaps_s
    floor_mv = has_scale * (_MAX_QUIET_MV if len(times_s) else _MAX_P_HEIGHT_MV)
    loud = _relative_heights(features, times_s) > _MAX_QUIET_SHARE
    loud &= features[:, SecondFeature.TALLEST_MV] > floor_mv
    # The beats at either end are loud themselves, and one twitch does not end an asystole.
    own_seconds = (times_s[:, None] + [-_QRS_S, _T_WAVE_S]).astype(int)
    loud[own_seconds.clip(0, len(loud) - 1)] = False
    loud_s = merge(find_runs(loud), max_gap_s=1)
    quiet_s = subtract(gaps_s, loud_s[lengths_s(loud_s) > 1])
    return quiet_s[lengths_s(quiet_s) >= ASYSTOLE_S]


def are_p_waves(features: Floats, beat_features: Callable[[], Floats]) -> bool:
    """With no QRS to compare, the detector may take P waves for beats. They are low and blunt."""
    is_tall = features[:, SecondFeature.TALLEST_MV] > _MAX_LONE_P_MV
    if np.count_nonzero(is_tall) > len(features) / 10:
        return False
    return median(beat_features()[:, BeatFeature.QRS_SHARPNESS]) < _MAX_P_SHARPNESS


def doubtful_pauses(pauses_s: Doubles, findings: Findings) -> list[UnreadableSpan]:
    """Long intervals in which the leads went dead, or in which beats may hide in noise."""
    if len(pauses_s) == 0:
        return []
    features, spans = findings.second_features, []
    heights = _relative_heights(features, findings.beats.times_s)
    for start_s, end_s in pauses_s.tolist():
        still_s = features[int(start_s) : int(np.ceil(end_s)), SecondFeature.STILL_SHARE].sum()
        inner = heights[int(np.ceil(start_s + _T_WAVE_S)) : int(end_s - _QRS_S)]
        if still_s >= _MIN_STILL_S or (len(inner) and (inner > _MIN_RESTLESS_SHARE).mean() > 0.4):
            spans.append(
                UnreadableSpan(
                    start_s=round(start_s + _QRS_S * (start_s > 0), 3),
                    end_s=round(end_s - _QRS_S, 3),
                    reason="flat_line" if still_s >= _MIN_STILL_S else "noise",
                )
            )
    return spans


def standstill_warnings(
    findings: Findings, ventricular_s: Doubles, doubtful: list[UnreadableSpan]
) -> Iterator[Notice]:
    """Quiet and noisy stretches are listed apart, so that noise cannot crowd out asystole."""
    features, recording = findings.second_features, findings.recording
    duration_s, lost_s = recording.duration_s, findings.lost_s
    has_qrs = not (recording.has_scale and are_p_waves(features, lambda: findings.beat_features))
    times_s = findings.beats.times_s if has_qrs else np.empty(0)
    has_gap = len(long_intervals(times_s, duration_s, ASYSTOLE_S)) > 0
    if not (findings.is_in_range and (has_gap or doubtful or findings.unreadable)):
        return
    complexes_s = np.union1d(times_s, findings.hidden_s) if has_qrs else times_s
    asystole_s = find_asystole(
        complexes_s, features, lost_s, ventricular_s, duration_s, has_scale=recording.has_scale
    )
    if len(asystole_s):
        yield _warning("possible_asystole", asystole_s)
    pulses_s = subtract(_unreadable_s(findings.unreadable, "no_ecg"), ventricular_s)
    if foreign_s := round(lengths_s(pulses_s).sum()):
        message = (
            f"{foreign_s:.0f} s of the signal are no ECG, and look like a pulse or a "
            "pressure wave. Check which channel was sent."
        )
        yield Notice(code="no_ecg", message=message)
    if len(findings.beats) == 0 and len(ventricular_s) == 0:
        message = (
            "No heartbeat was found. That is asystole, or the signal is no ECG: "
            "check the trace and its units."
        )
        yield Notice(code="no_beats", message=message)
        return
    # Tall fibrillation overdrives an amplifier, so clipping explains no gap.
    lost_s = subtract(lost_s, _unreadable_s(findings.unreadable, "clipping"))
    gaps_s = _gaps_s(findings.beats.times_s, lost_s, merge(ventricular_s, asystole_s), duration_s)
    # Noise hides nothing if complexes still show in it, and it is not like fibrillation.
    waves_s = find_runs(features[:, SecondFeature.VENTRICULAR] > _MAX_VENTRICULAR)
    doubt_s = covered_s(merge(long_intervals(complexes_s, duration_s, ASYSTOLE_S), waves_s), gaps_s)
    restless_s = merge(gaps_s[doubt_s >= ASYSTOLE_S / 2], _unreadable_s(doubtful, "noise"))
    if len(restless_s):
        yield _warning("beatless_stretch", restless_s)


def narrow_warnings(warnings: list[Notice], keep: Callable[[Doubles], Doubles]) -> Iterator[Notice]:
    """With only those parts of their stretches that `keep` returns."""
    for warning in warnings:
        if not warning.stretches:
            yield warning
        elif len(kept_s := keep(spans_of(warning.stretches))):
            yield _warning(warning.code, kept_s)


def _gaps_s(times_s: Doubles, lost_s: Doubles, named_s: Doubles, duration_s: float) -> Doubles:
    """Long stretches with a signal but no beat. A short dropout does not cut one in two."""
    if len(gaps_s := long_intervals(times_s, duration_s, ASYSTOLE_S)) == 0:
        return gaps_s
    gaps_s = subtract(gaps_s, merge(named_s, lost_s[lengths_s(lost_s) > _MAX_DROPOUT_S]))
    return gaps_s[lengths_s(gaps_s) >= ASYSTOLE_S]


def _relative_heights(features: Floats, times_s: Doubles) -> Doubles:
    """Each second's height as a share of that of the beats around. Infinite without beats."""
    if len(times_s) == 0:
        return np.full(len(features), np.inf)
    tallest_mv, lowest_mv = features[:, [SecondFeature.TALLEST_MV, SecondFeature.LOWEST_MV]].T
    shares = []
    for heights_mv in (tallest_mv, np.where(lowest_mv > 0, lowest_mv, tallest_mv)):
        at_beats_mv = heights_mv.take(times_s.astype(int), mode="clip")
        usual_mv = rolling_percentile(at_beats_mv, _USUAL_BEATS, 50).clip(0, _MAX_USUAL_MV)
        shares.append(heights_mv / (np.interp(np.arange(len(features)), times_s, usual_mv) + 1e-6))
    return np.asarray(np.minimum(*shares))


def _unreadable_s(spans: list[UnreadableSpan], reason: str) -> Doubles:
    return spans_of(span for span in spans if span.reason == reason)


def _warning(code: str, spans_s: Doubles) -> Notice:
    ordered_s = spans_s[np.argsort(-lengths_s(spans_s), kind="stable")].round(3).tolist()
    stretches = tuple(Stretch(start_s=start_s, end_s=end_s) for start_s, end_s in ordered_s)
    where = ", ".join(f"from {s.start_s:.1f} to {s.end_s:.1f} s" for s in stretches[:_LISTED])
    if len(stretches) > _LISTED:
        where += f" and in {len(stretches) - _LISTED} shorter stretches"
    return Notice(code=code, message=_MESSAGES[code].format(where), stretches=stretches)
