"""FHIR and HL7 v2, against validators. fhir.resources has no R4, and its R4B is the nearest."""

import json
import re
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from urllib.parse import unquote

import pytest
from fhir.resources.R4B.bundle import Bundle
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message

from spikebeat import Recording, analyze
from spikebeat.clinical.conclusion import conclusion_of
from spikebeat.export import References, export
from spikebeat.export.codes import CODES, term
from spikebeat.export.report import MAX_LISTED, build_report
from spikebeat.result import Notice, Summary
from spikebeat.result.interpretation import Interpretation, Measurements
from spikebeat.result.review import OwnConclusion, ReviewedStatement
from spikebeat.result.summary import ConclusionLine, EpisodeTotal, HeartRateVariability
from spikebeat.result.waves import Intervals

OID = "2.16.840.1.113883.19.5.99999.1"
LEAD = r"(?<=^st_)(I+|aV.|V\d)(?=_mv)"
REFERENCES = References(
    patient_id="Zoë|1^2~3\\4&5",
    patient_id_system="urn:oid:1.2.3",
    patient_id_authority="CLINIC",
    order_id="A-7",
    accession_number="ACC9",
    order_id_system="https://example.org/orders",
    sending_facility="LAB",
    receiving_application="EHR",
    receiving_facility="WARD",
)


@pytest.fixture(scope="module")
def holter(result):
    episodes = [("ventricular_tachycardia", 1900, 1904.5), ("pause", 5, 8)]
    return result([100, 400, 700], "NNV", episodes, [(20, 30)], leads=["II", "a\rOBX|9"])


def resources(analysis, references=None):
    text = b"".join(export(analysis, "fhir", references).chunks)
    Bundle.model_validate_json(text)
    assert not re.search(rb':(null|\[\]|\{\}|"")', text)  # FHIR forbids them
    entries = json.loads(text)["entry"]
    urls = [entry["fullUrl"] for entry in entries]
    assert len(set(urls)) == len(urls)
    assert set(re.findall(r'"reference":"(urn:.*?)"', text.decode())) == set(urls[1:])
    return [entry["resource"] for entry in entries]


def coded(items, code):
    return [item for item in items if code in [each["code"] for each in item["code"]["coding"]]]


VALIDATED = set()


def segments(analysis, references=None):
    """The validator is slow, so it is spared each OBX that it has passed, but for its numbers."""
    text = b"".join(export(analysis, "hl7", references).chunks).decode()
    lines = [line.split("|") for line in text.removesuffix("\r").split("\r")]
    results = {(*each[2:4], *each[5:]): each for each in lines if each[0] == "OBX"}
    passed = [results[key] for key in results.keys() & VALIDATED]
    new = "\r".join("|".join(each) for each in lines if each not in passed)
    message = parse_message(new, validation_level=VALIDATION_LEVEL.STRICT, find_groups=True)
    assert (message.name, message.validate()) == ("ORU_R01", True)
    VALIDATED.update(results)
    return lines


def test_a_fhir_report(holter):
    report, *observations, device = resources(holter, REFERENCES)
    assert {each["status"] for each in [report, *observations]} == {"preliminary"}
    assert coded([report], "18754-2")
    assert report["conclusion"].startswith(conclusion_of(holter))
    assert report["conclusion"].startswith("Ventricular tachycardia (")
    assert report["subject"]["identifier"] == {
        "system": "urn:oid:1.2.3",
        "value": REFERENCES.patient_id,
        "assigner": {"display": "CLINIC"},
    }
    search = unquote(report["subject"]["reference"])
    assert search == "Patient?identifier=urn:oid:1.2.3|Zoë\\|1^2~3\\\\4&5"
    orders = [each["identifier"] for each in report["basedOn"]]
    assert [(o["type"]["coding"][0]["code"], o["value"]) for o in orders] == [
        ("PLAC", "A-7"),
        ("ACSN", "ACC9"),
    ]
    assert all(each["subject"] == report["subject"] for each in observations)
    assert [version["value"] for version in device["version"]] == ["1", "ab" * 32]
    [rate], [count] = coded(observations, "8867-4"), coded(observations, "count_V")
    assert (rate["valueQuantity"]["value"], rate["valueQuantity"]["code"]) == (61.5, "/min")
    assert count["valueInteger"] == 1
    episode, _ = coded(observations, "episode")
    assert episode["valueCodeableConcept"]["coding"][0]["code"] == "ventricular_tachycardia"
    assert episode["effectivePeriod"]["start"] == "2026-02-01T00:01:40.000+01:00"
    assert coded(episode["component"], "end_s")[0]["valueQuantity"]["value"] == 1904.5
    assert [len(coded(observations, code)) for code in ("hour", "lf_ms2", "hf_ms2")] == [2, 1, 0]


