"""From probabilities and measurements to statements that agree with each other."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from spikebeat.arrays import Mask
from spikebeat.clinical.intervals import USUAL_QRS_MS, long_qtc_limit_ms
from spikebeat.recording import LEADS, Sex
from spikebeat.result.findings import Trait, in_sentence, kinds_with
from spikebeat.result.interpretation import STATEMENTS, Measurements, Statement
from spikebeat.twelve_lead.network import InterpreterParameters
from spikebeat.twelve_lead.strip import Strip

# Each pair of leads that lie side by side, and the wall that it faces.
_CONTIGUOUS = {
    **dict.fromkeys([("V1", "V2"), ("V2", "V3"), ("V3", "V4")], "anterior"),
    **dict.fromkeys([("II", "aVF"), ("aVF", "III")], "inferior"),
    **dict.fromkeys([("V4", "V5"), ("V5", "V6"), ("I", "aVL")], "lateral"),
}
# At the J point, by the Fourth Universal Definition of Myocardial Infarction.
_ELEVATION_MV = 0.1
_V2_V3_ELEVATION_MV = {"women": 0.15, "men": 0.2, "men under 40": 0.25}
_BORDERLINE_MV = 0.02  # over the limit: a healthy ST segment rises so much while it is measured
_DEPRESSION_MV = 0.1  # the guidelines' 0.05 is within the noise, and left to the network
# After a wide or tall QRS the ST segment moves the other way, by up to this share of its depth.
_DISCORDANT_SHARE = 0.25
WIDE_QRS_MS, _LONG_PR_MS, _SHORT_PR_MS = 120, 200, 120
_MARGIN = 15  # ms or degrees: nearer to its limit, a measurement may be on either side
_MAX_QT_RATE_BPM = 120  # above it the T wave runs into the next P wave
_EXTREME_AXIS_DEG, _LEFT_AXIS_DEG, RIGHT_AXIS_DEG = -90, -30, 100
_LOST_R_MV = 0.3
_LOW_LIMB_MV, _LOW_CHEST_MV = 0.5, 1.0  # from peak to trough, in every such lead
_LIKELY = 0.5  # a probability

# The range of the measurement that bears out a learned statement.
_NEEDS = {
    "left_bundle_branch_block": ("qrs_ms", WIDE_QRS_MS, np.inf),
    "right_bundle_branch_block": ("qrs_ms", WIDE_QRS_MS, np.inf),
    "incomplete_right_bundle_branch_block": ("qrs_ms", 0, WIDE_QRS_MS - 1),
    "conduction_delay": ("qrs_ms", USUAL_QRS_MS + 1, np.inf),
    "ventricular_pacing": ("qrs_ms", USUAL_QRS_MS + 1, np.inf),
    "pre_excitation": ("qrs_ms", USUAL_QRS_MS + 1, np.inf),
    "first_degree_av_block": ("pr_ms", _LONG_PR_MS + 1, np.inf),
    "left_anterior_fascicular_block": ("qrs_axis_deg", -120, _LEFT_AXIS_DEG - 1),
    "left_posterior_fascicular_block": ("qrs_axis_deg", 90, 210),
}
_OF_ANOTHER_WIDTH = {
    "left_bundle_branch_block": "conduction_delay",
    "right_bundle_branch_block": "incomplete_right_bundle_branch_block",
    "incomplete_right_bundle_branch_block": "right_bundle_branch_block",
}
# Main rhythms and episodes in which no P wave belongs to each QRS.
WITHOUT_PR = {*kinds_with(Trait.NO_PR), "undetermined", "inconclusive"}
OF_P_WAVES = {
    *("first_degree_av_block", "short_pr", "left_atrial_enlargement", "right_atrial_enlargement")
}
# Each gives the QRS its shape, so only the likeliest of them stands.
_CONDUCTION = (
    *("ventricular_pacing", "pre_excitation", "left_bundle_branch_block"),
    *("right_bundle_branch_block", "incomplete_right_bundle_branch_block", "conduction_delay"),
)
_HIDING_ST = {
    "ventricular_pacing": "pacing",
    "pre_excitation": "ventricular pre-excitation (WPW pattern)",
    "left_bundle_branch_block": "left bundle branch block",
}
_SHAPE = (
    *("anterior_infarction", "inferior_infarction", "lateral_infarction", "ischaemia"),
    *("st_depression", "st_t_abnormality", "left_ventricular_hypertrophy"),
    *("right_ventricular_hypertrophy", "left_anterior_fascicular_block"),
    "left_posterior_fascicular_block",
)
_AXES = ("left_axis_deviation", "right_axis_deviation")
# What a statement explains or hides. One that is only possible hides no certain one.
_HIDES = {
    "ventricular_pacing": (*_SHAPE, *_AXES, *OF_P_WAVES, "long_qt"),
    "pre_excitation": (*_SHAPE, *_AXES, "short_pr", "first_degree_av_block"),
    "left_bundle_branch_block": _SHAPE,
    "st_elevation": ("st_t_abnormality",),
    "ischaemia": ("st_t_abnormality", "st_depression"),
    "st_depression": ("st_t_abnormality",),
    "left_anterior_fascicular_block": ("left_axis_deviation",),
    "left_posterior_fascicular_block": ("right_axis_deviation",),
    "left_ventricular_hypertrophy": ("low_voltage",),
}


@dataclass(frozen=True)
class Evidence:
    strip: Strip
    measured: Measurements
    rhythm: Collection[str]  # the main rhythm, and the kinds of episodes in the strip
    age_years: float | None
    sex: Sex | None

    @property
    def has_flutter_waves(self) -> bool:
        """They move the ST segment and hide the end of T."""
        return any(kind in self.rhythm for kind in kinds_with(Trait.FLUTTER_WAVES))


def make_statements(
    evidence: Evidence, probabilities: Mapping[str, float], parameters: InterpreterParameters
) -> list[Statement]:
    """Of an ECG that the network has read. There is always at least one."""
    found = {each.code: each for each in _measured(evidence, probabilities)}
    # Where two learned statements come to the same, the surer one stands.
    learned = _learned(evidence, probabilities, parameters)
    found |= {each.code: each for each in sorted(learned, key=lambda each: not each.possible)}
    rivals = [found.pop(code) for code in _CONDUCTION if code in found]
    if "paced_rhythm" in evidence.rhythm and (evidence.measured.qrs_ms or 0) >= WIDE_QRS_MS:
        rivals = [_state("ventricular_pacing", _qrs(evidence.measured))]
    hiding = None  # what hides the ST segment
    if likeliest := max(rivals, key=lambda each: each.probability or 0, default=None):
        found[likeliest.code] = likeliest
        hiding = None if likeliest.possible else _HIDING_ST.get(likeliest.code)
    elevation = st_elevation(
        evidence,
        is_secondary=bool(hiding) or "left_ventricular_hypertrophy" in found,
        is_doubtful=bool(hiding),
        may_be_benign=probabilities["class MI"] < _LIKELY,
    )
    # Under pacing even the discordant limit gives a false alarm in one ECG of four.
    if elevation and hiding != "pacing" and (elevation.urgency == "critical" or not hiding):
        found["st_elevation"] = elevation
    elif hiding:
        found["st_hidden"] = _state("st_hidden", f"{hiding} hides it")
    hidden = {
        other
        for code, each in found.items()
        for other in _HIDES.get(code, ())
        if other in found and each.possible <= found[other].possible
    }
    if not WITHOUT_PR.isdisjoint(evidence.rhythm):
        hidden |= OF_P_WAVES
    if statements := [found[code] for code in STATEMENTS if code in found and code not in hidden]:
        return statements
    if probabilities["class NORM"] >= parameters.normal_from:
        return [_state("normal_ecg", None, probability=probabilities["class NORM"])]
    words = "no single finding is likely, but the ECG is not clearly normal"
    return [_state("abnormal_ecg", words, possible=True, name="Abnormality of the waveforms")]


def st_elevation(
    evidence: Evidence,
    *,
    is_secondary: bool = False,
    is_doubtful: bool = False,
    may_be_benign: bool = False,
) -> Statement | None:
    """In two contiguous leads. It needs no network, and only the leads that can be read."""
    measured = evidence.measured
    if (measured.qrs_ms or 0) >= WIDE_QRS_MS + _MARGIN:
        is_secondary = is_doubtful = True
    is_young = evidence.age_years is not None and evidence.age_years < 40
    group = "women" if evidence.sex == "female" else "men under 40" if is_young else "men"
    limits_mv = dict.fromkeys(LEADS, _ELEVATION_MV)
    limits_mv["V2"] = limits_mv["V3"] = _V2_V3_ELEVATION_MV[group]
    excess_mv = {lead: level_mv - limits_mv[lead] for lead, level_mv in measured.st_mv.items()}
    if not (pairs := _pairs_among([lead for lead, mv in excess_mv.items() if mv >= 0])):
        return None
    doubt = None
    if is_secondary:
        depths_mv = [-mv.min() * (mv.sum() < 0) for mv in evidence.strip.qrs_mv]
        beyond = [
            lead
            for lead, depth_mv in zip(LEADS, depths_mv, strict=True)
            if excess_mv.get(lead, -1) >= 0 and measured.st_mv[lead] >= _DISCORDANT_SHARE * depth_mv
        ]
        doubt = None if _pairs_among(beyond) else "the deep QRS may explain it"
        pairs = _pairs_among(beyond) or pairs
    is_clear = _pairs_among([lead for lead, mv in excess_mv.items() if mv >= _BORDERLINE_MV])
    if may_be_benign and not is_clear:
        doubt = "borderline"
    walls = list(dict.fromkeys(_CONTIGUOUS[pair] for pair in pairs))
    walls_text = " and ".join(filter(None, [", ".join(walls[:-1]), walls[-1]]))
    name, levels = f"{walls_text.capitalize()} ST elevation", _levels(measured, pairs)
    if doubt:
        words = f"{levels}; {doubt}, so judge it by the symptoms and an earlier ECG"
        doubtful = _state("st_elevation", words, possible=True, name=name)
        return doubtful.model_copy(update={"urgency": "abnormal"})
    words = f"{levels}; acute infarction until ruled out"
    return _state(
        "st_elevation", words, possible=is_doubtful or evidence.has_flutter_waves, name=name
    )


def _learned(
    evidence: Evidence, probabilities: Mapping[str, float], parameters: InterpreterParameters
) -> Iterator[Statement]:
    """What the measurements do not bear out is a step less sure. What they refute is not said."""
    for code, certain_from in zip(parameters.statements, parameters.certain_from, strict=True):
        if (probability := probabilities[code]) < parameters.possible_from:
            continue
        miss, is_likely = _miss(code, evidence.measured), probability >= certain_from
        if miss == 0 or (is_likely and miss <= _MARGIN):
            stated, possible = code, miss > 0 or not is_likely
        elif is_likely and code in _OF_ANOTHER_WIDTH:
            stated, possible = _OF_ANOTHER_WIDTH[code], True
        else:
            continue
        words = _support(stated, evidence)
        if words and stated == code and miss > 0:
            words += ", which is just outside the definition"
        words = words or f"a probability of {probability:.2f} by its shape"
        yield _state(stated, words, possible=possible, probability=probability)


def _miss(code: str, measured: Measurements) -> float:
    """How far the measurement is from what the statement needs, in ms or degrees."""
    if code not in _NEEDS:
        return 0
    field, low, high = _NEEDS[code]
    if (value := getattr(measured, field)) is None:
        return _MARGIN
    if field == "qrs_axis_deg" and value < low - _MARGIN:
        value += 360
    return float(max(low - value, value - high, 0))


def _support(code: str, evidence: Evidence) -> str | None:
    """The measurements that bear on a learned statement."""
    measured, strip = evidence.measured, evidence.strip
    pr = f"PR {measured.pr_ms:.0f} ms" if measured.pr_ms else None
    if code in _CONDUCTION:
        return ", ".join(filter(None, [pr if code == "pre_excitation" else None, _qrs(measured)]))
    match code:
        case "left_anterior_fascicular_block" | "left_posterior_fascicular_block":
            axis_deg = measured.qrs_axis_deg
            return None if axis_deg is None else f"QRS axis {axis_deg:.0f}°"
        case "right_ventricular_hypertrophy":
            return f"R in V1 {strip.qrs_mv[LEADS.index('V1')].max():.1f} mV"
        case "first_degree_av_block":
            return pr
        case "left_ventricular_hypertrophy":
            return f"S in V1 plus R in V5 or V6 {measured.sokolow_lyon_mv:.1f} mV"
        case "left_atrial_enlargement" | "right_atrial_enlargement":
            return _p_wave(strip)
        case "ischaemia" | "st_t_abnormality":
            return _repolarisation(evidence)
    return _q_waves(code, evidence)


def _measured(evidence: Evidence, probabilities: Mapping[str, float]) -> Iterator[Statement]:
    measured = evidence.measured
    qrs_ms, pr_ms, axis_deg = measured.qrs_ms or 0, measured.pr_ms, measured.qrs_axis_deg
    if pairs := _pairs_among([k for k, mv in measured.st_mv.items() if mv <= -_DEPRESSION_MV]):
        words = _levels(measured, pairs) + _posterior_advice(measured)
        is_secondary = qrs_ms >= WIDE_QRS_MS or evidence.has_flutter_waves
        yield _state("st_depression", words, possible=is_secondary)
    qtc_ms, is_fast = measured.qtc_fridericia_ms or 0, 60 / evidence.strip.rr_s > _MAX_QT_RATE_BPM
    if (
        qtc_ms > long_qtc_limit_ms(qrs_ms, WIDE_QRS_MS)
        and not is_fast
        and not evidence.has_flutter_waves
    ):
        words = f"QTc {qtc_ms:.0f} ms by Fridericia"
        yield _state("long_qt", words, possible=probabilities["LNGQT"] < _LIKELY)
    if qrs_ms >= WIDE_QRS_MS + _MARGIN / 2:
        yield _state("conduction_delay", _qrs(measured), possible=True)
    if pr_ms and pr_ms > _LONG_PR_MS + _MARGIN / 2:
        yield _state("first_degree_av_block", f"PR {pr_ms:.0f} ms", possible=True)
    if pr_ms and pr_ms < _SHORT_PR_MS - _MARGIN / 2:
        yield _state("short_pr", f"PR {pr_ms:.0f} ms", possible=pr_ms > _SHORT_PR_MS - _MARGIN)
    if axis_deg is not None and not _LEFT_AXIS_DEG <= axis_deg <= RIGHT_AXIS_DEG:
        code = _AXES[not -135 < axis_deg < 0]
        name = "Extreme axis deviation" if axis_deg < _EXTREME_AXIS_DEG else None
        yield _state(code, f"QRS axis {axis_deg:.0f}°", name=name)
    limb_mv, chest_mv = np.ptp(evidence.strip.qrs_mv, axis=1).reshape(2, -1).max(axis=1)
    if limb_mv < _LOW_LIMB_MV or chest_mv < _LOW_CHEST_MV:
        words = f"at most {limb_mv:.2f} mV in the limb leads and {chest_mv:.2f} in the chest leads"
        yield _state("low_voltage", words, possible=True)  # a recorder's filter lowers it too


def _q_waves(code: str, evidence: Evidence) -> str | None:
    """The leads of the territory whose first 40 ms point down, or else whose R wave is lost."""
    leads = {"anterior": "V1 V2 V3 V4", "inferior": "II III aVF", "lateral": "I aVL V5 V6"}
    chosen = np.isin(LEADS, leads[code.partition("_")[0]].split())
    strip, onset_s = evidence.strip, evidence.strip.marks.qrs_onset_s
    early_mv = strip.beat.between(onset_s, onset_s + 0.04)
    first = (np.abs(early_mv) >= 0.04).argmax(axis=1)
    has_q = chosen & (early_mv[np.arange(len(LEADS)), first] < 0) & (early_mv.min(axis=1) <= -0.1)
    if has_q.any():
        return f"Q wave in {_leads_where(has_q)}"
    has_low_r = chosen & (strip.qrs_mv.max(axis=1) < _LOST_R_MV) & (np.array(LEADS) != "V1")
    return f"R under {_LOST_R_MV} mV in {_leads_where(has_low_r)}" if has_low_r.any() else None


def _repolarisation(evidence: Evidence) -> str | None:
    """In the leads whose T wave is upright in health."""
    marks, upright = evidence.strip.marks, ~np.isin(LEADS, ["III", "aVR", "aVL", "V1"])
    levels_mv = np.array([evidence.measured.st_mv[lead] for lead in LEADS])
    signs = {"ST depression": upright & (levels_mv <= -_DEPRESSION_MV / 2)}
    if np.isfinite(marks.t_end_s):
        t_mv = evidence.strip.beat.between((marks.qrs_end_s + marks.t_end_s) / 2, marks.t_end_s)
        signs["inverted T"] = upright & (t_mv.min(axis=1) <= -0.1)
        signs["flat T"] = upright & (np.abs(t_mv).max(axis=1) < 0.1)
    parts = [f"{sign} in {_leads_where(at)}" for sign, at in signs.items() if at.any()]
    return "; ".join(parts) + _posterior_advice(evidence.measured) or None


def _posterior_advice(measured: Measurements) -> str:
    """A posterior infarction shows in the standard leads only as its mirror image."""
    is_low = max(measured.st_mv["V2"], measured.st_mv["V3"]) <= -_DEPRESSION_MV
    is_narrow = (measured.qrs_ms or 0) < WIDE_QRS_MS
    return "; V7 to V9 would show a posterior infarction" * (is_low and is_narrow)


def _p_wave(strip: Strip) -> str | None:
    start_s, end_s = strip.marks[:2]
    if np.isnan(start_s):
        return None
    height_mv = np.ptp(strip.beat.between(start_s, end_s)[LEADS.index("II")])
    return f"P wave {1000 * (end_s - start_s):.0f} ms, {height_mv:.2f} mV in II"


def _leads_where(chosen: Mask) -> str:
    return ", ".join(compress(LEADS, chosen))


def _pairs_among(leads: Collection[str]) -> list[tuple[str, str]]:
    return [pair for pair in _CONTIGUOUS if pair[0] in leads and pair[1] in leads]


def _levels(measured: Measurements, pairs: Collection[tuple[str, str]]) -> str:
    leads = [lead for lead in LEADS if any(lead in pair for pair in pairs)]
    return ", ".join(f"{lead} {measured.st_mv[lead]:+.2f}" for lead in leads) + " mV"


def _qrs(measured: Measurements) -> str:
    return f"QRS {measured.qrs_ms:.0f} ms"


def _state(
    code: str,
    evidence: str | None,
    *,
    possible: bool = False,
    probability: float | None = None,
    name: str | None = None,
) -> Statement:
    name = name or STATEMENTS[code].name
    return Statement(
        code=code,
        text=f"Possible {in_sentence(name)}" if possible else name,
        evidence=evidence,
        urgency=STATEMENTS[code].urgency,
        possible=possible,
        probability=probability,
    )
