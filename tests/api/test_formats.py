"""The formats over HTTP. tests/formats has each reader's details."""

import gzip
import re

import pytest
from pydicom import uid

import spikebeat
from formats import writers

COUNTS = writers.beats(2500)
ONE_OF_EACH = [name for name in writers.WRITERS if " " not in name]


@pytest.fixture(scope="module")
def samples():
    analysis = spikebeat.analyze(writers.read(writers.csv(COUNTS)))
    assert analysis.beats
    return [beat.sample for beat in analysis.beats]


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_every_format_gives_the_same_beats(client, samples, name):
    answer = client.post("/v1/classify", content=writers.WRITERS[name](COUNTS)).json()
    assert answer["recording"]["format"] == name
    assert answer["recording"]["start_time"] == writers.START.isoformat()
    assert [beat["sample"] for beat in answer["beats"]] == samples


def test_the_decimal_mark_is_a_parameter(client):
    table = "".join(f"{count + 500},5\n" for count in COUNTS[0])
    url = "/v1/classify?sampling_rate_hz=500"
    assert client.post(url, content=table).json()["code"] == "ambiguous_table"
    answer = client.post(f"{url}&decimal_mark=comma", content=table).json()
    assert answer["recording"]["leads"] == ["lead 1"]


@pytest.mark.parametrize(
    ("content", "code"),
    [(gzip.compress(bytes(10**7)) * 41, "too_large"), (b"a 1 360 9999999\na.dat 16", "too_long")],
    ids=["gzip", "wfdb"],
)
def test_a_refusal_for_size_or_length_names_a_cure_that_works(client, content, code):
    response = client.post("/v1/classify", content=content)
    assert (response.status_code, response.json()["code"]) == (413, code)
    detail = response.json()["detail"]
    assert "in parts, or raise SPIKEBEAT_MAX_" in detail
    [route] = re.findall(r"/v1/\w+", detail)
    accepted = client.post(route, content=content)
    assert accepted.status_code == 202
    client.delete(accepted.headers["location"]).raise_for_status()


def test_no_patient_reaches_logs_or_metrics(client, log_path):
    syntax = uid.ExplicitVRLittleEndian.encode()
    contents = [
        writers.dicom(COUNTS).replace(syntax, b"Jane Doe".ljust(len(syntax))),
        writers.edf(COUNTS).replace(b"X X X X", b"X X Doe")[:-9],
        writers.scp(COUNTS),
        writers.WRITERS["xlsx"](COUNTS),
    ]
    for content in contents:
        assert writers.PATIENT.encode() in content or content.startswith(b"PK")
        assert client.post("/v1/classify", content=content).status_code == 200
    assert writers.PATIENT not in client.get("/metrics").text + log_path.read_text()