def test_an_hl7_message(holter):
    header, patient, order, request, *results = segments(holter, REFERENCES)
    assert header[2:6] + header[8:9] == ["SPIKEBEAT", "LAB", "EHR", "WARD", "ORU^R01^ORU_R01"]
    assert patient[3] == "Zoë\\F\\1\\S\\2\\R\\3\\E\\4\\T\\5^^^CLINIC&1.2.3&ISO"
    assert (request[2], request[18]) == ("A-7^^https://example.org/orders^URI", "ACC9")
    assert order == ["ORC", "RE", *request[2:4]]
    assert request[7:9] + request[25:] == ["20260131233000+0100", "20260201013000+0100", "P"]
    assert [each[:2] for each in results] == [["OBX", str(n + 1)] for n in range(len(results))]
    assert {each[11] for each in results} == {"P"}
    by_code = {each[3].split("^")[0]: each for each in reversed(results)}
    assert by_code["8867-4"][5:7] == ["61.5", "/min^^UCUM"]
    assert by_code["leads"][5] == "II, a\\X0D\\OBX\\F\\9"
    episode = [each[5] for each in results if each[4] == by_code["episode"][4]]
    assert episode[0].startswith("ventricular_tachycardia^")
    assert episode[1:] == ["1900", "1904.5", "3", "150"]


@pytest.mark.parametrize(
    ("issuer", "in_hl7", "system"),
    [
        ("NORTH", "NORTH", None),
        (OID, f"&{OID}&ISO", f"urn:oid:{OID}"),
        ("Northern General Hospital", "&Northern General Hospital&L", None),
    ],
)
def test_issuer_and_names_go_out_whole(holter, issuer, in_hl7, system):
    names = {"patient_family_name": "Smith, Jr", "patient_given_name": "علي\u200cجو Null"}
    given = References(patient_id="1", patient_id_authority=issuer, accession_number="A9", **names)
    _, patient, _, request, *_ = segments(holter, given)
    assert (patient[3], patient[5], request[2]) == (f"1^^^{in_hl7}", "^".join(names.values()), "A9")
    subject = resources(holter, given)[0]["subject"]
    assert subject["display"] == " ".join(reversed(names.values()))
    assert (subject["identifier"].get("system"), subject["identifier"]["assigner"]["display"]) == (
        system,
        issuer,
    )


def test_a_patient_without_an_id_is_contained_in_the_report(holter):
    report, *_ = resources(holter, References(patient_family_name="Li", patient_given_name="Nan"))
    assert report["contained"][0]["name"] == [{"family": "Li", "given": ["Nan"]}]
    assert report["subject"]["reference"] == "#patient"


@pytest.fixture(scope="module")
def infarction(result):
    intervals = {"pr_ms": 160, "qrs_ms": 92, "qt_ms": 400, "qtc_bazett_ms": 430}
    axes = {"p_axis_deg": None, "qrs_axis_deg": -35, "t_axis_deg": 80}
    elevation = {"code": "st_elevation", "text": "Inferior ST elevation", "urgency": "critical"}
    possible = {"code": "anterior_infarction", "text": "Possible anterior infarction"}
    interpretation = Interpretation(
        urgency="critical",
        statements=[
            elevation | {"evidence": "0.3 mV in III"},
            possible | {"urgency": "abnormal", "possible": True},
        ],
        measurements=dict.fromkeys(Measurements.model_fields)
        | intervals
        | axes
        | {"st_mv": {"III": 0.3, "aVL": -0.15}},
        classes={},
        probabilities={},
        start_s=0,
        end_s=10,
        beat_count=9,
    )
    analysis = result([100, 400], duration_s=10)
    summary = analysis.summary.model_copy(update={"urgency": "critical"})
    return analysis.model_copy(update={"interpretation": interpretation, "summary": summary})


