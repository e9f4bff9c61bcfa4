from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from spikebeat import analyze, read
from spikebeat.recording import INDEPENDENT_LEADS, LEADS
from spikebeat.result import Episode, References, UnreadableSpan
from spikebeat.result.interpretation import Statement
from spikebeat.review.patient import for_patient
from spikebeat.twelve_lead import compare, median_beats, revise
from spikebeat.twelve_lead.leads import with_arms_swapped, with_right_arm_and_left_leg_swapped
from twelve_lead.synthetic import twelve_leads

INFERIOR = {"II": 0.3}


@pytest.fixture(scope="module")
def normal():
    return analyze(twelve_leads())


@pytest.fixture(scope="module")
def infarction():
    return analyze(twelve_leads(st_mv=INFERIOR))


def codes(analysis):
    return [each.code for each in analysis.interpretation.statements]


def test_a_normal_ecg_is_cleared(normal):
    result = normal.interpretation
    assert (normal.summary.urgency, codes(normal), result.withheld) == (
        "normal",
        ["normal_ecg"],
        None,
    )
    assert len(result.probabilities) == 71
    assert list(result.classes) == ["NORM", "MI", "STTC", "CD", "HYP"]
    assert result.classes["NORM"] > 0.8
    assert normal.networks["twelve_lead"].name == "twelve_lead"


def test_the_measurements_are_those_that_were_drawn(normal):
    measured = normal.interpretation.measurements
    assert measured.heart_rate_bpm == 67
    assert measured.qtc_bazett_ms == pytest.approx(measured.qt_ms / 0.9**0.5, abs=1)
    assert measured.qtc_fridericia_ms == pytest.approx(measured.qt_ms / 0.9 ** (1 / 3), abs=1)
    axes_deg = measured.p_axis_deg, measured.qrs_axis_deg, measured.t_axis_deg
    assert axes_deg == pytest.approx((57, 52, 43), abs=6)
    assert list(measured.st_mv) == list(LEADS)


def test_eight_leads_in_any_order_give_the_same_and_seven_give_none(normal):
    recording = twelve_leads()
    rows = [LEADS.index(lead) for lead in INDEPENDENT_LEADS][::-1]
    names = [LEADS[row].lower() for row in rows]
    eight = analyze(replace(recording, signals_mv=recording.signals_mv[rows], leads=names))
    assert eight.interpretation.classes == pytest.approx(normal.interpretation.classes, abs=0.05)
    seven = analyze(replace(recording, signals_mv=recording.signals_mv[rows[1:]], leads=names[1:]))
    assert seven.interpretation is None


@pytest.mark.parametrize(
    ("raised", "text"),
    [
        ("II", "Inferior ST elevation"),
        ("V2 V3 V4", "Anterior ST elevation"),
        ("V5 V6", "Lateral ST elevation"),
        ("II V5 V6", "Inferior and lateral ST elevation"),
    ],
)
def test_st_elevation_is_critical_and_has_its_territory(raised, text):
    analysis = analyze(twelve_leads(st_mv=dict.fromkeys(raised.split(), 0.3)))
    assert analysis.interpretation.statements[0].text == text
    assert analysis.summary.urgency == "critical"
    assert analysis.summary.conclusion.startswith(text)


def test_leads_that_are_not_contiguous_make_no_st_elevation():
    assert "st_elevation" not in codes(analyze(twelve_leads(st_mv={"V1": 0.3, "V6": 0.3})))


@pytest.mark.parametrize(
    ("level_mv", "age_years", "sex", "is_stated"),
    [
        (0.16, 60, "female", True),
        (0.16, 60, "male", False),
        (0.21, None, None, True),
        (0.21, 30, "male", False),
    ],
)
def test_the_limit_in_v2_and_v3_follows_sex_and_age(level_mv, age_years, sex, is_stated):
    recording = twelve_leads(st_mv={"V2": level_mv, "V3": level_mv})
    assert ("st_elevation" in codes(analyze(recording, age_years=age_years, sex=sex))) == is_stated


