"""The PDF report, read back as text and measured on its rendered pages."""

import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pypdfium2
import pytest
from reportlab.pdfbase.ttfonts import TTFontFile

from spikebeat import InputError, Recording, analyze
from spikebeat.export import Disclosure, References, export
from spikebeat.export.drawing import Style
from spikebeat.export.drawing.text import _runs, width_of
from spikebeat.export.pdf.examples import choose_examples
from spikebeat.result import Notice, Stretch
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.interpretation import Comparison, Interpretation, Measurements
from spikebeat.result.review import DiaryEvent, OwnConclusion, ReportVersion
from spikebeat.result.summary import ConclusionLine, IntervalTrends, Summary
from spikebeat.synthetic import sample_recording

PIXELS_PER_MM = 8
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7)))


@dataclass
class Silence:
    """A recording of any length, in no memory."""

    duration_s: float = 7200
    sampling_rate_hz: float = 360
    leads: tuple = ("II",)

    @property
    def sample_count(self):
        return round(self.duration_s * self.sampling_rate_hz)

    def excerpt_mv(self, start, stop):
        return np.zeros((len(self.leads), min(stop, self.sample_count) - start), np.float32)


def report(analysis, recording=None, references=None):
    return b"".join(export(analysis, "pdf", references, recording=recording or Silence()).chunks)


def pages(pdf):
    with pypdfium2.PdfDocument(pdf) as document:
        return [" ".join(page.get_textpage().get_text_bounded().split()) for page in document]


def words(*arguments):
    return " ".join(pages(report(*arguments)))


def changed(analysis, summary=None, **parts):
    summary = Summary(**analysis.summary.model_dump() | (summary or {}))
    return analysis.model_copy(update={"summary": summary, **parts})


def titles(analysis):
    return [example.title for example in choose_examples(analysis)]


def in_order(text, *parts):
    return re.search(".*".join(map(re.escape, parts)), text) is not None


def spiked(height_mv, leads=("II",)):
    """Seven seconds, with a narrow peak at 1 s and at 5 s."""
    times_s = np.arange(3500) / 500
    signal_mv = sum(np.clip(1.5 - abs(times_s - at) / 0.016, 0, 1) for at in (1, 5))
    signals_mv = np.tile(height_mv * signal_mv, (len(leads), 1))
    return Recording(signals_mv=signals_mv, sampling_rate_hz=500, leads=leads)


def last_strip(pdf):
    """Masks of the ink and of the heavy grid lines on the last piece of ECG paper."""
    with pypdfium2.PdfDocument(pdf) as document:
        page = document[len(document) - 1]
        assert np.allclose(sorted(page.get_size()), np.array([210, 297]) * 72 / 25.4)
        bitmap = page.render(scale=PIXELS_PER_MM * 25.4 / 72, rev_byteorder=True)
        pixels = bitmap.to_numpy().astype(np.int16)
    heavy = pixels[..., 0] - pixels[..., 1] > 35
    columns = np.flatnonzero(heavy.sum(axis=0) > 10 * PIXELS_PER_MM)
    rows = np.flatnonzero(heavy[:, columns].mean(axis=1) > 0.6)
    rows = np.split(rows, np.flatnonzero(np.diff(rows) > 6 * PIXELS_PER_MM) + 1)[-1]
    paper = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return pixels[paper].max(axis=2) < 105, heavy[paper]


