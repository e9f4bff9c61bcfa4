import gzip
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import spikebeat
from servers import assert_problem, eventually
from spikebeat.synthetic import sample_csv, sample_recording


@pytest.fixture(scope="module")
def beats():
    return spikebeat.analyze(sample_recording()).model_dump(mode="json")["beats"]


def test_json_gives_the_beats_that_python_gives(client, document, beats):
    response = client.post("/v1/classify?format=json&model=default", json=document)
    assert spikebeat.Analysis.model_validate_json(response.content).warnings == []
    assert len(beats) > 20
    assert response.json()["beats"] == beats


@pytest.mark.parametrize("way", ["multipart", "raw", "curl", "chunked"])
def test_a_table_gives_the_same_beats_however_it_is_sent(client, document, beats, way):
    table = "".join(f"{a},{b}\n" for a, b in zip(*document["leads"].values(), strict=True)).encode()
    body = {
        "multipart": {"files": {"files": ("ecg.json", table)}},
        "raw": {"content": table},
        "curl": {
            "content": table,
            "headers": {"content-type": "application/x-www-form-urlencoded"},
        },
        "chunked": {"content": iter([table[:999], table[999:]])},
    }[way]
    query = {"sampling_rate_hz": document["sampling_rate_hz"], "units": "mV"}
    assert client.post("/v1/classify", params=query, **body).json()["beats"] == beats


def test_a_real_wfdb_record_is_classified(client, data_dir):
    paths = [data_dir / "mitdb" / name for name in ("119.dat", "119.hea")]
    files = [("files", (path.name, path.read_bytes())) for path in paths]
    answer = client.post("/v1/classify", files=files).json()
    assert answer["recording"]["leads"] == ["MLII", "V1"]
    assert answer["summary"]["beat_count"] == pytest.approx(1987, rel=0.02)
    assert answer["summary"]["counts"]["V"] == pytest.approx(444, rel=0.1)


def test_leads_are_chosen_with_commas_or_by_repeating(client, document):
    first, second = document["leads"]
    for leads in (f"{second},{first}", [second, first]):
        answer = client.post("/v1/classify", params={"leads": leads}, json=document).json()
        assert answer["recording"]["leads"] == [second, first]


def test_a_threshold_changes_the_episodes(client, document):
    def kinds(query):
        answer = client.post(f"/v1/classify?{query}", json=document).json()
        return {episode["kind"] for episode in answer["episodes"]}

    assert "bradycardia" not in kinds("")
    assert "bradycardia" in kinds("bradycardia_bpm=140&tachycardia_bpm=200&rate_episode_s=2")


def test_optional_parts_come_only_when_asked_for(client, document):
    assert not {"variability", "cycles"} & set(client.post("/v1/classify", json=document).json())
    answer = client.post("/v1/classify?include=variability,cycles", json=document).json()
    assert {"variability", "cycles"} <= set(answer)


@pytest.mark.parametrize("name", ["csv", "wfdb", "fhir", "hl7"])
def test_an_export_is_a_download_of_a_documented_type(client, document, log_path, name):
    response = client.post(f"/v1/classify?format={name}&patient_id=Roe-17", json=document)
    answers = client.get("/openapi.json").json()["paths"]["/v1/classify"]["post"]["responses"]
    assert response.headers["content-type"].partition(";")[0] in answers["200"]["content"]
    assert response.headers["content-disposition"].startswith('attachment; filename="result.')
    assert response.headers["cache-control"] == "no-store"
    if name in ("fhir", "hl7"):
        assert "Roe-17" in response.text
    assert "Roe-17" not in log_path.read_text()


def test_a_readers_warning_reaches_the_caller(client, document):
    answer = client.post("/v1/classify", json=document | {"units": None}).json()
    assert [notice["code"] for notice in answer["warnings"]] == ["units_assumed"]