def test_a_child_gets_measurements_and_no_statements(normal):
    for analysis in (analyze(twelve_leads(), age_years=9), revise(normal, 9)):
        result = analysis.interpretation
        assert (result.withheld.reason, result.urgency) == ("child", "inconclusive")
        assert (result.statements, result.probabilities, result.classes) == ([], {}, {})
        assert result.measurements.qrs_ms == normal.interpretation.measurements.qrs_ms


@pytest.mark.parametrize(("has_scale", "gain"), [(False, 1), (True, 10), (True, 0.1)])
def test_an_unknown_or_absurd_scale_gives_no_voltage(has_scale, gain):
    recording = twelve_leads(st_mv=INFERIOR)
    analysis = analyze(
        replace(recording, has_scale=has_scale, signals_mv=gain * recording.signals_mv)
    )
    result = analysis.interpretation
    assert (result.withheld.reason, analysis.summary.urgency) == ("unknown_scale", "inconclusive")
    assert (result.statements, result.measurements.st_mv) == ([], {})


@pytest.mark.parametrize(("st_mv", "urgency"), [({}, "inconclusive"), (INFERIOR, "critical")])
def test_a_loose_electrode_is_named_and_hides_no_st_elevation(st_mv, urgency):
    recording = twelve_leads(st_mv=st_mv)
    recording.signals_mv[LEADS.index("V4")] = 0
    analysis = analyze(recording)
    assert "V4 cannot be read" in analysis.interpretation.withheld.message
    assert analysis.summary.urgency == urgency
    assert "V4" not in median_beats(recording, analysis).leads


def test_a_lead_of_noise_is_never_read_as_an_ecg():
    recording, random = twelve_leads(rate_hz=100), np.random.default_rng(0)
    for _ in range(20):
        recording.signals_mv[LEADS.index("V2")] = random.normal(0, 0.3, 1000)
        assert "V2 cannot be read" in analyze(recording).interpretation.withheld.message


def test_swapped_arms_are_stated_and_the_territory_is_put_right():
    recording = twelve_leads(st_mv={"I": 0.3, "II": 0.15})
    analysis = analyze(replace(recording, signals_mv=with_arms_swapped(recording.signals_mv)))
    assert codes(analysis) == ["st_elevation", "arm_leads_reversed"]
    assert "lateral" in analysis.interpretation.statements[0].text
    assert analysis.interpretation.withheld.reason == "misplaced_leads"


def test_mislabelled_limb_leads_are_not_read():
    result = analyze(replace(twelve_leads(), leads=("I", "III", "II", *LEADS[3:]))).interpretation
    assert (result.withheld.reason, result.urgency) == ("misplaced_leads", "inconclusive")


def test_a_swap_of_right_arm_and_left_leg_is_no_infarction_and_hides_none():
    for st_mv, expected in (({}, []), (INFERIOR, ["st_elevation"])):
        recording = twelve_leads(st_mv=st_mv)
        swapped_mv = with_right_arm_and_left_leg_swapped(recording.signals_mv)
        analysis = analyze(replace(recording, signals_mv=swapped_mv))
        assert codes(analysis) == expected
        assert "lead II is upside down" in analysis.interpretation.withheld.message


def test_pacing_spikes_that_differ_between_leads_are_no_misplaced_leads():
    recording = twelve_leads()
    recording.signals_mv[LEADS.index("aVL"), 230::450] += 2
    assert analyze(recording).interpretation.withheld is None


@pytest.mark.parametrize("blank", [np.nan, 0])
def test_leads_recorded_in_turn_are_declined(blank):
    recording = twelve_leads()
    in_turn = np.arange(12)[:, None] // 3 == np.arange(5000) // 1250
    in_turn[LEADS.index("II")] = True
    recording.signals_mv[~in_turn] = blank
    analysis = analyze(recording)
    assert analysis.interpretation.withheld.reason == "leads_in_turn"
    assert analysis.summary.urgency == "inconclusive"


@pytest.mark.parametrize("turns", [1, 2, 4])
def test_turns_that_were_laid_on_each_other_are_declined(turns):
    recording = twelve_leads(st_mv=INFERIOR)
    length = 5000 // max(turns, 2)
    starts = np.arange(12) * turns // 12 * length
    laid_mv = [lead[at:][:length] for lead, at in zip(recording.signals_mv, starts, strict=True)]
    withheld = analyze(replace(recording, signals_mv=laid_mv)).interpretation.withheld
    assert (withheld and withheld.reason) == ("leads_in_turn" if turns > 1 else None)