def test_twelve_leads_give_statements_measurements_and_flags(infarction):
    results = [(x[3].split("^")[0], x[5], x[6], x[8]) for x in segments(infarction)[2:]]
    assert results[0][::3] == ("conclusion", "AA")
    elevation = "st_elevation^Inferior ST elevation^99SPB^164931005^Inferior ST elevation^SCT"
    assert {
        ("urgency", "critical^Critical^99SPB", "", "AA"),
        ("statement", elevation, "", "AA"),
        ("evidence", "0.3 mV in III", "", ""),
        ("statement", "anterior_infarction^Possible anterior infarction^99SPB", "", "A"),
        ("8632-2", "-35", "deg^^UCUM", ""),
        ("8633-0", "92", "ms^^UCUM", ""),
        ("st_aVL_mv", "-0.15", "mV^^UCUM", ""),
    } <= set(results)
    report, *observations, _ = resources(infarction)
    findings = [[each["code"] for each in found["coding"]] for found in report["conclusionCode"]]
    assert findings == [["st_elevation", "164931005"], ["anterior_infarction"]]
    assert [len(coded(observations, code)) for code in ("8634-8", "8638-9", "8626-4")] == [1, 1, 0]
    [levels] = coded(observations, "st_levels")
    assert coded(levels["component"], "st_III_mv")[0]["valueQuantity"]["value"] == 0.3


@pytest.mark.parametrize(
    ("urgency", "flags"), [("critical", {"AA", "A"}), ("abnormal", {"A"}), ("normal", set())]
)
def test_the_readers_conclusion_sets_the_text_and_the_flags(infarction, corrected, urgency, flags):
    own = OwnConclusion(
        id="1",
        text="As I read it",
        urgency=urgency,
        automatic_text="Elevated.",
        automatic_urgency="critical",
    )
    lines = [ConclusionLine(code="reviewer", text=own.text, urgency=urgency)]
    summary = {"urgency": urgency, "conclusion": own.text, "conclusion_lines": lines}
    added = [ReviewedStatement(id="2", code="anterior_infarction", text="Anterior infarction")]
    review = {"conclusion": own, "added_statements": added}
    analysis = infarction.model_copy(
        update={
            "review": corrected.review.model_copy(update=review),
            "summary": infarction.summary.model_copy(update=summary),
        }
    )
    conclusion, *results = segments(analysis)[2:]
    assert (conclusion[5][:13], conclusion[8]) == ("As I read it.", max(flags, default=""))
    assert {each[8] for each in results} - {""} == flags
    report, *observations, _ = resources(analysis)
    assert "conclusionCode" not in report
    [statement] = coded(observations, "statement")  # the reader's, and not the ST elevation
    assert "anterior_infarction" in str(statement)
    assert coded(observations, "automatic_conclusion")[0]["valueString"] == "Elevated."


def test_an_st_episode_has_its_leads_and_shift(result):
    analysis = result([100], "N", [("st_depression", 5, 90)])
    episode = analysis.episodes[0].model_copy(update={"leads": ["II", "V5"], "st_shift_mv": -0.2})
    results = segments(analysis.model_copy(update={"episodes": [episode]}))[2:]
    [sub_id] = (each[4] for each in results if each[3].startswith("episode^"))
    values = [each[5] for each in results if each[4] == sub_id]
    assert ("429622005" in values[0], values[-2:]) == (True, ["II, V5", "-0.2"])


def test_a_reason_for_an_unreadable_span_is_in_words():
    assert [term(reason).display for reason in ("flat_line", "no_ecg")] == ["Flat line", "No ECG"]


def test_a_line_break_in_hl7_text_starts_a_repeat(result):
    [leads] = (each for each in segments(result(leads=["II\nV1"])) if each[3].startswith("leads^"))
    assert leads[5] == "II~V1"


def test_a_strip_with_waves(with_every_part):
    report, *observations, _ = resources(with_every_part)
    qt_ms = with_every_part.summary.median_intervals.qt_ms
    assert coded([report], "11524-6")
    assert not {"subject", "effectivePeriod"} & set(report)
    assert coded(observations, "8634-8")[0]["valueQuantity"]["value"] == qt_ms
    [slowest] = coded(observations, "sinus_rate_min")
    assert slowest["valueQuantity"]["value"] == with_every_part.summary.sinus_rate_bpm.min
    [qt] = (each for each in segments(with_every_part) if each[3].startswith("8634-8^"))
    assert float(qt[5]) == qt_ms


def test_no_beats_is_no_clean_bill(result):
    flat = Recording(signals_mv=[0.0] * 720, sampling_rate_hz=360, leads=["II"])
    report, *observations, _ = resources(analyze(flat))
    assert "no beat" in report["conclusion"].lower()
    [urgency] = coded(observations, "urgency")
    assert urgency["valueCodeableConcept"]["text"] == "Inconclusive"
    assert not coded(observations, "8867-4")
    assert [each[0] for each in segments(result())[:3]] == ["MSH", "OBR", "OBX"]