@pytest.mark.parametrize(
    ("query", "code", "cause"),
    [
        ("fs=360", "invalid_parameter", "no parameter 'fs'"),
        ("format=doc", "invalid_parameter", "'format' cannot be 'doc'"),
        ("include=spikes", "invalid_parameter", "'include' cannot be 'spikes'"),
        ("sampling_rate_hz=fast", "invalid_parameter", "'sampling_rate_hz' cannot be 'fast'"),
        ("sampling_rate_hz=nan", "invalid_parameter", "finite"),
        ("units=mV&units=uV", "invalid_parameter", "several values"),
        ("pause_s=0", "invalid_parameter", "'pause_s' cannot be '0'"),
        ("pause_s=2&pause_s=3", "invalid_parameter", "several values"),
        ("bradycardia_bpm=120", "invalid_parameter", "must be below tachycardia_bpm"),
        ("patient_birth_date=2153-01-01", "invalid_parameter", "future"),
        ("units=volume", "unknown_units", "'volume'"),
        ("leads=V9", "unknown_lead", "'V9'"),
        ("model=../other", "unknown_model", "one of: default"),
        ("sampling_rate_hz=1999", "sampling_rate_conflict", "1999"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(client, document, query, code, cause):
    assert_problem(client.post(f"/v1/classify?{query}", json=document), 422, code, cause)


@pytest.mark.parametrize(
    ("body", "status", "code", "cause"),
    [
        ({}, 422, "empty_input", "empty"),
        ({"content": b"II\n0.1\n0.2\n"}, 422, "missing_sampling_rate", "`sampling_rate_hz`"),
        ({"content": b"t,II\n0,0.1\n0.004,0.2\n"}, 422, "too_short", "2"),
        ({"content": b'{"leads": {}, "\\ud800": 1}'}, 422, "invalid_file", "'\\ud800'"),
        ({"content": b"a 1 360 9\na.dat 16\n"}, 422, "missing_file", "'a.dat'"),
        ({"content": b"a 1 360 999999999\na.dat 16\n"}, 413, "too_long", "10800 s"),
        ({"content": bytes(range(256))}, 415, "unsupported_format", "WFDB"),
        ({"files": {"file": ("a.csv", b"1")}}, 400, "invalid_request", "'file'"),
        ({"files": {"files": b"1"}, "data": {"units": "mV"}}, 400, "invalid_request", "'units'"),
        ({"headers": {"content-type": "multipart/form-data"}}, 400, "invalid_request", "boundary"),
        (
            {
                "content": b"nonsense",
                "headers": {"content-type": "multipart/form-data; boundary=b"},
            },
            400,
            "invalid_request",
            "multipart",
        ),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(client, body, status, code, cause):
    assert_problem(client.post("/v1/classify", **body), status, code, cause)


def test_a_multipart_body_that_breaks_off_is_not_analysed_in_part(client, document):
    request = client.build_request("POST", "/v1/classify", files={"files": json.dumps(document)})
    headers = {"content-type": request.headers["content-type"]}
    response = client.post("/v1/classify", content=request.read()[:-100], headers=headers)
    assert_problem(response, 400, "invalid_request", "breaks off")


def test_unknown_routes_and_methods_get_problems(client):
    assert_problem(client.get("/v2/classify"), 404, "not_found", "/docs")
    response = client.get("/v1/classify")
    assert_problem(response, 405, "method_not_allowed", "POST")
    assert response.headers["allow"] == "POST"


def test_an_announced_size_is_refused_before_the_body_is_sent(client):
    with socket.create_connection((client.base_url.host, client.base_url.port), 10) as connection:
        connection.sendall(
            b"POST /v1/classify HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n"
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize("content_type", ["text/csv", "multipart/form-data; boundary=b"])
def test_an_unannounced_size_is_refused_too(client, content_type):
    start = b'--b\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n\r\n'
    chunks = iter([start, *[b"0" * 1_000_000] * 9])
    response = client.post("/v1/classify", content=chunks, headers={"content-type": content_type})
    assert_problem(response, 413, "too_large", "8 MB")


def test_the_service_answers_while_it_classifies(client, document, folder):
    held = document | {"leads": {"hold:gate": document["leads"]["II"]}}
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(client.post, "/v1/classify?leads=hold:gate", json=held)
        try:
            eventually((folder / "gate.pid").exists)
            assert client.get("/health/live").status_code == 200
        finally:
            (folder / "gate").touch()
    assert slow.result().status_code == 200


@pytest.mark.parametrize(
    "query",
    [
        "pause_s=x",
        "pause_s=nan",
        "pause_s=",
        "include=waves&include=nothing",
        "include=waves,nothing",
        "label=V&label=N",
        "unknown=1&unknown=1",
        "format=json&format=csv",
        "start_time=2024-05-17",
        "patient_id_system=urn:oid:1.2.3",
    ],
)
def test_a_bad_query_is_refused_as_for_a_job(client, query):
    """The two routes parse it by different code."""
    ours, theirs = (
        client.post(f"{route}?{query}").json() for route in ("/v1/classify", "/v1/jobs")
    )
    assert ours["code"] == "invalid_parameter"
    assert ours["detail"] == theirs["detail"]


@pytest.mark.parametrize(
    ("table", "query"),
    [
        (gzip.compress(b"II,V1\n" + b"0,0\n" * 400_000), "sampling_rate_hz=250&units=mV"),
        (sample_csv().replace(b"\n29.", b"\n2029."), ""),
        (sample_csv(), "format=pdf"),
        (sample_csv(), "include=cycles"),
        (sample_csv(), "model=if320"),
    ],
    ids=["packed", "with a long gap", "pdf", "optional part", "another model"],
)
def test_slow_work_on_a_small_upload_holds_up_no_strip(client, document, monkeypatch, table, query):
    has_begun, may_end = threading.Event(), threading.Event()

    def analyze(recording, **options):
        if recording.format == "json":
            return spikebeat.analyze(recording, **options)
        has_begun.set()
        may_end.wait()
        raise spikebeat.InputError("too_short", "")

    monkeypatch.setattr("spikebeat.api.analysis_routes.analyze", analyze)
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(client.post, f"/v1/classify?{query}", content=table)
        try:
            assert has_begun.wait(30)
            strip = document | {"leads": {"II": document["leads"]["II"][:2500]}}
            assert client.post("/v1/classify", json=strip, timeout=10).status_code == 200
        finally:
            may_end.set()
    assert_problem(slow.result(), 422, "too_short")
