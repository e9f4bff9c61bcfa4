"""kill -9 before each write, commit, rename and sync of a change leaves all of it or none."""

import gc
import itertools
import os
import signal
import warnings
from contextlib import closing

import pytest
from sqlalchemy import Engine, event

from jobs.clients import SIGNER, Receiver, add_job, analysed
from spikebeat.jobs import reports
from spikebeat.jobs.changes import Editor
from spikebeat.jobs.lifecycle import Jobs
from spikebeat.review.corrections import Comment
from spikebeat.settings import Settings


def is_killed(step, work):
    """Runs `work` in a process that is killed at that step. False if it has fewer steps."""
    with warnings.catch_warnings(action="ignore"):  # of other threads, which the child leaves alone
        pid = os.fork()
    if pid:
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return bool(status)
    gc.disable()  # a collection would copy all that the child shares
    steps = itertools.count()

    def tick(*_):
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def before_statement(connection, cursor, statement, *_):
        if statement.startswith(("INSERT", "UPDATE", "DELETE")):
            tick()

    def arm():
        event.listen(Engine, "before_cursor_execute", before_statement)
        event.listen(Engine, "commit", tick)
        for name in ("fsync", "rename"):
            real = getattr(os, name)
            setattr(os, name, lambda *arguments, real=real: tick() or real(*arguments))

    try:
        work(arm)
        tick()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.fixture
def settings(tmp_path, database):
    return Settings(state_dir=tmp_path, min_free_mb=0, **database)


def after_each_kill(settings, prepare, change):
    """Yields the job after each. SQLite needs all its connections closed at a fork."""
    with closing(Jobs(settings)) as warm:  # so that no fork has to load fonts or compile queries
        change(warm, prepare(warm, None))
    job = None
    for step in itertools.count():
        with closing(Jobs(settings)) as jobs:
            if job:
                yield jobs, jobs.store.job(job.id)
            job = prepare(jobs, job and jobs.store.job(job.id))

        def work(arm, job=job):
            arm()
            change(warm, job)

        if not is_killed(step, work):
            return


def fresh(jobs, job, on="signed"):
    if job and not job.revision and not any(each.attempts for each in job.deliveries):
        return job
    return analysed(jobs, add_job(jobs, references={"patient_id": "1"}, deliver_to={"chart": on}))


def actions(jobs, job):
    return [each.action for each in jobs.store.events(job.id)][1:]


def has_workflow(jobs, route):
    found = jobs.store.database.dbos.list_workflows(workflow_ids=[route.workflow_id or ""])
    return bool(route.due_at and found)


def test_a_correction(settings):
    def correct(jobs, job):
        Editor(jobs, job, SIGNER, 0).correct(Comment(action="comment", text="Seen."))

    outcomes = {
        (job.revision, job.state, len(job.corrections), *actions(jobs, job))
        for jobs, job in after_each_kill(settings, fresh, correct)
    }
    assert outcomes == {(0, "new", 0), (1, "in_review", 1, "corrected")}


def test_a_signature(settings):
    outcomes = set()
    for jobs, job in after_each_kill(
        settings, fresh, lambda jobs, job: Editor(jobs, job, SIGNER).sign("A")
    ):
        report = reports.load_report(jobs, job).report
        stored = len(job.signatures), len(job.deliveries), has_workflow(jobs, job.routes[0])
        outcomes.add((job.state, report.status, *stored, *actions(jobs, job)))
    assert outcomes == {
        ("new", "preliminary", 0, 0, False),
        ("signed", "final", 1, 1, True, "signed"),
    }


def test_a_delivery(settings, tmp_path):
    def deliver(jobs, job):
        receiver = Receiver(jobs)
        receiver.meanwhile = [(tmp_path / job.id).touch]
        receiver.attempt(job)

    outcomes = set()
    for jobs, job in after_each_kill(settings, lambda *both: fresh(*both, on="done"), deliver):
        [route], has_arrived = job.routes, (tmp_path / job.id).exists()
        assert route.sent or not has_arrived  # so it could be withdrawn
        outcomes.add((route.state, has_arrived, has_workflow(jobs, route), *actions(jobs, job)))
    again = {("sending", False, True), ("sending", True, True)}
    assert outcomes == again | {("delivered", True, False, "delivered")}
