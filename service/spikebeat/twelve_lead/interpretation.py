"""Interpret a 12-lead ECG, or say why that cannot be done."""

from dataclasses import replace

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.clinical.spans import covered_s, episode_spans_s, spans_of
from spikebeat.models.delineator import Delineator
from spikebeat.recording import INDEPENDENT_LEADS, ReadableRecording, Sex
from spikebeat.result import Analysis, Beats
from spikebeat.result.findings import Trait, kinds_with
from spikebeat.result.interpretation import (
    Interpretation,
    Measurements,
    Statement,
    Withheld,
    WithheldReason,
)
from spikebeat.twelve_lead import network
from spikebeat.twelve_lead.leads import (
    arms_look_swapped,
    disagreeing_leads,
    find_leads,
    were_recorded_in_turn,
    with_arms_swapped,
    with_right_arm_and_left_leg_swapped,
)
from spikebeat.twelve_lead.statements import (
    OF_P_WAVES,
    RIGHT_AXIS_DEG,
    WIDE_QRS_MS,
    WITHOUT_PR,
    Evidence,
    make_statements,
    st_elevation,
)
from spikebeat.twelve_lead.strip import Strip, cleanest_strip, measure

ADULT_YEARS = 18
_MAX_QRS_MV = 10.0  # beyond the most hypertrophied heart
_MIN_QRS_MV = 0.3  # in the tallest lead, from peak to trough
# The change of electrodes that turns a lead over. Each is its own cure.
_SWAPS = {"I": with_arms_swapped, "II": with_right_arm_and_left_leg_swapped}
_AGAINST_II_DEG = (-180, -50)  # axes that point well away from lead II
_CAUSES: dict[WithheldReason, str] = {
    "child": "the criteria are those of adults. Have it read against the limits for the age.",
    "unknown_scale": "its voltages are unknown or not plausible. Give the units and the gain.",
    "leads_in_turn": "its leads were recorded one after another. Send 10 s of all leads at once.",
    "unreadable_leads": "{} cannot be read. Check the electrodes, and record again.",
    "misplaced_leads": "{}. Check the electrodes and the leads' names and gains.",
    "no_conducted_beats": "the beats are too few, or come from the ventricles. Record again "
    "once the rhythm allows it.",
}


def interpret(
    recording: ReadableRecording,
    analysis: Analysis,
    delineator: Delineator,
    *,
    age_years: float | None = None,
    sex: Sex | None = None,
    interpreter: network.Interpreter | None = None,
) -> Analysis:
    """Add `interpretation` to the reading of the rhythm. The recording must have twelve leads."""
    interpreter = interpreter or network.load_interpreter()
    start_s, end_s, strip = cleanest_strip(recording, analysis, delineator)
    result = Interpretation(
        urgency="inconclusive",
        statements=[],
        measurements=measure(strip) if strip else None,
        classes={},
        probabilities={},
        start_s=start_s,
        end_s=end_s,
        beat_count=strip.beat.beat_count if strip else 0,
    )
    withheld = _fault(recording, analysis, result, strip)
    found: dict[str, object] = {}
    if strip and result.measurements:
        evidence = Evidence(strip, result.measurements, _rhythm(analysis, result), age_years, sex)
        if withheld:
            found = _without_network(evidence, withheld)
        else:
            found = _by_network(evidence, analysis.beats.between(start_s, end_s), interpreter)
    update = {
        "interpretation": result.model_copy(update=found | {"withheld": withheld}),
        "networks": analysis.networks
        | {"waves": delineator.artifact.info, network.KIND: interpreter.artifact.info},
    }
    return revise(analysis.model_copy(update=update), age_years)


def revise(analysis: Analysis, age_years: float | None = None) -> Analysis:
    """Take back what the rhythm or the age rules out. A correction may have changed either."""
    if (result := analysis.interpretation) is None:
        return analysis
    statements, measured, withheld = result.statements, result.measurements, result.withheld
    if not WITHOUT_PR.isdisjoint(_rhythm(analysis, result)):
        statements = [each for each in statements if each.code not in OF_P_WAVES]
        measured = measured and measured.model_copy(update={"pr_ms": None, "p_axis_deg": None})
    if not withheld and _fills_half(spans_of(analysis.unreadable), result):
        statements = [each for each in statements if each.urgency == "critical"]
        withheld = _withheld("unreadable_leads", "most of it")
    if _fills_half(episode_spans_s(analysis.episodes, *kinds_with(Trait.VENTRICULAR)), result):
        statements, withheld = [], _withheld("no_conducted_beats")
    if age_years is not None and age_years < ADULT_YEARS:
        statements = [each for each in statements if each.code == "arm_leads_reversed"]
        withheld = _withheld("child")
        result = result.model_copy(update={"probabilities": {}, "classes": {}})
    result = result.model_copy(update={"measurements": measured, "withheld": withheld})
    return analysis.model_copy(update={"interpretation": result.stating(statements)})


def _fills_half(spans_s: Doubles, result: Interpretation) -> bool:
    (inside_s,) = covered_s(spans_s, np.array([[result.start_s, result.end_s]]))
    return bool(inside_s > (result.end_s - result.start_s) / 2)