def lines_mm(mask):
    """The middle of each run."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2).mean(axis=1) / PIXELS_PER_MM


def height_mm(ink):
    return np.ptp(np.flatnonzero(ink.any(axis=1))) / PIXELS_PER_MM


@pytest.mark.parametrize(
    ("peak_mv", "peak_mm", "said"),
    [
        (1.7, 17, "25 mm/s · 10 mm/mV · pulse 1 mV"),
        (5, 50, "25 mm/s · 10 mm/mV · pulse 1 mV"),
        (12, 30, "Reduced gain: 2.5 mm/mV"),
        (3000, 30, "0.01 mm/mV · pulse 1000 mV"),
    ],
)
def test_a_strip_has_the_scale_that_it_states(result, peak_mv, peak_mm, said):
    pdf = report(result(duration_s=100), spiked(peak_mv))
    ink, heavy = last_strip(pdf)
    assert np.diff(lines_mm(heavy.mean(axis=0) > 0.5)) == pytest.approx([5] * 37, abs=0.15)
    above_baseline = lines_mm(heavy.mean(axis=1) > 0.5)[:4]
    assert np.diff(above_baseline) == pytest.approx([5] * 3, abs=0.15)
    pulse, trace = np.split(ink, [round(9.5 * PIXELS_PER_MM)], axis=1)
    pulse_mm = height_mm(pulse[:, 4 * PIXELS_PER_MM : 9 * PIXELS_PER_MM])
    assert pulse_mm == pytest.approx(2.5 if peak_mv == 12 else 10, abs=0.3)
    assert height_mm(trace) == pytest.approx(peak_mm, rel=0.02, abs=0.3)
    top = trace.any(axis=1).argmax()
    assert 9.5 + lines_mm(trace[top : top + 4].any(axis=0)) == pytest.approx([35, 135], abs=0.2)
    assert said in pages(pdf)[-1]
    assert ("Reduced gain" in pages(pdf)[-1]) == (peak_mm != 10 * peak_mv)


def test_a_faint_signal_is_not_magnified(result):
    pdf = report(result(duration_s=100), spiked(0.002))
    assert height_mm(last_strip(pdf)[0][:, 10 * PIXELS_PER_MM : -1]) < 0.5
    assert in_order(pages(pdf)[-1], "stays under 0.1 mV", "10 mm/mV")


@pytest.mark.parametrize("duration_s", [7, 100])
def test_an_artefact_is_cut_off_and_shrinks_nothing(result, duration_s):
    recording = spiked(1)
    recording.signals_mv[0, 1500] = 50
    assert in_order(
        words(result(duration_s=duration_s), recording), "peaks are cut off", "10 mm/mV"
    )


def test_missing_samples_leave_a_gap(result):
    recording = spiked(1)
    recording.signals_mv[0, 1000:2000] = np.nan
    ink, _ = last_strip(report(result(duration_s=100), recording))
    blank = ~ink[: -2 * PIXELS_PER_MM].any(axis=0)
    assert blank[61 * PIXELS_PER_MM : 109 * PIXELS_PER_MM].all()
    assert not blank[11 * PIXELS_PER_MM : 59 * PIXELS_PER_MM].any()


def test_a_short_recording_is_one_page_with_every_beat(with_every_part):
    analysis, medians = with_every_part, with_every_part.summary.median_intervals
    plain = analysis.model_copy(update={"variability": None})
    (text,) = pages(report(plain, sample_recording(), References(order_id="A-7")))
    assert in_order(
        text,
        *("automatic and unreviewed", "Order A-7", f"QRS {medians.qrs_ms:.0f} ms", "Not assessed"),
        *("0:00:00", "0:00:10", "0:00:20", "10 mm/mV", "Date and signature", analysis.model.sha256),
        *(analysis.networks["rhythm"].sha256, analysis.networks["waves"].sha256),
    )
    paper = text.partition("Not assessed")[2]
    assert re.findall(r"\b[NSV]\b", paper) == analysis.beats.labels.tolist()
    assert "Wave variability" in words(analysis, sample_recording())


@pytest.mark.parametrize("stored", [TWELVE[::-1], ("I", "II", *TWELVE[6:])])
def test_twelve_leads_lie_three_by_four_above_lead_ii_and_true_to_scale(result, stored):
    """Each lead has a peak of its own height in each column's time."""
    times_s = np.arange(5000) / 500
    peaks = np.clip(1.5 - abs(times_s % 2.5 - 1.5) / 0.016, 0, 1)
    mv = dict(
        zip(TWELVE, [0.4, 1.2, 0.8, -0.8, -0.2, 1, 0.5, 0.6, 0.7, 0.9, 1.1, 1.3], strict=True)
    )
    signals_mv = np.outer([mv[lead] for lead in stored], peaks)
    recording = Recording(signals_mv=signals_mv, sampling_rate_hz=500, leads=stored)
    pdf = report(result(duration_s=10, leads=stored), recording)
    (text,) = pages(pdf)
    assert "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 II" in text
    ink, heavy = last_strip(pdf)
    assert np.diff(lines_mm(heavy.mean(axis=0) > 0.5)) == pytest.approx([5] * 54, abs=0.15)
    for column in range(4):
        x = round(PIXELS_PER_MM * (10 + 25 * (2.5 * column + 1.5)))
        drawn = np.flatnonzero(np.diff(ink[:, x - 12 : x + 12].any(axis=1), prepend=False))
        expected = [10 * abs(mv[lead]) for lead in (*TWELVE[3 * column : 3 * column + 3], "II")]
        assert np.diff(drawn)[::2] / PIXELS_PER_MM == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("leads", [TWELVE, ("I",)])