@pytest.mark.parametrize("value", [0, np.nan])
def test_an_empty_recording_is_inconclusive(value):
    recording = twelve_leads()
    recording.signals_mv[:] = value
    analysis = analyze(recording)
    assert analysis.interpretation.withheld.reason == "unreadable_leads"
    assert median_beats(recording, analysis) is None


def test_a_long_recording_is_read_where_it_is_clean():
    recording = twelve_leads(rate_hz=125, duration_s=60)
    recording.signals_mv[7, : 30 * 125] = recording.signals_mv[9, 40 * 125 :] = np.nan
    result = analyze(recording).interpretation
    assert (result.start_s, result.end_s, result.urgency) == (30, 40, "normal")


@pytest.mark.parametrize(
    ("kind", "left"), [("atrial_fibrillation", ["low_voltage"]), ("ventricular_tachycardia", [])]
)
def test_a_corrected_rhythm_takes_back_what_it_rules_out(normal, kind, left):
    stated = normal.interpretation.stating(
        [*map(Statement.of, ["first_degree_av_block", "low_voltage"])]
    )
    episode = Episode(kind=kind, start_s=0, end_s=10, beat_count=11, heart_rate_bpm=67)
    assert (
        codes(revise(normal.model_copy(update={"interpretation": stated, "episodes": [episode]})))
        == left
    )


def test_an_ecg_that_is_marked_unreadable_is_no_longer_normal(normal):
    marked = [UnreadableSpan(start_s=1, end_s=9, reason="noise")]
    result = revise(normal.model_copy(update={"unreadable": marked})).interpretation
    assert (result.urgency, result.statements) == ("inconclusive", [])


def test_a_birth_date_that_comes_later_withholds_from_a_child(normal):
    born = References(patient_birth_date=f"{datetime.now(UTC).year - 5}-01-01")
    assert for_patient(normal, born).summary.urgency == "inconclusive"


def test_the_median_beats_show_the_marks_and_the_spikes(normal):
    shown = median_beats(twelve_leads(), normal)
    marks_ms = shown.marks_ms
    assert list(shown.leads) == list(LEADS)
    qrs_ms = marks_ms["qrs_end"] - marks_ms["qrs_onset"]
    assert qrs_ms == pytest.approx(normal.interpretation.measurements.qrs_ms, abs=1)
    peak_ms = 1000 * np.argmax(shown.leads["II"]) / shown.sampling_rate_hz
    assert marks_ms["qrs_onset"] < peak_ms < marks_ms["qrs_end"]
    assert 200 < len(shown.spike_neurons) == len(shown.spike_times_ms) < 1500


def test_a_comparison_names_what_is_new_and_what_is_gone(normal, infarction):
    assert compare(normal, normal).changes == ["No significant change."]
    worse, better = compare(normal, infarction).changes, compare(infarction, normal).changes
    assert worse[0] == "New: inferior ST elevation."
    assert "ST has risen by 0.1 mV or more in II, III, aVF." in worse
    assert "No longer: inferior ST elevation." in better


def test_an_st_elevation_that_has_become_critical_is_new(infarction):
    first, *others = infarction.interpretation.statements
    doubtful = infarction.interpretation.stating(
        [first.model_copy(update={"urgency": "abnormal"}), *others]
    )
    earlier = infarction.model_copy(update={"interpretation": doubtful})
    assert compare(earlier, infarction).changes == ["New: inferior ST elevation."]


def test_a_statement_that_was_withheld_is_not_called_gone(infarction):
    changes = compare(infarction, revise(infarction, 9)).changes
    assert changes == ["The statements cannot be compared, since one ECG was not interpreted."]


def test_one_ecg_in_three_formats_has_one_interpretation(formats_dir):
    names = ["aecg/hl7_example.xml", "dicom/Example.dcm", "scp/Example.scp"]
    first, *others = (analyze(read(formats_dir / name), age_years=50, sex="male") for name in names)
    assert first.interpretation.withheld is None
    assert [codes(each) for each in others] == [codes(first)] * 2
