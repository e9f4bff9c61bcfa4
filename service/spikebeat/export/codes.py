"""The codes of a report: Spikebeat's own, and LOINC's or SNOMED CT's where one fits."""

from functools import lru_cache
from typing import NamedTuple

from spikebeat.clinical.conclusion import INTERVAL_NAMES
from spikebeat.recording import LEADS
from spikebeat.result import findings
from spikebeat.result.beats import CLASS_NAMES
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.interpretation import STATEMENTS, Statement


class Code(NamedTuple):
    code: str
    display: str
    unit: str | None = None  # in UCUM
    loinc: tuple[str, str] | None = None  # its code and its name
    snomed: str | None = None


@lru_cache(256)
def term(name: str) -> Code:
    """A kind of episode, or any other name that says itself in words."""
    kind = EPISODE_KINDS.get(name)
    display = kind.name if kind else name.replace("_", " ").capitalize().replace("ecg", "ECG")
    return Code(name, display, snomed=kind.snomed if kind else None)


def statement(found: Statement) -> Code:
    """A possible one has no SNOMED CT code, which a receiver would file as a diagnosis."""
    kind = None if found.possible else STATEMENTS.get(found.code)
    return Code(found.code, found.text, snomed=kind.snomed if kind else None)


def code_named(name: str) -> Code:
    """An earlier release may have sent a code that has since been retired."""
    return CODES.get(name) or Code(name, name)


RHYTHMS = {key: Code(key, row.name, snomed=row.snomed) for key, row in findings.RHYTHMS.items()}
CORRECTED = Code("corrected", "Corrected by a reviewer")
PRESUMED_SINUS = Code("sinus", "Presumed sinus rhythm")  # SNOMED's term would claim P waves

_STATISTICS = (("min", "Minimum"), ("mean", "Mean"), ("max", "Maximum"))
_HOLTER = "18754-2", "Ambulatory cardiac rhythm monitor (Holter) study"
_BAZETT = "76635-2", "Q-T interval corrected based on Bazett formula"
_FRIDERICIA = "76634-5", "Q-T interval corrected based on Fridericia formula"
_VERBS = ("relabelled", "confirmed", "added", "removed")
_CODES = [
    *map(term, ("conclusion", "urgency", "indication", "model", "warning", "review", "leads")),
    *map(term, ("statement", "evidence", "certainty", "possible", "episode", "sustained")),
    *map(term, ("time_of_day", "day", "night")),
    Code("holter_study", "Holter study", loinc=_HOLTER),
    Code("ecg_study", "ECG study", loinc=("11524-6", "EKG study")),
    Code("automatic_conclusion", "Automatic conclusion, replaced by the reader's"),
    Code("rhythm", "Main rhythm"),
    Code("report_pdf", "Report as PDF"),
    Code("note", "Reviewer's note"),
    Code("correction_count", "Corrections"),
    Code("corrected_at", "Time of the last correction"),
    *(Code(f"{verb}_beats", f"Beats {verb} by a reviewer") for verb in _VERBS),
    Code("dismissed_episodes", "Episodes dismissed by a reviewer"),
    Code("marked_spans", "Spans marked unreadable by a reviewer"),
    Code("start_time", "Start of the recording"),
    Code("duration_s", "Duration", "s"),
    Code("analysable_s", "Analysable time", "s"),
    Code("start_s", "Start, from the start of the recording", "s"),
    Code("end_s", "End, from the start of the recording", "s"),
    Code("beat_count", "Beats"),
    *(Code(f"count_{c}", f"{name.capitalize()} beats") for c, name in CLASS_NAMES.items()),
    *(Code(f"burden_{c}", f"Share of {name} beats", "%") for c, name in CLASS_NAMES.items()),
    Code("heart_rate_min", "Minimum heart rate", "/min"),
    Code("heart_rate_max", "Maximum heart rate", "/min"),
    Code("heart_rate_mean", "Mean heart rate", "/min", ("8867-4", "Heart rate")),
    Code("heart_rate_min_time_s", "Time of the minimum heart rate", "s"),
    Code("heart_rate_max_time_s", "Time of the maximum heart rate", "s"),
    Code("heart_rate_bpm", "Mean heart rate in this stretch", "/min"),
    *(Code(f"sinus_rate_{key}", f"{name} sinus rate", "/min") for key, name in _STATISTICS),
    *(Code(f"af_rate_{key}", f"{name} rate in fibrillation", "/min") for key, name in _STATISTICS),
    Code("conversion_pause_count", "Pauses that end a fast atrial rhythm"),
    Code("interval_count", "Normal-to-normal intervals"),
    Code("mean_nn_ms", "Mean normal-to-normal interval", "ms"),
    Code("sdnn_ms", "SDNN", "ms"),
    Code("rmssd_ms", "RMSSD", "ms"),
    Code("pnn50_percent", "pNN50", "%"),
    Code("sdann_ms", "SDANN", "ms"),
    Code("triangular_index", "Triangular index", "1"),
    Code("lf_ms2", "Low-frequency power", "ms2"),
    Code("hf_ms2", "High-frequency power", "ms2"),
    Code("lf_hf_ratio", "Ratio of low- to high-frequency power", "1"),
    Code("pr_ms", "Median PR interval", "ms", ("8625-6", "P-R Interval")),
    Code("qrs_ms", "Median QRS duration", "ms", ("8633-0", "QRS duration")),
    Code("qt_ms", "Median QT interval", "ms", ("8634-8", "Q-T interval")),
    Code("qtc_bazett_ms", "Median QTc by Bazett", "ms", _BAZETT),
    Code("qtc_fridericia_ms", "Median QTc by Fridericia", "ms", _FRIDERICIA),
    Code("p_axis_deg", "P axis", "deg", ("8626-4", "P wave axis")),
    Code("qrs_axis_deg", "QRS axis", "deg", ("8632-2", "QRS axis")),
    Code("t_axis_deg", "T axis", "deg", ("8638-9", "T wave axis")),
    Code("sokolow_lyon_mv", "Sokolow-Lyon voltage", "mV"),
    Code("st_levels", "ST levels"),
    *(Code(f"st_{lead}_mv", f"ST level in {lead}", "mV") for lead in LEADS),
    Code("interpretation", "Interpretation of the twelve leads"),
    Code("comparison", "Change since the earlier ECG"),
    Code("interval_finding", "Median interval beyond its limit"),
    *(Code(code, name) for code, name in INTERVAL_NAMES.items()),
    Code("value_ms", "Median interval", "ms"),
    Code("limit_ms", "Limit", "ms"),
    Code("episode_total", "All episodes of one kind"),
    Code("episode_count", "Episodes"),
    Code("longest_s", "Longest episode", "s"),
    Code("fastest_bpm", "Heart rate of the fastest episode", "/min"),
    Code("fastest_start_s", "Start of the fastest episode", "s"),
    Code("sustained_count", "Sustained episodes"),
    Code("course", "Course of the episode"),
    Code("non_sustained", "Non-sustained"),
    Code("morphology", "Shape of the beats"),
    Code("st_shift_mv", "Largest shift of the ST level", "mV"),
    Code("qtc_ms", "Longest QTc by Fridericia", "ms"),
    Code("longest_pause_s", "Longest pause", "s"),
    Code("ventricular_morphologies", "Morphologies of the ventricular beats"),
    Code("burden_percent", "Share of the analysable time", "%"),
    Code("unreadable", "Unreadable span"),
    Code("hour", "Hour of the recording"),
    Code("atrial_fibrillation_s", "Time in atrial fibrillation", "s"),
]
CODES = {code.code: code for code in _CODES}