def test_a_tall_wave_in_the_top_row_is_shown_whole(result, leads):
    text = words(result(duration_s=7, leads=leads), spiked(3, leads))
    assert ("cut off" in text, "10 mm/mV" in text) == (False, True)


def test_a_rhythm_alone_is_never_just_normal(result):
    analysis = changed(result([360, 720], duration_s=7), {"rhythm": "sinus"})
    lines = [ConclusionLine(code="sinus", text="Sinus rhythm.", urgency="normal")]
    text = words(changed(analysis, {"conclusion_lines": lines}), spiked(1))
    assert "Rhythm normal, infarction not ruled out" in text


def test_a_twelve_lead_page_has_its_measurements_and_what_has_changed(result):
    values = dict.fromkeys(Measurements.model_fields) | {"st_mv": {"II": 0.21}, "qrs_ms": 152}
    now = Measurements(**values | {"qrs_axis_deg": -45})
    read = {"urgency": "abnormal", "statements": [], "classes": {}, "probabilities": {}}
    analysis = changed(
        result([500], duration_s=10, leads=TWELVE),
        {
            "conclusion_lines": [
                ConclusionLine(code="a", text="A long line. " * 9, urgency="abnormal")
            ]
            * 7
        },
        interpretation=Interpretation(**read, measurements=now, start_s=0, end_s=10, beat_count=9),
        comparison=Comparison(
            recorded_at=datetime(2025, 5, 4, 9),
            changes=["New: left bundle branch block."],
            measurements=Measurements(**values | {"qrs_ms": 96}),
        ),
    )
    (text,) = pages(report(analysis, spiked(1, TWELVE)))
    assert in_order(text, "12-lead ECG", "Now Earlier", "QRS 152 ms 96 ms", "-45°", "II +0.21")
    assert in_order(text, "Compared with the ECG of 2025-05-04 09:00", "New: left bundle branch")


@pytest.mark.parametrize(("duration_s", "leads"), [(30.3, TWELVE[:6]), (61, ("I",))])
def test_a_handheld_strip_is_one_page_to_its_last_beat(result, duration_s, leads):
    analysis = result(
        [360, round(360 * (duration_s - 0.1))], "NV", duration_s=duration_s, leads=leads
    )
    (text,) = pages(report(analysis, Silence(duration_s, leads=leads)))
    assert re.search(r" V (\d+ )?23:3\d:\d0 The signal", text)  # the end of the last row


def test_every_finding_has_a_row_and_a_strip_and_every_page_its_patient(result):
    episodes = [(kind, 300 * n, 300 * n + 4.5) for n, kind in enumerate(EPISODE_KINDS, start=1)]
    analysis = result(np.arange(1, 99) * 360, "NNVNNA", episodes, [(200, 202), (360, 370)])
    each = pages(report(analysis, None, References(patient_id="4711")))
    for number, page in enumerate(each, start=1):
        assert in_order(page, "Holter ECG report", "Patient 4711", "no medical device")
        assert f"Page {number} of {len(each)}" in page
    front, strips = " ".join(each).split("True to scale")
    names = [kind.name for kind in EPISODE_KINDS.values()]
    assert in_order(front, "Beats", "SDNN, RMSSD 42 ms", "Episodes", *names, "Hour by hour")
    assert in_order(front, "Channels left out: Left out: 'a|b'.[U+000D]PID|2")
    assert in_order(front, "2026-01-31 23:30 60.0 7 50 62 140", "2026-02-01 00:30 60.0")
    assert in_order(strips, *(f"{name} At 2026-0" for name in names))
    assert "Pause At 2026-01-31 23:50:00 · 4.5 s" in strips
    assert "Longest unreadable span From 2026-01-31 23:36:00 to 23:36:10 · 10.0 s, noise" in strips
    assert re.search(r"Isolated ventricular beat At [^·]*· one of 16 V beats .{0,120}1000", strips)


