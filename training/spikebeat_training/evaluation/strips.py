"""Strips that have a diagnosis but no marked beats: does the analysis bear the diagnosis out?"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from spikebeat.result import Summary
from spikebeat.scoring.beats import Tally, percent
from spikebeat_training.corpus.strips import Strip, in_sinus_rhythm, ptbxl_strips
from spikebeat_training.evaluation.outcomes import Analyser
from spikebeat_training.records import read_recording

# By PTB-XL's code. One beat of its class is enough.
CODE_FOUND: dict[str, Callable[[Summary], bool]] = {
    "PVC": lambda summary: summary.counts["V"] > 0,
    "PAC": lambda summary: summary.counts["S"] > 0,
    "PACE": lambda summary: summary.counts["Q"] > 0,
    "AFIB": lambda summary: "atrial_fibrillation" in summary.episode_totals,
}
_ECTOPY = frozenset({"PAC", "PVC", "BIGU", "TRIGU", "PRC(S)"})
_SINUS_NAMES = {"SR": "sinus rhythm", "STACH": "sinus tachycardia", "SARRH": "sinus arrhythmia"}
_NOT_SINUS = frozenset({"PACE", "AFIB", "AFLT", "3AVB"})


def judge_twelve_leads(
    analyse: Analyser, data_dir: Path, fold: int, unseen: Callable[[Iterable[str]], list[str]]
) -> dict[Strip, Summary]:
    strips = {each.record: each for each in ptbxl_strips(data_dir, [fold])}
    return {
        strips[name]: analyse(read_recording(data_dir, "ptbxl", name)).summary
        for name in unseen(strips)
    }


def false_s_percent(read: Mapping[Strip, Summary]) -> dict[str, float]:
    """By kind of sinus rhythm: how many of the strips without ectopy get an S beat."""
    plain = [strip for strip in read if in_sinus_rhythm(strip) and not strip.codes & _ECTOPY]
    return {
        name: _percent(read[strip].counts["S"] > 0 for strip in plain if code in strip.codes)
        for code, name in _SINUS_NAMES.items()
    }


def called_sinus_percent(read: Mapping[Strip, Summary]) -> tuple[float, float]:
    """Of the paced, fibrillating, fluttering or fully blocked strips, and of the sinus strips."""
    return (
        _percent(read[strip].rhythm == "sinus" for strip in read if strip.codes & _NOT_SINUS),
        _percent(read[strip].rhythm == "sinus" for strip in read if in_sinus_rhythm(strip)),
    )


def _percent(verdicts: Iterable[bool]) -> float:
    counts = Counter(verdicts)
    return percent(counts[True], counts.total())


def score_codes(read: Mapping[Strip, Summary]) -> dict[str, Tally]:
    scores = {}
    for code, is_found in CODE_FOUND.items():
        cases = Counter((code in strip.codes, is_found(summary)) for strip, summary in read.items())
        scores[code] = Tally.of(cases[True, True], cases[True, False], cases[False, True])
    return scores
