"""The views that are kept with a long job."""

from pathlib import Path

import pytest

from jobs.clients import files_of
from servers import eventually
from spikebeat.jobs import reports, views


@pytest.fixture
def job(client, folder, monkeypatch):
    monkeypatch.setattr(views, "_LEAST_KEPT_S", 10)
    client.ended(url := client.submit())
    eventually(lambda: len(kept(folder, url)) == 3 and all(map(Path.read_bytes, kept(folder, url))))
    return url


def kept(folder, job):
    return list(files_of(folder, job).glob("*.view"))


def shown(client, job):
    return [client.get(f"{job}/{view}").raise_for_status().json() for view in views.RENDERERS]


def test_no_view_reads_the_beats_after_an_analysis_a_correction_or_an_undo(
    client, folder, job, beats, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.delattr(reports, "load_report")
        before = shown(client, job)
        change = {"action": "relabel", "sample": beats[7]["sample"], "label": "V"}
        made = client.post(f"{job}/corrections", json=change).json()
        overview, trend, poincare = shown(client, job)
        assert overview["summary"]["counts"]["V"] == sum(trend["counts"]["V"]) == 4
        assert poincare != before[2]
        client.delete(f"{job}/corrections/{made['id']}").raise_for_status()
        assert shown(client, job) == before
    for path in kept(folder, job):
        path.write_bytes(path.read_bytes()[:-1])
        assert shown(client, job) == before


def test_nor_does_one_after_an_edit_or_a_handing_over(client, job, monkeypatch):
    monkeypatch.delattr(reports, "load_report")
    for change in ({"order_id": "7"}, {"reviewed": True}):
        client.patch(job, json=change).raise_for_status()
        assert shown(client, job)[0]["references"] == {"order_id": "7"}


def test_kept_views_follow_the_patient_and_the_signature(client, job):
    client.patch(job, json={"patient_id": "P-17"}).raise_for_status()
    assert shown(client, job)[0]["references"] == {"patient_id": "P-17"}
    client.post(f"{job}/signature", json={"name": "Test signer"}).raise_for_status()
    made = client.post(f"{job}/corrections", json={"action": "comment", "text": "Seen"}).json()
    assert "report" not in shown(client, job)[0]  # as it is preliminary
    client.delete(f"{job}/corrections/{made['id']}").raise_for_status()
    result = client.get(f"{job}/result").json()
    assert shown(client, job)[0] | {"beats": result["beats"]} == result