def test_each_serious_kind_has_its_worst_episodes_and_no_stretch_comes_twice(result):
    artefact = [("pause", 1000 + 9 * n, 1000 + 9 * n + 6.3 - n / 10) for n in range(4)]
    others = [("pause", 3000, 3005.9), ("pause", 4000, 4004), ("pause", 5000, 5003)]
    analysis = result([], "N", [("ventricular_tachycardia", 2, 40), *artefact, *others])
    stretches = [Stretch(start_s=start_s, end_s=start_s + 3) for start_s in (1000, 5000, 6000)]
    flat = Notice(code="possible_asystole", message="", stretches=stretches)
    rates = {"min": 50, "mean": 60, "max": 250, "min_time_s": 600, "max_time_s": 20}
    examples = choose_examples(changed(analysis, {"heart_rate_bpm": rates}, warnings=[flat]))
    assert [(each.title, each.start_s) for each in examples] == [
        *(("Ventricular tachycardia: onset", 2), ("Ventricular tachycardia: end", 2)),
        *(("Pause", 1000), ("Pause", 3000), ("Pause", 4000), ("Possible asystole", 6000)),
        *(("Slowest heart rate", 600), ("Ventricular tachycardia", 20)),
    ]
    assert examples[-1].detail == "250/min, the fastest heart rate"


def test_fibrillation_has_its_rates_its_edges_and_its_conversion_pause(result):
    episodes = [("pause", 100, 105), ("pause", 2000, 2004), ("atrial_fibrillation", 1000, 2000)]
    rates = {"min": 58, "mean": 97, "max": 135, "min_time_s": 1100, "max_time_s": 1200}
    bins = [{"from_bpm": n, "to_bpm": n + 10, "percent": p} for n, p in ((90, 73), (100, 27))]
    summary = {
        "sinus_rate_bpm": rates | {"min": 48, "min_time_s": 3000, "max_time_s": 4000},
        "fibrillation_rate_bpm": rates | {"distribution": bins},
        "conversion_pauses": [{"start_s": 2000, "end_s": 2004}],
        "ventricular_shapes": [{"count": 1234, "coupling_ms": 480, "example_time_s": 50}],
    }
    analysis = changed(result([], "N", episodes), summary)
    assert titles(analysis)[:9] == [
        *("Pause", "Conversion pause", "Atrial fibrillation: onset", "Atrial fibrillation"),
        *("Atrial fibrillation: end", "Slowest sinus rate", "Fastest sinus rate"),
        *("Slowest rate in atrial fibrillation", "Fastest rate in atrial fibrillation"),
    ]
    assert in_order(
        words(analysis),
        *("Slowest sinus 48/min at 2026-02-01 00:20:00", "Fastest 135/min"),
        *("Conversion pauses 1, the longest 4.0 s", "73 27 90 100 110"),
        *("Shape 1: 1,234 beats, coupling 480 ms", "60 s a line"),
    )
    from_the_start = result([], "N", [("atrial_fibrillation", 0, 2000)])
    assert titles(from_the_start)[:2] == ["Atrial fibrillation", "Atrial fibrillation: end"]


def test_st_and_qt_have_trends_and_a_strip_where_they_are_worst(result):
    analysis = result([], "N", [("st_depression", 600, 1200), ("long_qt", 3000, 3600)])
    shifted, long = analysis.episodes
    episodes = [
        shifted.model_copy(update={"leads": ["II"], "st_shift_mv": -0.25}),
        long.model_copy(update={"qtc_ms": 533}),
    ]
    st_mv, qtc_ms, unknown = [0.0] * 120, [420] * 120, [None] * 120
    st_mv[10:20], qtc_ms[58] = [None, -0.25, *[-0.1] * 8], 533
    unmeasured = dict.fromkeys(("pr_ms", "qrs_ms", "qt_ms"), unknown)
    trends = IntervalTrends(step_s=60, qtc_ms=qtc_ms, st_mv={"II": st_mv}, **unmeasured)
    analysis = changed(analysis, episodes=episodes, interval_trends=trends)
    middles_s = [each.strip_s + 3.5 for each in choose_examples(analysis)[:2]]
    assert middles_s == pytest.approx([690, 3510], abs=0.2)
    text = words(analysis)
    assert in_order(text, "ST level over time", "QTc, ms", "ST, mV II", "up to -0.25 mV")
    assert "PR, ms" not in text


