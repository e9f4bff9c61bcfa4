import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import httpx
import pytest

from servers import COMMAND, free_port, running_server, total

ARTIFACT = Path(__file__).resolve().parents[2] / "model_artifacts" / "default"
NO_JOBS = {"SPIKEBEAT_JOB_WORKERS": "0"}


def logged(log_path, request_id):
    """A request's line, which is written just after its answer is sent."""
    for _ in range(100):
        for line in log_path.read_text().splitlines():
            if (entry := json.loads(line)).get("request_id") == request_id:
                return entry
        time.sleep(0.05)
    pytest.fail(f"{request_id} was not logged")


def test_health_and_docs(client):
    assert client.get("/health/live").json() == {"status": "live"}
    assert client.get("/health/ready").json() == {"status": "ready"}
    assert "/openapi.json" in client.get("/docs").text


def test_the_listed_model_is_the_one_that_answers(client, document):
    [model] = (each for each in client.get("/v1/models").json()["models"] if each["default"])
    assert client.post("/v1/classify", json=document).json()["model"].items() <= model.items()
    assert (model["default"], model["symbols"]["V"]) == (True, "V")
    assert "101" in model["trained_on"]["mitdb"]


def test_a_request_is_logged_under_the_callers_id(client, log_path, document):
    response = client.post("/v1/classify", json=document, headers={"x-request-id": "job-7"})
    entry = logged(log_path, "job-7")
    assert response.headers["x-request-id"] == "job-7"
    assert (entry["route"], entry["status"], entry["format"]) == ("/v1/classify", 200, "json")


def test_no_text_of_a_request_reaches_logs_or_metrics(client, log_path, document):
    samples = next(iter(document["leads"].values()))
    responses = [
        client.post("/v1/classify?leads=Doe", json=document | {"leads": {"Doe": samples}}),
        client.post("/v1/classify", files={"files": ("Doe.csv", b"Doe,b\n1,Doe\n")}),
        client.post("/v1/classify?Doe=Doe"),
        client.post("/v1/classify?model=Doe"),
        client.get("/Doe", headers={"x-request-id": "Jane Doe"}),
        client.get("/docs/Doe"),
        client.request("DOE", "/v1/classify"),
    ]
    for response in responses:
        assert logged(log_path, response.headers["x-request-id"])["status"] == response.status_code
    text = log_path.read_text() + client.get("/metrics").text
    assert "Doe" not in text
    assert "DOE" not in text


def test_an_internal_fault_is_a_problem_and_is_logged_without_its_text(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import spikebeat.formats\n"
        "spikebeat.formats.read_files = lambda files, options: int(files[0].name)\n"
    )
    search_path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    log_path = tmp_path / "server.log"
    with running_server(env=NO_JOBS | {"PYTHONPATH": search_path}, log_path=log_path) as url:
        response = httpx.post(f"{url}/v1/classify", files={"files": ("Doe", b"1")}, trust_env=False)
        metrics = httpx.get(f"{url}/metrics", trust_env=False).text
    assert (response.status_code, response.json()["code"]) == (500, "internal_error")
    assert logged(log_path, response.json()["request_id"])["exception"] == "ValueError"
    assert total(metrics, "spikebeat_requests_total", status="500") == 1
    assert "Doe" not in log_path.read_text() + response.text


def test_metrics_are_totals_over_all_workers(tmp_path, document):
    log_path = tmp_path / "server.log"
    with (
        running_server("--workers", "2", env=NO_JOBS, log_path=log_path) as url,
        # A new connection for each request lets either worker take it.
        httpx.Client(base_url=url, headers={"connection": "close"}, trust_env=False) as client,
    ):
        deadline = time.monotonic() + 60
        while log_path.read_text().count("startup complete") < 2 and time.monotonic() < deadline:
            time.sleep(0.1)
        answer = [client.post("/v1/classify", json=document).json() for _ in range(12)][-1]
        logged(log_path, client.post("/v1/classify").json()["request_id"])
        scrapes = [client.get("/metrics").text for _ in range(4)]
    counts, work, route = answer["summary"]["counts"], answer["metrics"], "/v1/classify"
    for text in scrapes:
        assert total(text, "spikebeat_requests_total", method="POST", status="200") == 12
        assert total(text, "spikebeat_request_duration_seconds_count", route=route) == 13
        assert total(text, "spikebeat_refusals_total", code="empty_input") == 1
        assert total(text, "spikebeat_beats_total", label="N") == 12 * counts["N"]
        for layer in ("input", "reservoir"):
            assert (
                total(text, "spikebeat_spikes_total", layer=layer) == 12 * work[f"{layer}_spikes"]
            )
        for stage in ("read", *work["stage_ms"], "serialize"):
            assert total(text, "spikebeat_stage_duration_seconds_count", stage=stage) == 12


def test_a_corrupt_artifact_stops_start_up_with_several_workers_too(tmp_path):
    folder = shutil.copytree(ARTIFACT, tmp_path / "default")
    (folder / "readout.onnx").write_bytes(b"damaged")
    finished = subprocess.run(
        [*COMMAND, "serve", "--port", str(free_port()), "--workers", "2"],
        env=os.environ
        | NO_JOBS
        | {"SPIKEBEAT_MODELS": str(tmp_path), "SPIKEBEAT_STATE_DIR": str(tmp_path / ".state")},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert finished.returncode == 1
    assert "readout.onnx" in finished.stderr
    assert "Traceback" not in finished.stderr
