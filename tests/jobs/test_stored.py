"""A state folder that an earlier release left, without its queue.

format_1/ holds the synthetic sample as a job of format version 1. Never change it: if a release
cannot read it, that release cannot read its users' jobs.
"""

import json
import shutil
from pathlib import Path

import pytest

from jobs.clients import Client, document
from servers import assert_problem, environment, eventually, serving

STORED = Path(__file__).with_name("format_1")
DONE, UNFINISHED, NEWER, DAMAGED = (f"{number:032x}" for number in range(4))


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("restored")
    jobs = folder / "state" / "jobs" / "anonymous"
    for job_id in (DONE, UNFINISHED, NEWER, DAMAGED):
        shutil.copytree(STORED, jobs / job_id)
    for job_id in (UNFINISHED, NEWER):
        shutil.rmtree(jobs / job_id / "outcome")
    (jobs / NEWER / "job.json").write_text('{"format_version": 2}')
    (jobs / DAMAGED / "outcome" / "beats" / "labels.npy").write_bytes(b"")
    for name in ("incoming", "workers", "idempotency", "jobs", "jobs/anonymous"):
        (folder / "state" / name).mkdir(exist_ok=True)
        (folder / "state" / name / ".DS_Store").touch()
    env = environment(folder, job_retention_s=2)
    log_path = folder / "log"
    with serving(env=env, log_path=log_path) as server, Client(server.url, folder) as client:
        yield client, jobs


def log(client):
    return (client.folder / "log").read_text()


def test_a_stored_result_is_served_in_every_format(restored):
    client, _ = restored
    summary = json.loads((STORED / "outcome" / "analysis.json").read_text())["summary"]
    result = client.get(f"/v1/jobs/{DONE}/result").json()
    assert len(result["beats"]) == summary["beat_count"] > 20
    assert client.get(f"/v1/jobs/{DONE}/beats").json()["beats"] == result["beats"]
    for name in ("csv", "wfdb", "fhir", "hl7"):
        assert client.get(f"/v1/jobs/{DONE}/result?format={name}").status_code == 200


def test_an_unfinished_job_runs_despite_a_lost_queue_and_stray_files(restored):
    client, _ = restored
    assert client.ended(f"/v1/jobs/{UNFINISHED}")["status"] == "done"
    assert "\nspikebeat_job_queue_up 1.0" in client.get("/metrics").text


def test_what_cannot_be_read_is_named_and_kept(restored):
    client, jobs = restored
    eventually(lambda: f'"job postponed", "job_id": "{NEWER}"' in log(client), 180)
    assert_problem(client.get(f"/v1/jobs/{NEWER}"), 409, "unsupported_job_version", "Upgrade")
    assert_problem(client.get(f"/v1/jobs/{DAMAGED}/result"), 409, "job_damaged")
    assert {path.name for path in (jobs / NEWER).iterdir()} == {"job.json", "upload"}
    assert DONE in [job["id"] for job in client.get("/v1/jobs").json()["jobs"]]


def test_signal_and_result_are_deleted_after_the_retention_time(restored):
    client, jobs = restored
    response = client.post("/v1/jobs", json=document(), headers={"idempotency-key": "a"})
    url = response.headers["location"]
    eventually(lambda: not (jobs / response.json()["id"]).exists())
    assert f'"job done", "job_id": "{response.json()["id"]}"' in log(client)
    assert_problem(client.get(f"{url}/result"), 404, "job_not_found")
    eventually(lambda: not any(path.is_symlink() for path in jobs.parents[1].glob("*/*")))
    assert client.get(f"/v1/jobs/{DONE}").status_code == 200  # it keeps the time it was promised
