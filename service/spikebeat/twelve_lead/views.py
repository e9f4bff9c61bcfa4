"""What the page and the report show beside an interpretation."""

from datetime import datetime

import numpy as np

from spikebeat.models import load_model
from spikebeat.recording import LEADS, ReadableRecording
from spikebeat.result import Analysis
from spikebeat.result.findings import RHYTHMS, in_sentence
from spikebeat.result.interpretation import Comparison, Measurements, MedianBeats
from spikebeat.twelve_lead.network import load_interpreter
from spikebeat.twelve_lead.strip import read_strip

# Each measurement's name and unit, and the least change that is more than two ECGs differ anyway.
_CHANGES = {
    "heart_rate_bpm": ("Heart rate", " a minute", 20),
    "pr_ms": ("PR", " ms", 30),
    "qrs_ms": ("QRS", " ms", 20),
    "qtc_fridericia_ms": ("QTc", " ms", 40),
    "qrs_axis_deg": ("QRS axis", "°", 40),
}
_ST_CHANGE_MV = 0.1
_SUMMARIES = ("normal_ecg", "abnormal_ecg", "st_hidden")  # they follow from the other statements


def median_beats(recording: ReadableRecording, analysis: Analysis) -> MedianBeats | None:
    """The median beats behind `analysis.interpretation`, with the reservoir's spikes."""
    if (result := analysis.interpretation) is None or result.measurements is None:
        return None
    beats = analysis.beats.between(result.start_s, result.end_s)
    if (strip := read_strip(recording, beats, load_model().waves)) is None:
        return None
    beat, model = strip.beat, load_interpreter()
    qrs_ms = 1000 * beat.window.samples_before / beat.window.rate_hz
    steps_ms = qrs_ms + np.array(model.parameters.coding.steps_ms)
    (fired,) = model.reservoir.simulate(model.spikes(strip), np.arange(len(steps_ms))).counts
    steps, neurons = np.nonzero(fired * bool(result.probabilities))
    leads_mv = beat.signals_mv.astype(np.float64).round(3)
    return MedianBeats.model_validate(
        {
            "sampling_rate_hz": beat.window.rate_hz,
            "leads": {lead: leads_mv[row] for row, lead in enumerate(LEADS) if beat.readable[row]},
            "marks_ms": {
                name.removesuffix("_s"): round(qrs_ms + 1000 * at_s)
                for name, at_s in strip.marks._asdict().items()
                if np.isfinite(at_s) and (result.measurements.pr_ms or not name.startswith("p_"))
            },
            "neuron_count": fired.shape[1],
            "spike_neurons": neurons.tolist(),
            "spike_times_ms": steps_ms[steps].tolist(),
        }
    )


def compare(
    earlier: Analysis,
    later: Analysis,
    *,
    job_id: str | None = None,
    recorded_at: datetime | None = None,
) -> Comparison | None:
    """What has changed between two ECGs of one patient. None unless both have twelve leads."""
    then, now = earlier.interpretation, later.interpretation
    if then is None or now is None:
        return None
    # A statement that was withheld is neither new nor gone.
    old, new = (
        {(each.code, each.text.lower().removeprefix("possible ")): each for each in side.statements}
        for side in (then, now)
    )
    # An ST elevation that was in doubt and is now critical is new, and has not gone.
    changes = [
        f"New: {in_sentence(each.text)}."
        for key, each in new.items()
        if key not in old or (each.urgency == "critical" and old[key].urgency != "critical")
        if each.code not in _SUMMARIES and not then.withheld
    ]
    changes += [
        f"No longer: {in_sentence(each.text)}."
        for key, each in old.items()
        if key not in new and each.code not in _SUMMARIES and not now.withheld
    ]
    before, after = earlier.summary.rhythm, later.summary.rhythm
    if before and after and before != after:
        changes.append(f"{RHYTHMS[after].name} has replaced {RHYTHMS[before].name.lower()}.")
    if then.measurements and now.measurements:
        changes += _measured_changes(then.measurements, now.measurements)
    if then.withheld or now.withheld:
        changes.append("The statements cannot be compared, since one ECG was not interpreted.")
    return Comparison(
        job_id=job_id,
        recorded_at=recorded_at or earlier.recording.start_time,
        changes=changes or ["No significant change."],
        measurements=then.measurements,
    )


def _measured_changes(then: Measurements, now: Measurements) -> list[str]:
    changes = []
    for words, sign in (("risen", 1), ("fallen", -1)):
        moved = [
            lead
            for lead, level_mv in now.st_mv.items()
            if sign * (level_mv - then.st_mv.get(lead, np.nan)) >= _ST_CHANGE_MV
        ]
        if len(moved) > 1:
            changes.append(f"ST has {words} by {_ST_CHANGE_MV} mV or more in {', '.join(moved)}.")
    for field, (name, unit, least) in _CHANGES.items():
        old, new = getattr(then, field), getattr(now, field)
        # An axis goes round: from 170 to -170 is no large change.
        if None not in (old, new) and least <= abs(new - old) <= (
            360 - least if unit == "°" else np.inf
        ):
            changes.append(f"{name} has gone from {old:.0f} to {new:.0f}{unit}.")
    return changes
