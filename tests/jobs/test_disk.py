"""A full disk, on a small file system of its own."""

import errno
import json
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import pytest

from delivery.peers import mllp_receiver
from delivery.test_loop import START, mllp, reaches
from jobs.clients import Client, document
from servers import assert_problem, environment, eventually, serving


@pytest.fixture(scope="module")
def engine():
    with mllp_receiver() as engine:
        yield engine


@pytest.fixture(scope="module")
def small(tmp_path_factory, engine):
    folder = tmp_path_factory.mktemp("disk")
    disk = folder / "state"
    disk.mkdir()
    (folder / "hospital.toml").write_text(mllp("engine", engine.port, "pdf = false\ntimeout_s = 2"))
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk]).returncode:
        pytest.skip("this user cannot mount a tmpfs")
    try:
        env = environment(folder, destinations=folder / "hospital.toml", worker_timeout_s=6)
        with serving(env=env) as server, Client(server.url, folder) as client:
            server.wait_for(lambda: "job worker ready" in server.log())
            server.wait_for(lambda: "gateway ready" in server.log())  # it needs room to start
            yield client, server, disk
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@contextmanager
def filled(disk):
    """With no room left in SQLite's log either, which is otherwise written over."""
    with closing(sqlite3.connect(disk / "spikebeat.sqlite", timeout=30)) as database:
        eventually(lambda: not database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0])
    with (disk / "filler").open("wb", buffering=0) as filler:
        filler.write(bytes(17_000_000))  # takes what there is
        try:
            filler.write(bytes(17_000_000))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
    try:
        yield
    finally:
        (disk / "filler").unlink()


def test_an_upload_that_does_not_fit_is_refused_and_removed(small):
    client, _, disk = small
    for content in (bytes(17_000_000), iter([bytes(1_000_000)] * 17)):  # announced, and not
        assert_problem(client.post("/v1/jobs", content=content), 507, "insufficient_storage")
    assert not list(disk.glob("incoming/*"))
    assert client.get("/v1/jobs").json()["jobs"] == []


def test_accepted_jobs_outlast_a_full_disk(small, beats):
    client, server, disk = small
    client.ended(done := client.submit())
    running, gate = client.hold()
    waiting = client.submit()
    with filled(disk):
        gate.touch()
        server.wait_for(lambda: "postponed" in server.log())
        content = json.dumps(document()).encode()
        assert_problem(client.post("/v1/jobs", content=content), 507, "insufficient_storage")
        assert client.post("/v1/classify", content=content).status_code == 200
        assert client.get(f"{done}/result").json()["beats"] == beats
    for url in (running, waiting):
        assert client.ended(url)["status"] == "done"
        assert client.get(f"{url}/result").json()["beats"] == beats
    assert (disk / "reserve").exists()
    with filled(disk):
        assert client.delete(done).status_code == 204


def test_deliveries_go_on_after_the_disk_was_full_during_one(small, engine):
    client, server, disk = small
    engine.answers = ["silence"]
    query = {"patient_id": "1", "start_time": START, "deliver_to": "engine"}
    first = client.submit(**query)
    eventually(lambda: engine.received, 180)
    with filled(disk):
        server.wait_for(lambda: '"workflow": "deliver"' in server.log())
    reaches(client, first, "delivered")
    reaches(client, client.submit(**query), "delivered")
    assert "gateway exited" not in server.log()
