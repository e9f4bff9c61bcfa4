"""Add the parts that `include` names to a result."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.models.delineator import Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.cycles import MIN_CYCLES, NO_CYCLES, fit_cycles, report_cycles
from spikebeat.morphology.variability import flag_features, measure_variability
from spikebeat.morphology.waves import (
    drop_p_waves,
    in_atrial_fibrillation,
    measure_waves,
    median_intervals,
)
from spikebeat.morphology.zones import Zoning, find_zones
from spikebeat.result import LABELS, Analysis, Beats, Label, Notice, OptionalPart
from spikebeat.result.variability import Cycles
from spikebeat.result.waves import WaveColumn

_HEIGHTS = [WaveColumn[f"{name}_MV"] for name in "PQRST"]
_DEFLECTIONS = [WaveColumn[f"{name}_PEAK_S"] for name in "QRS"]  # never given without a height
_WAVES_SHARE = 0.75  # of the progress, when the signal is read once more for the cycles

TOO_FEW_CYCLES = Notice(
    code="too_few_cycles",
    message=f"Fewer than {MIN_CYCLES} cycles of one class have all their waves, so there are no "
    "statistics of the cycle. Send a longer or cleaner recording.",
)


def add_parts(
    analysis: Analysis, context: Context, include: Collection[OptionalPart], delineator: Delineator
) -> Analysis:
    """All three parts rest on the waves, which are measured once."""
    beats, has_scale = analysis.beats, analysis.recording.has_scale
    share = _WAVES_SHARE if "cycles" in include else 1.0
    update: dict[str, object] = {
        "networks": analysis.networks | {"waves": delineator.artifact.info}
    }
    with context.meter.stage("waves"):
        waves, lead = measure_waves(analysis, context.part(0, share), delineator)
        # The flags must not depend on the episodes, so they see the P waves that are dropped next.
        features = flag_features(waves) if "variability" in include else None
        fibrillating = in_atrial_fibrillation(analysis)
        drop_p_waves(waves, fibrillating)
    if "waves" in include:
        medians = median_intervals(waves, beats.labels == "N", fibrillating, lead)
        update["beats"] = replace(
            beats, waves=waves if has_scale else _without(waves, _HEIGHTS + _DEFLECTIONS)
        )
        update["summary"] = analysis.summary.model_copy(update={"median_intervals": medians})
    if features:
        with context.meter.stage("variability"):
            update["variability"] = measure_variability(
                waves if has_scale else _without(waves, _HEIGHTS), features, beats.times_s, lead
            )
    if "cycles" in include:
        with context.meter.stage("cycles"):
            cycles = describe_cycles(context.part(share, 1), beats, waves)
        update["cycles"] = cycles if has_scale else cycles.model_copy(update={"leads": []})
        if cycles is NO_CYCLES:
            update["warnings"] = [*analysis.warnings, TOO_FEW_CYCLES]
    return analysis.model_copy(update=update)


def describe_cycles(context: Context, beats: Beats, waves: Floats) -> Cycles:
    label, zoning = usual_cycles(beats, waves)
    model = fit_cycles(context, zoning)
    return report_cycles(model, label) if model else NO_CYCLES


def _without(waves: Floats, columns: list[WaveColumn]) -> Floats:
    blanked = waves.copy()
    blanked[:, columns] = np.nan
    return blanked


def usual_cycles(beats: Beats, waves: Floats) -> tuple[Label, Zoning]:
    """The commonest class and its cycles. A mean over several classes would describe no beat."""
    label = LABELS[int(np.argmax([(beats.labels == each).sum() for each in LABELS]))]
    return label, find_zones(waves, beats.times_s, beats.labels == label)
