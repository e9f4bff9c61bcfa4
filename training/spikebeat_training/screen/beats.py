"""The screen's rows on beats, from records that are neither trained on nor test records."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from spikebeat import analyze
from spikebeat.models import Model
from spikebeat.recording import Recording
from spikebeat.result import Beats, Summary
from spikebeat.scoring.beats import UNPAIRED, capped_f1, pair_beats, percent, score
from spikebeat_training.corpus.strips import ptbxl_strips
from spikebeat_training.cross_validation import CROSS_VALIDATION_FILE, CrossValidation
from spikebeat_training.evaluation.conditions import lead_alone
from spikebeat_training.evaluation.outcomes import gross, judge
from spikebeat_training.evaluation.strips import called_sinus_percent, false_s_percent, score_codes
from spikebeat_training.records import read_annotated, read_recording
from spikebeat_training.splits import (
    PTBXL_VALIDATION_FOLD,
    QTDB_LABELLED,
    STRESS_TESTS,
    listed_records,
    screened_records,
)

Row = tuple[str, tuple[float, ...]]

_HURRY = 1.5
_CHANGED_S = 180  # of each record


def healthy(model: Model, data_dir: Path, every: int) -> Iterator[Row]:
    names = screened_records(data_dir, "nsrdb")
    hours = [read_recording(data_dir, "nsrdb", name) for name in names]
    summaries = [analyze(each, model=model).summary for each in hours]
    runs = [each.episode_totals.get("supraventricular_run") for each in summaries]
    found = sum(each.counts["S"] for each in summaries), sum(run.count for run in runs if run)
    yield f"S beats / runs in {len(hours)} healthy hours", found
    hurried = [analyze(_at_speed(each, _HURRY), model=model).summary for each in hours]
    yield f"% S when those play {_HURRY} times as fast", (_percent_s(hurried),)
    tests = [read_recording(data_dir, "qtdb", name) for name in STRESS_TESTS]
    for speed in (1, _HURRY):
        summaries = [analyze(_at_speed(each, speed), model=model).summary for each in tests]
        yield f"% S in {len(tests)} stress tests, at speed {speed}", (_percent_s(summaries),)


def holters(model: Model, data_dir: Path, every: int) -> Iterator[Row]:
    records = (read_annotated(data_dir, "qtdb", name) for name in QTDB_LABELLED)
    total = gross(judge(partial(analyze, model=model), record, start_s=0) for record in records)
    for kind in ("QRS", "V"):
        result = score(total, kind)
        yield f"qtdb: {kind} missed / false", (result.missed, result.false)
    if not (path := model.folder / CROSS_VALIDATION_FILE).is_file():
        return
    by_database = CrossValidation.model_validate_json(path.read_bytes()).confusions
    for database in sorted(by_database.keys() & {"mitdb", "svdb"}):
        confusions = np.array(list(by_database[database].values()))
        for kind in "VS":
            result = score(confusions.sum(axis=0), kind)
            figures = result.sensitivity, result.predictivity, capped_f1(confusions, kind)
            yield f"{database}, cross-validated: {kind} Se / +P / capped F1", figures
    paced = score(np.sum([c for each in by_database.values() for c in each.values()], axis=0), "Q")
    yield "All Holter records, cross-validated: Q Se / +P", (paced.sensitivity, paced.predictivity)


def strips(model: Model, data_dir: Path, every: int) -> Iterator[Row]:
    """PTB-XL's validation fold."""
    chosen = ptbxl_strips(data_dir, [PTBXL_VALIDATION_FOLD])[::every]
    read = {
        strip: analyze(read_recording(data_dir, "ptbxl", strip.record), model=model).summary
        for strip in chosen
    }

    for name, share in false_s_percent(read).items():
        yield f"% of strips in {name} without ectopy that get an S", (share,)
    for code, result in score_codes(read).items():
        yield f"Strips with {code}: Se / +P", (result.sensitivity, result.predictivity)
    yield "% of strips called sinus, where it is not / where it is", called_sinus_percent(read)


def changed_labels(model: Model, data_dir: Path, every: int) -> Iterator[Row]:
    """None of these changes makes another beat of a beat. One that is lost counts as changed."""
    changes: dict[str, Callable[[Recording], Recording]] = {
        **{f"at {x} times the speed": partial(_at_speed, speed=x) for x in (0.7, 0.85, 1.25, 1.6)},
        "inverted": partial(_scaled, gain=-1),
        "at half the gain": partial(_scaled, gain=0.5),
        "at three times the gain": partial(_scaled, gain=3),
        "at half the sampling rate": _halved,
        "with the leads swapped": lambda each: replace(each, signals_mv=each.signals_mv[::-1]),
        "with the first lead alone": partial(lead_alone, lead=0),
        "with the second lead alone": partial(lead_alone, lead=1),
    }
    changed: dict[str, list[bool]] = defaultdict(list)
    for name in listed_records(data_dir, "qtdb")[::every]:
        whole = read_recording(data_dir, "qtdb", name)
        length = round(_CHANGED_S * whole.sampling_rate_hz)
        recording = replace(whole, signals_mv=whole.excerpt_mv(0, length))
        before = analyze(recording, model=model).beats
        for title, change in changes.items():
            other = change(recording)
            after = analyze(other, model=model).beats
            changed[title] += _differ(before, after, recording.duration_s / other.duration_s)
    for title, verdicts in changed.items():
        yield f"% of qtdb's labels that change {title}", (percent(sum(verdicts), len(verdicts)),)


def _differ(before: Beats, after: Beats, speed: float) -> list[bool]:
    partners = pair_beats(after.times_s * speed, before.times_s)
    labels = np.append(after.labels, "")[partners]
    return list((partners == UNPAIRED) | (labels != before.labels))


def _percent_s(summaries: list[Summary]) -> float:
    return percent(
        sum(each.counts["S"] for each in summaries), sum(each.beat_count for each in summaries)
    )


def _at_speed(recording: Recording, speed: float) -> Recording:
    return replace(recording, sampling_rate_hz=recording.sampling_rate_hz * speed)


def _scaled(recording: Recording, gain: float) -> Recording:
    return replace(recording, signals_mv=recording.signals_mv * np.float32(gain))


def _halved(recording: Recording) -> Recording:
    signals_mv = signal.resample_poly(recording.signals_mv, 1, 2, axis=1, padtype="line")
    return replace(
        recording, signals_mv=signals_mv, sampling_rate_hz=recording.sampling_rate_hz / 2
    )
