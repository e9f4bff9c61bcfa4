"""A process that analyses jobs, one at a time, and clears away what is no longer needed."""

import gc
import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from spikebeat import formats
from spikebeat.analysis import run_analysis, warm_up
from spikebeat.errors import InputError
from spikebeat.jobs.executor import Executor
from spikebeat.jobs.lifecycle import Jobs, adopt_patient
from spikebeat.jobs.reports import age_and_sex_of, for_job, load_for_patient, triage
from spikebeat.jobs.signals import SIGNAL_FOLDERS, open_and_keep
from spikebeat.jobs.views import keep_views
from spikebeat.logs import logger
from spikebeat.models import Model, load_models
from spikebeat.models.artifact import choose_model, default_model_name
from spikebeat.parallel import trim_heap, usable_cores
from spikebeat.result import Analysis, Thresholds
from spikebeat.review.reread import Reviewed
from spikebeat.store.database import ANALYSE
from spikebeat.store.errors import JobError, is_disk_full, no_room, no_such_job
from spikebeat.store.files import seal
from spikebeat.store.processes import remove_abandoned
from spikebeat.store.records import Failure
from spikebeat.store.results import keep_artifacts, save_review
from spikebeat.store.tables import Job, now

# Is given the result, and the seconds from the job's acceptance to its end.
OnEnd = Callable[[Analysis | Failure, float], None]

_PROGRESS_INTERVAL_S = 0.5
_NEARLY_DONE = 0.99  # 1 would promise a result that is not stored yet
_MAX_DELAY_S = 600
_REQUEUE_S = 10.0
_SWEEP_S = 60.0
_FAULT = Failure(
    code="internal_error",
    detail="Spikebeat failed, through no fault of the recording. Report the job's id.",
)


def run_worker(jobs: Jobs, on_end: OnEnd, on_expired: Callable[[], None]) -> None:
    """Work until SIGTERM. The process must then exit: an analysis may still run."""
    settings, store = jobs.settings, jobs.store
    models = warm_models(settings.models)
    remove_abandoned(store.incoming)  # on a full disk, nothing below would work before this
    executor = Executor(jobs, ANALYSE)
    runner = Runner(jobs, models, on_end, executor.name)

    def analyse(workflow_id: str, job_id: str) -> None:
        runner.run(workflow_id, job_id)
        _release_freed_memory()

    def sweep() -> None:
        remove_abandoned(store.incoming)
        store.remove_discarded()
        for _ in jobs.expire():
            on_expired()
        store.keep_reserve()

    executor.launch(analyse, settings.job_attempts, runner.give_up)
    executor.repeat("requeueing", executor.requeue, min(_REQUEUE_S, settings.worker_timeout_s))
    shortest_s = min(settings.job_retention_s, settings.max_job_retention_s or _SWEEP_S * 2)
    executor.repeat("sweep", sweep, min(_SWEEP_S, shortest_s / 2))
    logger.info("job worker ready", extra={"fields": {"worker": executor.name}})
    executor.serve()
    executor.drain()


@cache
def warm_models(folder: Path | None) -> Mapping[str, Model]:
    """A process that is forked afterwards shares them, and their kernels, with this one."""
    models = load_models(folder)
    formats.warm_up()
    if name := default_model_name(models):  # the others are loaded on first use
        warm_up(models[name])
    _release_freed_memory()
    gc.freeze()  # a collection would walk through all that is loaded, and so stall requests
    return models


def _release_freed_memory() -> None:
    gc.collect()
    trim_heap()