@pytest.mark.parametrize("episodes", [[], [("bigeminy", 1, 9)]])
def test_possible_asystole_comes_first(result, episodes):
    analysis = result([100, 400], "N", episodes, [(20, 60)])
    warnings = [*analysis.warnings, Notice(code="possible_asystole", message="Flat.")]
    report = build_report(analysis.model_copy(update={"warnings": warnings}))
    assert report.conclusion.startswith("Possible asystole")
    texts = [each.value for each in report.observations]
    assert (texts[0], texts.count(texts[0])) == ("possible_asystole: Flat.", 1)


@pytest.mark.parametrize(
    ("start_time", "start"),
    [
        (datetime(2026, 1, 31, 9, 30), "2026-01-31"),
        (datetime(1, 1, 1, tzinfo=UTC), None),
        (
            datetime(2026, 1, 2, tzinfo=timezone(timedelta(hours=23))),
            "2026-01-01T01:00:00.000+00:00",
        ),
        (datetime(9999, 12, 31, 23), None),
    ],
)
def test_a_time_gets_no_zone_that_its_file_lacks(result, start_time, start):
    report, *observations, _ = resources(result(start_time=start_time))
    assert report.get("effectivePeriod", {}).get("start") == start
    assert coded(observations, "start_time")[0]["valueString"] == start_time.isoformat()


def test_the_list_of_episodes_is_cut_short_but_not_their_count(result):
    episodes = [("pause", 1, 4), *(("ventricular_couplet", n, n + 0.5) for n in range(5, 505))]
    report = build_report(result([1], "N", episodes))
    assert sum(each.code.code == "episode" for each in report.observations) == 1 + MAX_LISTED
    assert "500 episodes" in report.conclusion
    assert f"At most {MAX_LISTED}" in report.conclusion


def test_one_result_keeps_its_id_and_another_patients_does_not(holter):
    def message_id(patient_id):
        return next(export(holter, "hl7", References(patient_id=patient_id)).chunks).split(b"|")[9]

    assert message_id("1") == message_id("1") != message_id("2")


def test_every_figure_has_a_code_and_every_code_is_documented():
    measurements = set(Measurements.model_fields) - {"st_mv"}
    figures = {*measurements, *HeartRateVariability.model_fields, *Intervals.model_fields}
    assert figures | set(EpisodeTotal.model_fields) - {"count"} <= set(CODES)
    assert set(Summary.model_fields) == {
        *("analysable_s", "beat_count", "counts", "burden_percent", "heart_rate_bpm"),
        *("heart_rate_variability", "episode_totals", "hourly", "median_intervals", "rhythm"),
        *("conclusion", "not_assessed", "longest_pause_s", "ventricular_morphologies"),
        *("day", "night", "interval_findings", "urgency", "conclusion_lines", "ventricular_shapes"),
        *("sinus_rate_bpm", "fibrillation_rate_bpm", "conversion_pauses"),
    }, "Export the new field, too."
    manual = (Path(__file__).parents[2] / "docs" / "exports.md").read_text()
    assert [code for code in CODES if f"`{re.sub(LEAD, 'LEAD', code)}`" not in manual] == []


def test_a_corrected_report_says_how_and_stays_preliminary(corrected):
    report, *others = resources(corrected)
    assert report["status"] == "preliminary"
    assert "unreviewed" not in report["conclusion"]
    assert "Corrected by a reviewer: 1 beat relabelled, " in report["conclusion"]
    [review] = coded(others[:-1], "review")
    assert review["valueCodeableConcept"]["coding"][0]["code"] == "corrected"
    assert coded(review["component"], "removed_beats")[0]["valueInteger"] == 2

    results = [fields for fields in segments(corrected) if fields[0] == "OBX"]
    values = {fields[3].split("^")[0]: fields[5] for fields in results}
    assert {fields[11] for fields in results} == {"P"}
    assert "2 beats removed" in values["conclusion"].replace("~", " ")
    assert values["review"].startswith("corrected^")
    assert values["corrected_at"] == "2026-02-02T08:00:00+00:00"
    assert (values["correction_count"], values["dismissed_episodes"]) == ("6", "1")


def test_a_corrected_report_is_no_repeat_of_the_automatic_one(corrected):
    automatic = build_report(corrected.model_copy(update={"review": None}))
    assert automatic.id != build_report(corrected).id
    assert "Automatic and unreviewed" in automatic.conclusion
    assert CODES["review"] not in [each.code for each in automatic.observations]