def test_a_diary_event_has_its_figures_and_a_strip_of_the_episode_near_it(result, corrected):
    figures = {"heart_rate_bpm": 66, "rr_ms": (800, 4000), "counts": {"N": 62}, "unreadable_s": 2}
    event = DiaryEvent(id="a", time_s=620, text="Dizzy", episodes=["pause"], **figures)
    review = corrected.review.model_copy(update={"diary": [event], "correction_count": 0})
    pauses = [("pause", start_s, start_s + 4) for start_s in (100, 200, 300, 600)]
    # The fourth pause gets the event's strip. If it has its own, the noted time does.
    for shown, start_s in ((pauses, 598.5), (pauses[-1:], 616.5)):
        analysis = changed(result([], "N", shown), review=review)
        (strip,) = (each for each in choose_examples(analysis) if each.title == "Diary: Dizzy")
        assert (strip.strip_s, strip.context_s) == (pytest.approx(start_s, abs=0.11), 620)
    text = words(analysis)
    assert "Dizzy pause, mean 66/min, RR 800 to 4,000 ms, 62 N, 2 s unreadable" in text
    assert ("unreviewed" in text, "orrected" in text) == (True, False)


def test_the_signer_has_the_last_word_beside_the_reviewer_and_hashes_come_last(corrected):
    automatic = {"automatic_text": "No episode was found.", "automatic_urgency": "normal"}
    own = OwnConclusion(id="a", text="Acute infarction", urgency="critical", **automatic)
    lines = [ConclusionLine(code="a", text=own.text, urgency="critical")]
    signed = {"signed_by": "Signer", "signed_at": datetime(2026, 2, 3, tzinfo=UTC)}
    analysis = changed(
        corrected,
        {"conclusion": own.text, "conclusion_lines": lines, "urgency": "critical"},
        review=corrected.review.model_copy(update={"conclusion": own, "reviewers": ["Technician"]}),
        report=ReportVersion(id="job", version=1, status="final", **signed),
    )
    first, *_, last = pages(report(analysis))
    assert in_order(
        first, "Reader's conclusion Critical • Acute infarction", "Reviewed by Technician"
    )
    assert "Signed electronically by Signer" in first
    assert ("No episode was found" in first, "SHA" in first, "SHA" in last) == (False, False, True)


def test_times_are_those_of_the_clock_on_the_wall(result):
    start = {"start_time": datetime(2026, 3, 29, 1, 30), "time_zone": "Europe/Berlin"}
    gap = Notice(code="time_gaps", message="One at 3600 s, and one from 60.5 to 70 s.")
    text = words(changed(result([], "N", [("pause", 3600, 3604)], **start), warnings=[gap]))
    assert in_order(
        text, "One at 03:30:00, and one from 01:31:00 to 01:31:10.", "Pause At 03:30:00"
    )


def test_full_disclosure_prints_every_minute_of_its_span(result):
    analysis = result([360 * 10, 360 * 700, 360 * 800], "NVN", [("pause", 2500, 2505)])
    span = Disclosure(start_s=600, end_s=2520)
    first, second = pages(
        b"".join(export(analysis, "pdf", recording=Silence(), disclosure=span).chunks)
    )
    minutes = [f"{(1420 + n) // 60 % 24:02}:{(1420 + n) % 60:02}:00" for n in range(30)]
    assert in_order(first, "Full disclosure", "Lead II", *minutes)
    assert (first.count(" V "), "Pause" in first, "Pause" in second) == (1, False, True)


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ({"start_s": 9, "end_s": 9}, "1 s to 24 hours"),
        ({"start_s": 0, "end_s": 86_401}, "1 s to 24 hours"),
        ({"start_s": 200_000, "end_s": 200_100}, "recording's 100000 s"),
        ({"start_s": 0, "end_s": 60, "lead": 1}, "from 0 to 0"),
    ],
)
def test_a_span_that_cannot_be_disclosed_is_refused(result, span, cause):
    with pytest.raises(InputError, match=cause):
        export(
            result(duration_s=100_000), "pdf", recording=Silence(), disclosure=Disclosure(**span)
        )


