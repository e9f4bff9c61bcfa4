"""Trials of the whole interpretation beyond PTB-XL's labels. Each gives a table for the card."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from spikebeat.arrays import Doubles
from spikebeat.recording import INDEPENDENT_LEADS, Recording, Sex
from spikebeat.result import Analysis
from spikebeat.result.interpretation import Interpretation
from spikebeat.twelve_lead.leads import with_arms_swapped, with_derived_leads
from spikebeat_training.evaluation.tables import table
from spikebeat_training.records import read_recording
from spikebeat_training.splits import listed_records, split_records
from spikebeat_training.twelve_lead.ptbxl import Record
from spikebeat_training.waves.ludb import MarkedRecord, agreed, read_marked

Analyser = Callable[[Recording, float | None, Sex | None], Analysis]

# The leads that are raised. The other limb leads follow from I and II.
_TERRITORIES = {"anterior": "V1 V2 V3 V4", "inferior": "II", "lateral": "I V5 V6"}
_ELEVATIONS_MV = (0.25, 0.45)
_ELEVATION_LAGS_S = (0.01, 0.04, 0.22, 0.32)  # from the beat: it rises, stays and falls
# SNOMED CT codes in Chapman's headers, and the codes of PTB-XL whose probabilities are added.
_CHAPMAN = {
    "Right bundle branch block": ("59118001", "CRBBB IRBBB"),
    "First-degree AV block": ("270492004", "1AVB"),
    "High voltage": ("55827005", "LVH VCLVH HVOLT"),
    "ST depression": ("429622005", "STD_"),
    "Q waves": ("164917005", "QWAVE"),
}
_IEC_LIMITS_MS = {"PR": "10 ± 10", "QRS": "10 ± 10", "QT": "25 ± 30"}


def interpretation_of(analysis: Analysis) -> Interpretation:
    assert analysis.interpretation is not None
    return analysis.interpretation


def share(hits: Sequence[object]) -> str:
    count = sum(map(bool, hits))
    return f"{100 * count / len(hits):.1f}% ({count:,} of {len(hits):,})" if hits else "no record"


def with_st_elevation(recording: Recording, times_s: Doubles, wall: str, mv: float) -> Recording:
    samples_s = np.arange(recording.sample_count) / recording.sampling_rate_hz
    shape = np.interp(samples_s - times_s[:, None], _ELEVATION_LAGS_S, [0, mv, mv, 0]).max(axis=0)
    raised = np.isin(INDEPENDENT_LEADS, _TERRITORIES[wall].split())
    added_mv = with_derived_leads(np.outer(raised, shape).astype(np.float32))
    return replace(recording, signals_mv=recording.signals_mv + added_mv)


def altered_normals(
    analyse: Analyser, data_dir: Path, normals: Sequence[tuple[Record, Analysis]]
) -> str:
    """Each record gets one alteration, in turn."""
    random = np.random.default_rng(0)
    found: dict[str, list[bool]] = {name: [] for name in [*_TERRITORIES, "arms"]}
    for number, (record, analysis) in enumerate(normals):
        recording, name = read_recording(data_dir, "ptbxl", record.name), list(found)[number % 4]
        if name == "arms":
            recording = replace(recording, signals_mv=with_arms_swapped(recording.signals_mv))
        else:
            height_mv = random.uniform(*_ELEVATIONS_MV)
            recording = with_st_elevation(recording, analysis.beats.times_s, name, height_mv)
        statements = interpretation_of(analyse(recording, record.age_years, record.sex)).statements
        wanted = "arm electrodes" if name == "arms" else f"{name}.* st elevation"
        counted = [each for each in statements if name == "arms" or each.urgency == "critical"]
        found[name].append(any(re.search(wanted, each.text.lower()) for each in counted))
    titles = [*(f"{wall.capitalize()} ST elevation" for wall in _TERRITORIES), "Arms swapped"]
    return table(["Alteration", "Stated"], zip(titles, map(share, found.values()), strict=True))


def sampling_rates(
    analyse: Analyser, data_dir: Path, read: Sequence[tuple[Record, Analysis]]
) -> str:
    changes, same = [], []
    for record, slow in read:
        if (data_dir / "ptbxl" / f"{record.name_500_hz}.hea").is_file():
            recording = read_recording(data_dir, "ptbxl", record.name_500_hz)
            fast = analyse(recording, record.age_years, record.sex)
            before, after = (interpretation_of(each).classes for each in (slow, fast))
            changes += [abs(before[name] - after[name]) for name in before.keys() & after.keys()]
            same.append(slow.summary.urgency == fast.summary.urgency)
    return (
        f"From 100 to 500 Hz the probability of a class moves by {np.mean(changes or [0]):.3f} on "
        f"average, and the urgency stays the same in {share(same)}."
    )


def chapman(analyse: Analyser, data_dir: Path) -> str:
    diagnoses, probabilities = [], []
    for name in listed_records(data_dir, "chapman"):
        result = interpretation_of(analyse(read_recording(data_dir, "chapman", name), None, None))
        header = (data_dir / "chapman" / f"{name}.hea").read_text()
        diagnoses.append(re.findall(r"\d+", re.findall(r"Dx:.*", header)[0]))
        probabilities.append(result.probabilities)
    rows = []
    for title, (snomed, codes) in _CHAPMAN.items():
        cases = [snomed in each for each in diagnoses]
        scores = [sum(each.get(code, 0) for code in codes.split()) for each in probabilities]
        auc = f"{roc_auc_score(cases, scores):.3f}" if 0 < sum(cases) < len(cases) else ""
        rows.append([title, codes, f"{sum(cases)} of {len(cases)}", auc])
    return table(["Diagnosis", "Codes added", "Cases", "AUC"], rows)


def intervals(analyse: Analyser, data_dir: Path, *, test: bool) -> str:
    records = [read_marked(data_dir, name) for name in split_records(data_dir, "ludb", test=test)]
    measured = [
        interpretation_of(analyse(each.recording, None, None)).measurements for each in records
    ]
    ours_ms = np.array([[m.pr_ms, m.qrs_ms, m.qt_ms] if m else [None] * 3 for m in measured], float)
    rows = [["Limits of IEC 60601-2-25", *_IEC_LIMITS_MS.values(), ""]]
    for title, rank in (("Fourth outermost lead", 3), ("Outermost lead", 0)):
        marked_ms = np.array([_marked_intervals_ms(each, rank) for each in records])
        errors_ms = [column[np.isfinite(column)] for column in (ours_ms - marked_ms).T]
        cells = [f"{each.mean():+.1f} ± {each.std():.1f} ({len(each)})" for each in errors_ms]
        rows.append([title, *cells, share((marked_ms[:, 1] >= 120).tolist())])
    return table(["Reference", *_IEC_LIMITS_MS, "Reference QRS of 120 ms or more"], rows)


def _marked_intervals_ms(record: MarkedRecord, rank: int) -> list[float]:
    """The median over the beats, of boundaries that `rank` leads lie beyond."""
    p_s, qrs_s, t_s = map(agreed, record.marks_s)
    p_onsets_s, onsets_s = (np.sort(each[:, :, 0])[:, rank] for each in (p_s, qrs_s))
    ends_s, t_ends_s = (-np.sort(-each[:, :, 2])[:, rank] for each in (qrs_s, t_s))

    def median_ms(starts_s: Doubles, stops_s: Doubles, longest_s: float) -> float:
        """From each start to the first stop after it."""
        spans_s = np.r_[stops_s, np.inf][np.searchsorted(stops_s, starts_s)] - starts_s
        spans_s = spans_s[spans_s < longest_s]
        return 1000 * float(np.median(spans_s)) if len(spans_s) else np.nan

    return [
        median_ms(p_onsets_s, onsets_s, 0.45),
        median_ms(onsets_s, ends_s, 0.3),
        median_ms(onsets_s, t_ends_s, 0.7),
    ]
