"""The screen's rows on rhythms.

So few patients have flutter or a ventricular rhythm that the networks learn from all of them. Rows
marked "trained on" show a broken rule or network. For new patients, run the cross-validation.
"""

from collections.abc import Iterator
from pathlib import Path

from spikebeat.clinical.spans import holds
from spikebeat.models import Model
from spikebeat.scoring import Tally
from spikebeat.scoring.beats import percent
from spikebeat_training.corpus.strips import chapman_strips, cinc2017_classes
from spikebeat_training.rhythm.reference import read_rhythms
from spikebeat_training.rhythm.scores import Scores, by_presence, found
from spikebeat_training.screen.beats import Row
from spikebeat_training.splits import STRESS_TESTS, screened_records, split_records

_FIBRILLATING = ("201", "203", "208", "209")  # of DS1: two with it, and two with frequent ectopy


def atrial(model: Model, data_dir: Path, every: int) -> Iterator[Row]:
    scores = Scores(data_dir, test=False, model_for=lambda patient: model)
    total = scores.totals("mitdb", _FIBRILLATING[::every])["AF_or_flutter_duration_s"]
    yield "AF by duration in DS1, trained on: Se / +P", _pair(total)
    handheld = [
        (marked, scores.analyse("cinc2017", name).summary.rhythm)
        for name, marked in list(cinc2017_classes(data_dir, test=False).items())[::every]
    ]
    tally = by_presence((mark == "A", given == "atrial_fibrillation") for mark, given in handheld)
    yield "Handheld AF, trained on: Se / +P", _pair(tally)
    tally = by_presence((mark == "N", given == "sinus") for mark, given in handheld)
    yield "% of normal handheld strips called sinus", (tally.sensitivity,)
    tally = by_presence(
        ("AFLT" in s.codes, len(found(scores.analyse("chapman", s.record), "atrial_flutter")) > 0)
        for s in chapman_strips(data_dir, test=False)[::every]
    )
    yield "Chapman flutter, trained on: Se / +P", _pair(tally)
    tests = [scores.analyse("qtdb", name) for name in STRESS_TESTS[::every]]
    kinds = "supraventricular_tachycardia", "atrial_flutter", "wide_complex_tachycardia"
    counts = tuple(sum(len(found(each, kind)) for each in tests) for kind in kinds)
    yield "SVT / flutter / wide-complex tachycardia in the stress tests", counts


def ventricular(model: Model, data_dir: Path, every: int) -> Iterator[Row]:
    scores = Scores(data_dir, test=False, model_for=lambda patient: model)
    for database, kinds in (("vfdb", "VF_or_VT"), ("cudb", "VF")):
        names = split_records(data_dir, database, test=False)[::every]
        total = scores.totals(database, names)[f"{kinds}_duration_s"]
        yield f"{database} {kinds.replace('_', ' ')}, trained on: Se / +P", _pair(total)
    flags = scores.flagged_cuts(split_records(data_dir, "vfdb", test=False)[::every])
    yield "% flagged of ten seconds cut from a VT, trained on", (percent(sum(flags), len(flags)),)
    is_v: list[bool] = []
    for name in split_records(data_dir, "vfdb", test=False)[::every]:
        analysis = scores.analyse("vfdb", name)
        marked_s = read_rhythms(data_dir, "vfdb", name, analysis.recording.duration_s).of(["VT"])
        is_v += list(analysis.beats.labels[holds(marked_s, analysis.beats.times_s)] == "V")
    yield "% of the beats in vfdb's VT that are V", (percent(sum(is_v), len(is_v)),)
    waves = [scores.analyse("not_ecg", name) for name in screened_records(data_dir, "not_ecg")]
    passing = sum(each.summary.rhythm != "inconclusive" for each in waves)
    yield f"Of {len(waves)} pulse and pressure waves, those that pass for an ECG", (passing,)


def _pair(tally: Tally) -> tuple[float, float]:
    return tally.sensitivity, tally.predictivity