@pytest.mark.parametrize("value_mv", [0, np.nan])
def test_two_seconds_without_a_beat(value_mv):
    signals_mv = np.full((1, 500), value_mv)
    recording = Recording(signals_mv=signals_mv, sampling_rate_hz=250, leads=("I",))
    text = words(analyze(recording), recording)
    assert in_order(text, "0.0% analysable", "No beat", "Short recording")
    assert ("Every sample is missing" in text) == bool(np.isnan(value_mv))


def test_fourteen_days(result):
    duration_s = 14 * 86_400
    pause = [("pause", duration_s - 3, duration_s)]
    analysis = result(np.arange(1, 20_000) * 20_000, "N", pause, duration_s=duration_s)
    first = analysis.summary.hourly[0]
    hourly = [first.model_copy(update={"start_s": s}) for s in range(0, duration_s, 3600)]
    summary = analysis.summary.model_copy(update={"hourly": hourly})
    each = pages(report(analysis.model_copy(update={"summary": summary}), Silence(duration_s)))
    assert "Pause At 2026-02-14 23:29:57" in " ".join(each)
    assert sum(page.count(":30 60.0 7 ") for page in each) == 336
    assert all("Hour from" in page for page in each if ":30 60.0 7 " in page)


def test_twelve_tall_leads_go_on_over_pages(result):
    leads = TWELVE
    analysis = result([], "N", [("pause", 2, 5)], duration_s=100, leads=leads)
    text = words(analysis, spiked(5.5, leads))
    assert "3 of 12 leads II V1 V5" in text
    assert in_order(text.partition("Start of the recording")[2], *(f" {lead}" for lead in leads))
    assert "Reduced gain" not in text


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("<b>x</b> &amp; <img src='a'/>", "<b>x</b> &amp; <img src='a'/>"),
        ("Łódź-Ελένη-Жук", "Łódź-Ελένη-Жук"),
        ("Zoe\u0308", "Zoë"),
        *((name, name) for name in ("王秀英-7", "山田\u3000たろう", "김민준", "محمد", "דוד")),
        ("\u0e01", "[U+0E01]"),  # no font has Thai
    ],
)
def test_a_name_is_shown_as_it_is_or_spelled_out(result, name, shown):
    analysis = result(duration_s=7, leads=[name])
    text = words(analysis, spiked(1, (name,)), References(patient_family_name=name))
    assert text.count(" ".join(shown.split())) == 2


@pytest.mark.parametrize(
    ("text", "from_right", "runs"),
    [
        ("by דוד כהן on 3.5", False, ["by ", "<כהן", " ", "<דוד", " on 3.5"]),
        ("קצב 120 (AF)", True, ["(AF) 120 ", "<קצב"]),
        ("קצב > 120", True, ["120 < ", "<קצב"]),  # the sign is mirrored with the line
        ("דָּוִד", True, ["<דָּוִד"]),  # each point stays with its letter
        ("a قلب (سريع)", False, ["a (", "<سريع", ") ", "<قلب"]),
        ("قلب 12-30", True, ["30-12 ", "<قلب"]),
        ("علي\u200cجو", True, ["<علي\u200cجو"]),
    ],
)
def test_runs_lie_in_the_order_of_the_bidirectional_algorithm(text, from_right, runs):
    assert ["<" * flipped + run for run, flipped, _ in _runs(text, False, from_right)] == runs


def test_arabic_letters_join_and_ideographs_leave_ink(result):
    assert width_of("سسس", Style(10)) < 0.9 * 3 * width_of("س", Style(10))

    def corner(name):
        pdf = report(result(duration_s=7), spiked(1), References(patient_family_name=name))
        with pypdfium2.PdfDocument(pdf) as document:
            return (document[0].render(scale=2).to_numpy()[50:80, -100:, 0] < 128).sum()

    assert corner("鬱") > 3 * corner("一") > 0


def test_the_longest_texts_lose_nothing_of_an_identifier(result):
    leads = ("\x01" * 5000,) * 12
    references = References(
        patient_id="ก" * 64, patient_id_system="urn:" + "ข" * 124, order_id="W" * 64
    )
    analysis = result(duration_s=7, leads=leads, start_time=datetime.max)
    warning = Notice(code="data_ignored", message="word " * 4000 + "last")
    analysis = analysis.model_copy(update={"warnings": [warning]})
    each = [p.replace(" ", "") for p in pages(report(analysis, spiked(2, leads), references))]
    assert all("[U+0E01]" * 64 in page for page in each)
    assert in_order("".join(each), "[U+0E02]" * 124, "W" * 64, "wordlast")