def _by_network(evidence: Evidence, beats: Beats, model: network.Interpreter) -> dict[str, object]:
    context = [
        *network.patient_inputs(evidence.age_years, evidence.sex),
        *network.label_inputs(beats, evidence.rhythm),
        *network.measured_inputs(evidence.strip, evidence.measured, beats),
    ]
    parameters = model.parameters
    outputs = model.predict(evidence.strip, np.array(context, dtype=np.float32))
    return {
        "statements": make_statements(evidence, outputs, parameters),
        "classes": {name: outputs[f"class {name}"] for name in network.CLASSES},
        "probabilities": {code: outputs[code] for code in parameters.codes},
    }


def _without_network(evidence: Evidence, withheld: Withheld) -> dict[str, object]:
    """An ST elevation must not be lost because another lead is loose or in the wrong place."""
    statements: list[Statement | None] = []
    measured = evidence.measured
    if withheld.reason == "unknown_scale":
        return {"measurements": measured.model_copy(update={"st_mv": {}, "sokolow_lyon_mv": None})}
    if withheld.reason == "leads_in_turn":
        return {"measurements": None}
    if lead := _inverted_lead(evidence.strip, measured):
        if lead == "I":
            words = {"evidence": "lead I is inverted against V6"}
            statements.append(Statement.of("arm_leads_reversed").model_copy(update=words))
        beat = evidence.strip.beat
        beat = replace(beat, signals_mv=_SWAPS[lead](beat.signals_mv))
        strip = replace(evidence.strip, beat=beat)
        evidence = replace(evidence, strip=strip, measured=measure(strip))
    if "paced_rhythm" not in evidence.rhythm:
        statements.insert(0, st_elevation(evidence, is_doubtful=True))
    return {"statements": list(filter(None, statements))}


def _fault(
    recording: ReadableRecording, analysis: Analysis, result: Interpretation, strip: Strip | None
) -> Withheld | None:
    """What in the signal keeps the network from reading it."""
    rows, rate_hz = find_leads(recording.leads), recording.sampling_rate_hz
    signals_mv = recording.excerpt_mv(
        round(result.start_s * rate_hz), round(result.end_s * rate_hz)
    )
    if not analysis.recording.has_scale:
        return _withheld("unknown_scale")
    if were_recorded_in_turn(signals_mv[[rows[lead] for lead in INDEPENDENT_LEADS]], rate_hz):
        return _withheld("leads_in_turn")
    if strip is None:
        if analysis.unreadable:
            return _withheld("unreadable_leads", "the leads")
        return _withheld("no_conducted_beats")
    heights_mv = np.abs(strip.qrs_mv[strip.beat.readable])
    if not _MIN_QRS_MV < heights_mv.max() < _MAX_QRS_MV:
        return _withheld("unknown_scale")
    # The median of a lead of noise can look like a small QRS.
    noisy = {(w.lead or "").casefold() for w in analysis.warnings if w.code == "lead_unreadable"}
    lost = noisy | {lead.casefold() for lead in strip.unreadable_leads}
    if names := [lead for lead in INDEPENDENT_LEADS if lead.casefold() in lost]:
        return _withheld("unreadable_leads", ", ".join(names))
    if result.measurements and (lead := _inverted_lead(strip, result.measurements)):
        return _withheld("misplaced_leads", f"lead {lead} is upside down")
    if others := disagreeing_leads(signals_mv, rows):
        return _withheld("misplaced_leads", f"I and II do not add up to {', '.join(others)}")
    return None


def _inverted_lead(strip: Strip, measured: Measurements) -> str | None:
    """Pacing, blocks and infarcts turn a QRS over too, so the other waves must agree."""
    axes_deg = measured.p_axis_deg, measured.qrs_axis_deg, measured.t_axis_deg
    if all(_AGAINST_II_DEG[0] <= (each or 0) <= _AGAINST_II_DEG[1] for each in axes_deg):
        return "II"
    if measured.p_axis_deg is not None:
        is_rightward = abs(measured.p_axis_deg) > RIGHT_AXIS_DEG
    else:
        is_narrow = (measured.qrs_ms or 0) < WIDE_QRS_MS
        is_rightward = is_narrow and abs(measured.qrs_axis_deg or 0) > RIGHT_AXIS_DEG
    window, signals_mv = strip.beat.window, strip.beat.signals_mv
    if is_rightward and arms_look_swapped(signals_mv, window.samples_before, window.rate_hz):
        return "I"
    return None


def _rhythm(analysis: Analysis, result: Interpretation) -> set[str]:
    """The kinds of episodes in the stretch, and a main rhythm that no episode marks."""
    kinds = {
        episode.kind
        for episode in analysis.episodes
        if episode.start_s < result.end_s and episode.end_s > result.start_s
    }
    return kinds | {analysis.summary.rhythm or ""} & {"undetermined", "inconclusive"}


def _withheld(reason: WithheldReason, detail: str = "") -> Withheld:
    cause = _CAUSES[reason].format(detail)
    return Withheld(reason=reason, message=f"The 12-lead ECG was not interpreted: {cause}")
