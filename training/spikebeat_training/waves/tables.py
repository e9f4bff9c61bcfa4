"""The tables of the delineator's card, in Markdown."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.morphology.variability import FlagThresholds
from spikebeat.result.waves import WaveColumn
from spikebeat.scoring.beats import Tally
from spikebeat_training.evaluation.tables import table
from spikebeat_training.rhythm.reference import ATRIAL_FIBRILLATION, SINUS
from spikebeat_training.waves.augmentation import DIETS
from spikebeat_training.waves.boundaries import POINT_NAMES, PointScore
from spikebeat_training.waves.flags import TASKS, score_flag
from spikebeat_training.waves.holter import HolterRecord

_HEADLINE_POINTS = ("P onset", "P end", "QRS onset", "QRS end", "T end")

Scores = dict[str, dict[str, PointScore]]  # by column, then by point


def wave_sensitivity(scores: dict[str, PointScore], wave: str) -> float:
    """That of the wave's worst point."""
    return min(each.score.sensitivity for name, each in scores.items() if name.split()[0] == wave)


def headline(columns: Scores) -> str:
    rows = [
        [f"{wave} sensitivity, %", *(f"{wave_sensitivity(s, wave):.1f}" for s in columns.values())]
        for wave in ("QRS", "T", "P")
    ]
    rows += [
        [f"{point}, error SD in ms", *(f"{s[point].sd_ms:.1f}" for s in columns.values())]
        for point in _HEADLINE_POINTS
    ]
    return table(["", *columns], rows)


def points(columns: Scores) -> str:
    def cell(result: PointScore) -> str:
        if len(result.errors_ms) < 2:
            return "none found"
        return f"{_pair(result.score)}; {result.errors_ms.mean():+.1f} ± {result.sd_ms:.1f}"

    first = next(iter(columns.values()))
    rows = [
        [name, _count(first[name].score), *(cell(scores[name]) for scores in columns.values())]
        for name in POINT_NAMES
    ]
    return table(["Point", "Marks", *columns], rows)


def p_waves(records: Sequence[HolterRecord]) -> str:
    symbols = np.concatenate([record.symbols for record in records])
    rhythms = np.concatenate([record.rhythms for record in records])
    found = np.isfinite(np.concatenate([record.waves for record in records]))
    conducted = np.isin(symbols, ["N", "L", "R"])
    groups = {
        "Conducted, in sinus rhythm": conducted & (rhythms == SINUS),
        "Conducted, in atrial fibrillation": conducted & (rhythms == ATRIAL_FIBRILLATION),
        "Ventricular": symbols == "V",
    }
    columns = [WaveColumn.P_PEAK_S, WaveColumn.QRS_PEAK_S, WaveColumn.T_PEAK_S]
    rows = [
        [title, f"{beats.sum():,}", *(f"{100 * s:.1f}" for s in found[beats][:, columns].mean(0))]
        for title, beats in groups.items()
    ]
    return table(["Beats", "Count", "With P, %", "With QRS, %", "With T, %"], rows)


def flags(sides: dict[str, list[HolterRecord]]) -> str:
    rows = []
    for title, task in TASKS.items():
        scores = [score_flag(records, task, FlagThresholds()) for records in sides.values()]
        rows.append([title, *(cell for score in scores for cell in (_count(score), _pair(score)))])
    return table(["Flag", *(f"{s} {what}" for s in sides for what in ("beats", "Se / +P"))], rows)


def thresholds(best: FlagThresholds) -> str:
    rows = [
        [f"`{name}`", f"{served:g}", f"{getattr(best, name):g}"]
        for name, served in asdict(FlagThresholds()).items()
    ]
    return table(["Threshold", "Served", "Best on DS1 in this run"], rows)


def augmentation(results: dict[str, Doubles]) -> str:
    rows = []
    for title, scores in results.items():
        gains = scores[:, 1] - scores[:, 0]
        gain = f"{gains.mean():+.1f} ({gains.min():+.1f} to {gains.max():+.1f})"
        rows.append([title, *(f"{mean:.1f}" for mean in scores.mean(axis=0)), gain])
    return table(["Task and real data", *DIETS, "Gain from adding (range)"], rows)


def _pair(score: Tally) -> str:
    return f"{score.sensitivity:.1f} / {score.predictivity:.1f}"


def _count(score: Tally) -> str:
    return f"{score.detected + score.missed:,}"