def test_corrections_are_stated_and_marked(corrected):
    text = words(corrected)
    assert "unreviewed" not in text
    assert in_order(
        text,
        "Preliminary: corrected by a reviewer",
        "1 beat relabelled, 1 beat confirmed, 1 beat added, 2 beats removed, 1 episode dismissed",
        "last correction was on 2026-02-02 08:00:00 UTC",
    )
    assert re.findall(r"\b[NSV]\*", text)[:3] == ["V*", "N*", "S*"]


def test_no_two_threads_read_the_shared_font_at_once(result, monkeypatch):
    meeting, met, make_subset = threading.Barrier(2), [], TTFontFile.makeSubset

    def waiting_for_the_other(font, subset):
        with suppress(threading.BrokenBarrierError):
            met.append(meeting.wait(timeout=0.3))
        return make_subset(font, subset)

    def made(name):
        return report(result(duration_s=7), spiked(1), References(patient_id=name))

    monkeypatch.setattr(TTFontFile, "makeSubset", waiting_for_the_other)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(made, ["Жук", "Łódź"])
    assert (met, meeting.broken) == ([], True)
    assert ("Patient Жук" in pages(first)[0], "Patient Łódź" in pages(second)[0]) == (True, True)


def test_the_signal_is_read_before_export_returns(result):
    recording = Silence()
    answer = export(result(), "pdf", recording=recording)
    recording.excerpt_mv = None
    assert (answer.media_type, answer.suffix) == ("application/pdf", ".pdf")
    assert "Start of the recording" in pages(b"".join(answer.chunks))[-1]


def test_a_report_needs_the_recording(result):
    with pytest.raises(InputError, match="Give `recording`"):
        export(result(), "pdf")


def test_the_pdf_libraries_are_loaded_only_for_a_pdf():
    code = (
        "import sys, spikebeat.export.picture, spikebeat.cli.files;"
        "print(*{'reportlab', 'pypdfium2', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


@pytest.mark.parametrize("episodes", [[], [("pause", 1, 5)]])
def test_the_criteria_are_stated_with_and_without_a_finding(result, episodes):
    assert "pause from 3.25 s; bradycardia under 50/min" in words(result([9], episodes=episodes))


def test_a_run_within_a_tachycardia_gets_no_strip_of_its_own(result):
    fast = [("supraventricular_tachycardia", start_s, start_s + 20) for start_s in (100, 300, 500)]
    runs = [("supraventricular_run", 500, 520), ("supraventricular_run", 900, 902)]
    examples = choose_examples(result([], "N", [*fast, *runs]))
    assert [each.start_s for each in examples if "run" in each.title] == [900]


@pytest.mark.parametrize(("born", "age"), [("1950-02-01", "75 years"), ("2025-06-15", "7 months")])
def test_the_age_is_that_at_the_recording(result, born, age):
    given = References(patient_birth_date=born)
    assert f"Age {age}" in words(result(duration_s=7), spiked(1), given)


def test_a_long_twelve_lead_report_shows_a_critical_reading_first(result):
    read = {"statements": [], "classes": {}, "probabilities": {}, "measurements": None}
    read = Interpretation(**read, urgency="critical", start_s=50, end_s=60, beat_count=9)
    analysis = changed(result([], "N", [("bigeminy", 5, 9)], leads=TWELVE), interpretation=read)
    assert titles(analysis) == ["The stretch that was interpreted", "Bigeminy"]


def test_the_usual_beats_are_not_shown_again(result):
    assert titles(result([], "N", [("pause", 1, 5)])) == ["Pause"]


def test_the_usual_beats_come_at_the_usual_rate(result):
    samples = np.cumsum([200] * 30 + [300] * 90)
    assert choose_examples(result(samples))[-1].strip_s > samples[29] / 360


def test_a_conclusion_of_several_pages_starts_on_the_first(result):
    lines = [ConclusionLine(code="a", text=f"Finding {n}.", urgency="critical") for n in range(90)]
    first, second, *_ = pages(report(changed(result(), {"conclusion_lines": lines})))
    assert in_order(first, "Conclusion of the analysis", "Finding 0.")
    assert "Finding 89." in second
