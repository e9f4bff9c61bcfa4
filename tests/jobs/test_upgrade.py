"""The state folders that releases 0.1.0 and 0.2.0 left.

format_1/ holds the synthetic sample as a job of format version 1, with only the files that a job
must have. format_1_corrected/ has the others too, and corrections of format version 1. format_2/ is
a signed job with every kind of note, and its audit trail. state_0_2_0/ is a whole folder, with
what that release answered about it. Never change them: a release that cannot read them
cannot read its users' jobs.
"""

import hashlib
import itertools
import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from jobs.clients import KEY, SIGNER, Client, Receiver, document
from jobs.test_kill import is_killed
from servers import assert_problem, environment, in_process
from spikebeat.jobs.changes import Editor
from spikebeat.jobs.lifecycle import Jobs
from spikebeat.settings import Settings
from spikebeat.store import worklist
from spikebeat.upgrade import open_jobs

STORED = Path(__file__).with_name("format_1")
FORMAT_2, RELEASED = STORED.with_name("format_2"), STORED.with_name("state_0_2_0")
DONE, UNFINISHED, NEWER, DAMAGED, CORRECTED, SIGNED, UNSIGNED, MISMATCH, NO_JOB_FILE, TORN = (
    f"{number:032x}" for number in range(10)
)
ZEROED = {
    f"{10 + i:032x}": name
    for i, name in enumerate(["samples", "times_s", "probabilities", "labels"])
}
UNREADABLE = NEWER, NO_JOB_FILE, TORN


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("restored")
    jobs = folder / "state" / "jobs" / "anonymous"
    for job_id in (DONE, UNFINISHED, NEWER, DAMAGED, *ZEROED):
        shutil.copytree(STORED, jobs / job_id)
    for job_id in (CORRECTED, UNSIGNED, TORN):
        shutil.copytree(STORED.with_name("format_1_corrected"), jobs / job_id)
    for job_id in (SIGNED, MISMATCH, NO_JOB_FILE):
        shutil.copytree(FORMAT_2 / "job", jobs / job_id)
    (trails := folder / "state" / "audit" / "anonymous").mkdir(parents=True)
    shutil.copy(FORMAT_2 / "audit.jsonl", trails / f"{SIGNED}.jsonl")
    (trails / f"{DONE}.jsonl").write_text('{"format_version": 1, "at')
    shutil.copy(STORED.with_name("deliveries_format_1.json"), jobs / DONE / "deliveries.json")
    shutil.rmtree(jobs / UNFINISHED / "outcome")
    for part in ("upload", "outcome"):  # as a kill during an earlier upgrade would leave them
        (jobs / DONE / part / "checksums.partial").write_text("{")
    (jobs / NEWER / "job.json").write_text('{"format_version": 3}')
    (jobs / NO_JOB_FILE / "job.json").unlink()
    (jobs / TORN / "corrections.json").write_text('{"format_version": 1, "corr')
    (jobs / DAMAGED / "outcome" / "beats" / "labels.npy").write_bytes(b"")
    for job_id, column in ZEROED.items():
        values = np.load(path := jobs / job_id / "outcome" / "beats" / f"{column}.npy")
        values[len(values) // 2 :] = np.zeros(1, values.dtype)
        np.save(path, values)
    # As 0.1.0 would have left it: nobody has compared the file's patient with the given one.
    (jobs / MISMATCH / "outcome" / "source.json").unlink()
    submission = json.loads((jobs / MISMATCH / "job.json").read_text())
    (jobs / MISMATCH / "job.json").write_text(json.dumps(submission | {"review": {}}))
    for name in ("incoming", "workers", "idempotency", "jobs", "jobs/anonymous"):
        (folder / "state" / name).mkdir(exist_ok=True)
        (folder / "state" / name / ".DS_Store").touch()
    before = {job_id: contents(jobs / job_id) for job_id in UNREADABLE}
    with (
        in_process(environment(folder), folder / "log") as server,
        Client(server.url, folder) as client,
    ):
        yield client, before


def log(client):
    return (client.folder / "log").read_text()


def test_a_stored_result_is_served_in_every_format(restored):
    client, _ = restored
    summary = json.loads((STORED / "outcome" / "analysis.json").read_text())["summary"]
    result = client.get(f"/v1/jobs/{DONE}/result").json()
    assert len(result["beats"]) == summary["beat_count"] > 20
    assert client.get(f"/v1/jobs/{DONE}/beats").json()["beats"] == result["beats"]
    for name in ("csv", "wfdb", "fhir", "hl7", "pdf"):
        assert client.get(f"/v1/jobs/{DONE}/result?format={name}").status_code == 200


def test_a_stored_result_shows_the_conclusion_of_its_reports_and_only_presumes_sinus(restored):
    client, _ = restored
    summary = client.get(f"/v1/jobs/{DONE}/overview").json()["summary"]
    assert summary["conclusion"] in client.get(f"/v1/jobs/{DONE}/result?format=fhir").text
    unseen = {"atrial_flutter", "supraventricular_tachycardia", "heart_block"}
    assert unseen <= set(summary["not_assessed"])
    corrected = client.get(f"/v1/jobs/{CORRECTED}/overview").json()["summary"]
    assert "Main rhythm: presumed sinus" in corrected["conclusion"]


def test_stored_corrections_are_applied(restored):
    client, _ = restored
    job = f"/v1/jobs/{CORRECTED}"
    labels = "".join(beat["label"] for beat in client.get(f"{job}/result").json()["beats"])
    assert labels == "NSQNNNFNNNNNNNNNNNFNNNNNNNNNFNNNNN"
    families = client.get(f"{job}/families").json()["families"]
    assert [family["label"] for family in families] == ["N", "N", None, "F"]
    assert client.get(f"{job}/overview").json()["thresholds"]["bradycardia_bpm"] == 45


def test_a_job_of_format_1_is_signed(restored):
    client, _ = restored
    job = f"/v1/jobs/{UNSIGNED}"
    before = client.get(f"{job}/result").json()
    assert client.get(job).json()["state"] == "in_review"
    assert client.post(f"{job}/signature", json={"name": "Cardiologist"}).status_code == 201
    after = client.get(f"{job}/result").json()
    assert (after.pop("report")["status"], after) == ("final", before)


def test_a_signed_job_of_format_2_is_as_it_was_signed(restored):
    client, _ = restored
    job, version = f"/v1/jobs/{SIGNED}", FORMAT_2 / "job" / "versions" / "1"
    events = client.get(f"{job}/audit").json()["events"]
    assert (events[0]["action"], events[-1]["action"]) == ("uploaded", "signed")
    view = client.get(f"{job}?identity=file").json()
    assert (view["state"], view["patient_mismatch"]) == ("signed", False)
    assert view["file_patient"]["patient_id"] == "FILE-0042"
    assert client.get(f"{job}/result?format=pdf").content == (version / "report.pdf").read_bytes()
    for name in ("csv", "wfdb", "fhir", "hl7"):
        assert client.get(f"{job}/result?format={name}").status_code == 200
    signed = client.get(f"{job}/overview").json()
    assert signed["report"]["signed_by"] == "Cardiologist"

    assert client.patch(job, json={"order_id": "1"}).json()["state"] == "amended"
    amended = client.get(f"{job}/overview").json()
    # An amendment is read by today's rules, and the fixture's beats are all paced.
    signed["review"]["diary"][0]["episodes"].insert(0, "paced_rhythm")
    for added_since in ("counts", "rr_ms"):
        del amended["review"]["diary"][0][added_since]
    del signed["review"]["findings"][0]  # the reader had renamed their own finding
    signed["review"]["findings"][0]["renamed_from"] = None
    for note in ("comment", "findings", "diary", "measurements"):
        assert amended["review"][note] == signed["review"][note]


def test_a_job_without_families_can_still_be_corrected(restored):
    client, _ = restored
    job = f"/v1/jobs/{DONE}"
    assert_problem(client.get(f"{job}/families"), 409, "not_inspectable")
    correction = client.post(
        f"{job}/corrections", json={"action": "add", "sample": 9, "label": "Q"}
    )
    assert client.get(f"{job}/overview").json()["summary"]["counts"]["Q"] == 1
    assert client.delete(f"{job}/corrections/{correction.json()['id']}").status_code == 204


def test_an_unfinished_job_runs_despite_a_lost_queue_and_stray_files(restored):
    client, _ = restored
    assert client.ended(f"/v1/jobs/{UNFINISHED}")["status"] == "done"
    assert "\nspikebeat_job_queue_up 1.0" in client.get("/metrics").text


def test_what_cannot_be_read_is_named_and_left_as_it_is(restored):
    client, before = restored
    for job_id in UNREADABLE:
        folder = client.folder / "state" / "jobs" / "anonymous" / job_id
        assert f'"folder": "{folder}"' in log(client)
        assert contents(folder) == before[job_id]
    assert '"what": "jobs", "done": 14, "of": 14' in log(client)
    for job_id in (DAMAGED, *ZEROED):
        assert_problem(client.get(f"/v1/jobs/{job_id}/result"), 409, "job_damaged")
    assert client.get(f"/v1/jobs/{DONE}/audit").json()["events"][0]["action"] == "unreadable"


def test_an_open_delivery_keeps_its_id_and_is_held_for_want_of_a_patient_id(restored):
    client, _ = restored
    [old] = json.loads(STORED.with_name("deliveries_format_1.json").read_text())["deliveries"]
    [new] = client.get(f"/v1/jobs/{DONE}").json()["deliveries"]
    assert (new["id"], new["attempts"], new["state"]) == (old["id"], 600, "blocked")


def test_a_job_from_before_identities_were_kept_is_checked_too(restored):
    client, _ = restored
    refused = client.post(f"/v1/jobs/{MISMATCH}/signature", json={"name": "Cardiologist"})
    assert_problem(refused, 409, "patient_mismatch")


@pytest.fixture
def released(tmp_path):
    shutil.copytree(RELEASED / "state", tmp_path / "state", symlinks=True)
    return json.loads((RELEASED / "answers.json").read_text())


def test_a_whole_state_folder_answers_as_its_own_release_did(released, tmp_path, database):
    env = environment(tmp_path, api_keys=KEY, job_workers=0, **database)
    with in_process(env, tmp_path / "log") as server, Client(server.url, tmp_path) as client:
        for name, old in released.items():
            events = client.get(f"{old['url']}/audit").json()["events"]
            assert [each["action"] for each in events] == old["audit"]
            if name != "deleted":
                new = client.get(old["url"]).json()
                same = old["job"].keys() - {"expires_at", "deliveries"}
                assert {key: new[key] for key in same} == {key: old["job"][key] for key in same}
                assert bool(new["expires_at"]) == (name == "fetched")
                assert bool(new["urgency"]) == (new["status"] == "done")
                ids = [
                    [each["id"] for each in job.get("deliveries", [])] for job in (new, old["job"])
                ]
                assert ids[0] == ids[1]
        signed, corrected = released["signed"]["url"], released["corrected"]["url"]
        [pdf] = RELEASED.rglob("report.pdf")
        assert client.get(f"{signed}/result?format=pdf").content == pdf.read_bytes()
        states = [each["state"] for each in client.get(signed).json()["deliveries"]]
        assert states == ["delivered", "delivered", "cancelled", "sending"]

        first = document() | {"leads": {"II": document()["leads"]["II"][:2500]}}
        first = json.dumps(first, separators=(",", ":"))
        again = client.post(
            "/v1/jobs?patient_id=1", content=first, headers={"idempotency-key": "order-1"}
        )
        assert again.headers["location"] == released["fetched"]["url"]

        # From the store's own copy of the model.
        server.service.models = {}
        beat = client.get(f"{corrected}/beats").json()["beats"][1]
        assert beat["label"] == "V"
        assert client.get(f"{corrected}/beats/{beat['sample']}/inspection").status_code == 200

        jobs = server.service.jobs
        engine = Receiver(jobs, "engine")
        Editor(jobs, jobs.store.job(signed[-32:]), SIGNER).amend({"patient_id": "2"})
        assert engine.drain() == [("job.withdrawn", 1, "FILE-0042")]
    assert not (tmp_path / "state" / "jobs").exists()


def test_a_correction_that_a_kill_left_unannounced_is_not_taken_as_signed(released, tmp_path):
    job_id = released["signed"]["url"][-32:]
    [folder] = tmp_path.glob(f"state/jobs/*/{job_id}")
    change = {"action": "comment", "text": "The signer never saw this."}
    late = {"id": "1" * 16, "created_at": "2200-01-01T00:00:00Z", "change": change}
    (folder / "corrections.json").write_text(
        json.dumps({"format_version": 1, "corrections": [late]})
    )
    with closing(open_jobs(Settings(state_dir=tmp_path / "state"))) as jobs:
        job = jobs.store.job(job_id)
    assert (job.state, job.revision) == ("amended", released["signed"]["job"]["revision"] + 1)


def test_a_first_chart_that_kept_an_earlier_version_is_left_to_a_person(released, tmp_path):
    job_id = released["signed"]["url"][-32:]
    [folder] = tmp_path.glob(f"state/jobs/*/{job_id}")
    # As if the patient had been corrected, and version 2 signed and delivered.
    second, patient = folder / "versions" / "2", {"patient_id": "2"}
    shutil.copytree(folder / "versions" / "1", second)
    (second / "checksums.json").unlink()
    paths = second / "analysis.json", folder / "job.json", folder / "deliveries.json"
    analysis, stored, outbox = documents = [json.loads(path.read_text()) for path in paths]
    analysis["references"] = stored["options"]["references"] = patient
    stored["review"]["confirmed_patient"], analysis["report"]["version"] = patient, 2
    signed_at = stored["review"]["signatures"][0]["signed_at"].replace("Z", "+00:00")
    text = f"{job_id}/engine/2/{signed_at}"
    stored["review"]["signatures"].append(stored["review"]["signatures"][0] | {"version": 2})
    delivered = {"id": hashlib.sha256(text.encode()).hexdigest()[:32], "version": 2}
    outbox["deliveries"].append(outbox["deliveries"][-1] | delivered)
    for path, content in zip(paths, documents, strict=True):
        path.write_text(json.dumps(content))

    with closing(open_jobs(Settings(state_dir=tmp_path / "state"))) as jobs:
        job, engine = jobs.store.job(job_id), Receiver(jobs, "engine")
        shown = [(e.destination, e.version, e.state) for e in job.deliveries if e.withdraws]
        assert shown == [("engine", 1, "failed")]
        Editor(jobs, job, SIGNER).deliver("engine", "done")
        assert engine.drain() == [("job.signed", 2, "2")]
        Editor(jobs, job, SIGNER).cancel_delivery("engine")
        job = jobs.store.job(job_id)
        assert [each.state for each in job.deliveries if each.withdraws] == ["cancelled"]
        assert not job.route_to("engine").is_cancelled


def test_a_job_whose_files_disagree_stops_no_start(released, tmp_path):
    [folder] = tmp_path.glob(f"state/jobs/*/{released['signed']['url'][-32:]}")
    stored = json.loads((folder / "job.json").read_text())  # older than its deliveries
    (folder / "job.json").write_text(json.dumps(stored | {"review": {}}))
    before = contents(folder)
    open_jobs(Settings(state_dir=tmp_path / "state")).close()
    assert (list(folder.parent.iterdir()), contents(folder)) == ([folder], before)


def test_an_upgrade_that_is_killed_again_and_again_ends_as_one_that_was_not(released, tmp_path):
    def upgrade(arm):
        Jobs(settings).close()
        arm()
        open_jobs(settings)

    def stored(settings):
        with closing(open_jobs(settings)) as jobs:
            owner = next((RELEASED / "state" / "jobs").iterdir()).name
            return [
                (
                    job.id,
                    job.state,
                    len(job.deliveries),
                    len(jobs.store.events(job.id)),
                    contents(jobs.store.files / job.id).keys(),
                )
                for job in worklist.find(jobs.store, [owner], worklist.Filter(), 100)
            ]

    shutil.copytree(tmp_path / "state", tmp_path / "undisturbed", symlinks=True)
    expected = stored(Settings(state_dir=tmp_path / "undisturbed"))
    settings = Settings(state_dir=tmp_path / "state")
    kills = next(step for step in itertools.count() if not is_killed(step, upgrade))
    assert kills > 5
    assert (stored(settings), len(expected)) == (expected, len(released) - 1)