def test_critical_and_abnormal_findings_are_flagged_and_coded(result):
    analysis = result([100], "N", [("ventricular_fibrillation", 5, 9), ("bigeminy", 20, 30)])
    flagged = [(each[3].split("^")[0], each[8]) for each in segments(analysis)[2:] if each[8]]
    expected = [
        ("episode_total", "AA"),
        ("episode_total", "A"),
        ("episode", "AA"),
        ("episode", "A"),
    ]
    assert flagged == [("conclusion", "AA"), *expected]
    assert segments(analysis)[3][5].endswith("^164896001^Ventricular fibrillation^SCT")
    assert not any(each[8] for each in segments(result([100]))[2:])

    report, *observations, _ = resources(analysis)
    assert expected == [
        (each["code"]["coding"][0]["code"], each["interpretation"][0]["coding"][0]["code"])
        for each in observations
        if "interpretation" in each
    ]
    snomed = {"system": "http://snomed.info/sct", "code": "164896001"}
    assert snomed in report["conclusionCode"][0]["coding"]


@pytest.mark.parametrize(
    ("kind", "snomed", "flag"),
    [
        ("av_block_third_degree", "27885002", "AA"),
        ("av_block_second_degree", "195042002", "A"),
        ("supraventricular_tachycardia", "426761007", "A"),
        ("atrial_flutter", "164890007", "A"),
        ("idioventricular_rhythm", "49260003", "A"),
        ("paced_rhythm", "10370003", "A"),
    ],
)
def test_a_kind_has_its_standard_code_and_flag(result, kind, snomed, flag):
    analysis = result([100], "N", [(kind, 5, 40)])
    total = segments(analysis)[3]
    assert (total[5].split("^")[3::2], total[8]) == ([snomed, "SCT"], flag)
    report, total, *_ = resources(analysis)
    assert report["conclusionCode"] == [total["valueCodeableConcept"]]
    assert total["valueCodeableConcept"]["coding"][1]["code"] == snomed
    assert total["interpretation"][0]["coding"][0]["code"] == flag


@pytest.mark.parametrize(
    ("rhythm", "snomed", "flags"),
    [
        ("sinus", ["426783006"], []),
        ("atrial_fibrillation", ["164889003"], ["A"]),
        ("atrial_flutter", ["164890007"], ["A"]),
        ("paced", ["10370003"], ["A"]),
        ("other", [], ["A"]),
        ("inconclusive", [], []),
    ],
)
def test_the_main_rhythm_has_its_standard_code_and_flag(result, rhythm, snomed, flags):
    summary = (analysis := result([100])).summary.model_copy(update={"rhythm": rhythm})
    networks = {"rhythm": analysis.model}  # a result without any only presumes sinus rhythm
    analysis = analysis.model_copy(update={"summary": summary, "networks": networks})
    [found] = (each for each in segments(analysis) if each[3].startswith("rhythm^"))
    assert (found[5].split("^")[::3], found[8]) == ([rhythm, *snomed], "".join(flags))
    report, *observations, _ = resources(analysis)
    [found] = coded(observations, "rhythm")
    assert [each["code"] for each in found["valueCodeableConcept"]["coding"]] == [rhythm, *snomed]
    assert [each["coding"][0]["code"] for each in found.get("interpretation", [])] == flags
    assert ("conclusionCode" in report) == (rhythm == "sinus")
    assert "Main rhythm: " in report["conclusion"]


def test_qtc_has_its_loinc_codes(with_every_part):
    observations, intervals = (
        resources(with_every_part)[:-1],
        with_every_part.summary.median_intervals,
    )
    values = [
        coded(observations, code)[0]["valueQuantity"]["value"] for code in ("76635-2", "76634-5")
    ]
    assert values == [intervals.qtc_bazett_ms, intervals.qtc_fridericia_ms]


@pytest.mark.parametrize(
    ("zone", "start_time", "period"),
    [
        ("", datetime(2026, 3, 29, 1, 30), ["20260329013000", "20260329033000"]),
        ("", None, ["", ""]),
        (
            "Europe/Berlin",
            datetime(2026, 3, 29, 1, 30),
            ["20260329013000+0100", "20260329043000+0200"],
        ),
        (
            "Asia/Tokyo",
            datetime(2026, 3, 29, tzinfo=UTC),
            ["20260329090000+0900", "20260329110000+0900"],
        ),
    ],
)
def test_all_times_of_a_message_have_a_zone_or_none(result, monkeypatch, zone, start_time, period):
    monkeypatch.setenv("SPIKEBEAT_TIME_ZONE", zone)
    header, request, *results = segments(
        result([100], "N", [("pause", 5, 8)], start_time=start_time)
    )
    assert request[7:9] == period
    times = [header[6], request[22], *(each[14] for each in results if each[14:])]
    assert {"+" in time for time in times} == {bool(zone)}