@dataclass(frozen=True)
class Runner:
    """The workflow that analyses one job, and stores how it ended."""

    jobs: Jobs
    models: Mapping[str, Model]
    on_end: OnEnd
    worker: str = ""

    def run(self, workflow_id: str | None, job_id: str) -> None:
        """A job that cannot end now stays unfinished, and gets another turn."""
        with self.jobs.changing(job_id) as transaction:
            job = transaction.job
            if job.has_ended or job.workflow_id != workflow_id:
                return
            job.status, job.worker, job.progress = "running", self.worker, 0
        logger.info("job started", extra={"fields": {"job_id": job.id}})
        try:
            with self.jobs.store.scratch() as scratch:
                self._end(job, self._analyze(job, scratch), scratch / "result")
        except Exception as error:
            if self.jobs.store.job(job_id).workflow_id != workflow_id:
                return
            if failure := _failure_of(job, error):
                self._end(job, failure)
                return
            cause = no_room().code if is_disk_full(error) else getattr(error, "code", None)
            fields = {"job_id": job.id, "code": cause}
            logger.warning("job postponed", exc_info=error, extra={"fields": fields})
            with self.jobs.changing(job_id) as transaction:
                if transaction.job.workflow_id == workflow_id:
                    # The pause grows, so that a job that cannot end does not hog the worker.
                    transaction.analyse(min(max(1, _age_s(job) / 4), _MAX_DELAY_S))

    def give_up(self, workflow_id: str, job_id: str) -> None:
        detail = (
            f"The job's worker died {self.jobs.settings.job_attempts} times, most likely for lack "
            "of memory. Give the workers more, or send the recording in parts."
        )
        if (job := self.jobs.store.job(job_id)).workflow_id == workflow_id:
            self._end(job, Failure(code="worker_crashed", detail=detail))

    def _analyze(self, job: Job, scratch: Path) -> Analysis:
        """`job` learns its file's patient, who stays known even if the analysis fails."""
        options, settings = job.options, self.jobs.settings
        model = choose_model(self.models, options.model)
        (result := scratch / "result").mkdir()
        recording = open_and_keep(self.jobs, job, result)
        job.identity, job.recording_name = recording.identity, getattr(recording, "file_name", "")
        age_years, sex = job.analysed_for = age_and_sex_of(job, recording.start_time)
        reviewed = Reviewed.of(
            run_analysis(
                recording,
                model=model,
                include=options.include,
                thresholds=Thresholds(**options.thresholds),
                age_years=age_years,
                sex=sex,
                threads=settings.job_threads or usable_cores(),
                on_progress=_Progress(self.jobs, job),
                scratch=scratch,
            )
        )
        save_review(reviewed, result)
        seal(result, apart=SIGNAL_FOLDERS)
        keep_artifacts(self.jobs.store, reviewed.own, settings.models)
        return reviewed.own

    def _end(self, ran: Job, result: Analysis | Failure, folder: Path | None = None) -> None:
        with self.jobs.changing(ran.id) as transaction:
            job = transaction.job
            if job.has_ended or job.workflow_id != ran.workflow_id:  # another worker came first
                return
            job.identity, job.recording_name = ran.identity or job.identity, ran.recording_name
            job.finished_at, job.workflow_id, job.unread = now(), None, True
            if isinstance(result, Failure):
                job.status, job.error, job.progress = "failed", result, 0
            elif folder:
                if job.result_folder:
                    transaction.discard(job.result_folder)
                job.result_folder = transaction.keep(folder, f"result-{secrets.token_hex(4)}")
                job.status, job.progress = "done", 1
                job.analysed_for = ran.analysed_for
                if age_and_sex_of(job, result.recording.start_time) != job.analysed_for:
                    result = load_for_patient(self.jobs, job).analysis  # edited while it ran
                adopt_patient(job)
                triage(job, for_job(job, result))
        self.on_end(result, duration_s := _age_s(job))
        if isinstance(result, Analysis):
            keep_views(self.jobs, job, for_job(job, result))
        code = job.error and job.error.code
        fields = {"job_id": job.id, "code": code, "duration_ms": round(duration_s * 1000)}
        logger.info("job failed" if code else "job done", extra={"fields": fields})


def _failure_of(job: Job, error: Exception) -> Failure | None:
    """None if the job deserves another turn."""
    if isinstance(error, InputError) or (
        isinstance(error, JobError) and error.code == "job_damaged"
    ):
        return Failure.of(error)
    # A database or a disk that is full or out of reach may come back.
    if isinstance(error, JobError | OSError) and _age_s(job) < job.retention_s:
        return None
    if is_disk_full(error):
        return Failure.of(no_room())
    logger.error("job fault", exc_info=error, extra={"fields": {"job_id": job.id}})
    return _FAULT


def _age_s(job: Job) -> float:
    return max(0, (now() - job.queued_at).total_seconds())


class _Progress:
    """Tells the caller how far the job is, and aborts the analysis of a job that was deleted."""

    def __init__(self, jobs: Jobs, job: Job) -> None:
        self._store, self._job = jobs.store, job
        self._share = 0.0
        self._due_s = time.monotonic() + _PROGRESS_INTERVAL_S

    def __call__(self, share: float) -> None:
        self._share = min(max(share, self._share), _NEARLY_DONE)
        if time.monotonic() >= self._due_s:
            is_wanted = True
            with suppress(JobError):  # the database may be back by the time the job ends
                is_wanted = self._store.note_progress(self._job, round(self._share, 3))
            self._due_s = time.monotonic() + _PROGRESS_INTERVAL_S
            if not is_wanted:
                raise no_such_job()
