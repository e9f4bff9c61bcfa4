"""A process that runs one kind of DBOS workflow, and looks after that workflow's queue."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from dbos import DBOS, WorkflowStatus

from spikebeat.jobs.lifecycle import Jobs
from spikebeat.logs import logger
from spikebeat.store import database
from spikebeat.store.database import ANALYSE, reaching_database
from spikebeat.store.errors import JobError
from spikebeat.store.processes import Heartbeat, forget_dead

_WAKE_S = 0.05  # the longest that a job waits for an idle worker of the same host
_POLL_S = 2.0  # and for one on another host
_LAGS_S = 0, 0.03, 0.1, 0.3, 0.7  # DBOS frees a worker's place a moment after its work returns
_MAX_TICK_S = 5.0
_FOR_EVER_S = 1e9

_GIVEN_UP = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
_UNFINISHED = ["ENQUEUED", "DELAYED", "PENDING", _GIVEN_UP]
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", _GIVEN_UP]


class Executor:
    def __init__(self, jobs: Jobs, workflow: str) -> None:
        self._jobs, self._workflow, self._stop = jobs, workflow, threading.Event()
        self._dbos = jobs.store.database.dbos
        self._timeout_s = jobs.settings.worker_timeout_s
        self._tick_s = min(_MAX_TICK_S, self._timeout_s / 6)
        self._heartbeat = Heartbeat(jobs.store.database, workflow)
        self.name = self._heartbeat.name
        self.is_ready = True
        self._running: set[str] = set()
        self._idle_claims: set[str] = set()
        self._wakes_s: list[float] = []
        self._renewed_s, self._judges_from_s = time.time(), 0.0

    def launch(
        self,
        work: Callable[..., None],
        attempts: int = 100,
        give_up: Callable[[str, str], None] = lambda *_: None,
    ) -> None:
        """`work` is given the workflow's id, the job's id and any further arguments."""

        @DBOS.step()
        def step(job_id: str, *more: str) -> None:
            self._running.add(workflow_id := str(DBOS.workflow_id))
            try:
                work(workflow_id, job_id, *more)
            except Exception as error:  # DBOS would store it, and its text may quote the input
                if getattr(error, "code", None) != "job_not_found":
                    fields = {"job_id": job_id, "workflow": self._workflow}
                    logger.warning("workflow postponed", exc_info=error, extra={"fields": fields})
            finally:
                self._running.discard(workflow_id)
                self._wakes_s = [time.monotonic() + lag_s for lag_s in _LAGS_S]

        @DBOS.workflow(name=self._workflow, max_recovery_attempts=attempts - 1)
        def workflow(job_id: str, *more: str) -> None:
            step(job_id, *more)

        # One analysis for each process, so that a job which kills it takes no other along. One
        # delivery for each destination, so that a dead receiver holds up no other.
        limit = "worker_concurrency" if self._workflow == ANALYSE else "partition_concurrency"
        with reaching_database():
            self._dbos.register_queue(self._workflow, polling_interval_sec=_POLL_S, **{limit: 1})  # type: ignore[arg-type]
        # Without a Conductor key or OTLP, DBOS connects to its database only, and opens no port.
        DBOS(
            config={
                "name": database.APPLICATION,
                "system_database_url": self._jobs.store.database.url,
                "application_version": database.APPLICATION_VERSION,
                "executor_id": self.name,
                "serializer": database.SERIALIZER,
                "sys_db_pool_size": 5,
                "run_migrations": False,
                "notification_listener_polling_interval_sec": 3600,  # we send no messages
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )
        # From a thread, because the interrupted code may hold the event's lock.
        signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=self._stop.set).start())
        DBOS.listen_queues([self._workflow])
        DBOS.launch()
        self.repeat("heartbeat", self._renew, self._tick_s)
        self.repeat("recovery", lambda: self._recover(give_up), self._tick_s)

    def repeat(self, name: str, chore: Callable[[], None], interval_s: float) -> None:
        """On a thread of its own, whatever fails: a port, a disk or the database may come back."""

        def loop() -> None:
            last_fields = None
            while not self._stop.is_set():
                started_s = time.thread_time()
                try:
                    chore()
                    last_fields = None
                except Exception as error:
                    cause = getattr(error, "code", None) or getattr(error, "strerror", None)
                    if (fields := {"part": name, "cause": cause}) != last_fields:
                        logger.error("chore failed", exc_info=error, extra={"fields": fields})
                    last_fields = fields
                # However much there is to look at, a chore takes at most a fifth of a core.
                self._stop.wait(max(interval_s, min(4 * (time.thread_time() - started_s), 30)))

        threading.Thread(target=loop, name=name, daemon=True).start()

    def serve(self) -> None:
        """Until SIGTERM, or until others have taken this process for dead."""
        wake_file, touched_ns = self._jobs.store.wake_file(self._workflow), 0
        while not self._stop.wait(_WAKE_S):
            seen_ns, wakes_s = touched_ns, self._wakes_s
            with suppress(OSError):
                touched_ns = wake_file.stat().st_mtime_ns
            if is_due := wakes_s and wakes_s[0] <= time.monotonic():
                wakes_s.pop(0)
            if is_due or touched_ns != seen_ns:
                DBOS.wake_queue(self._workflow)

    def drain(self) -> None:
        """Hands back what does not end in time. The process must then exit, to abort that."""
        wait_s = self._jobs.settings.drain_s
        deadline_s = time.monotonic() + wait_s
        options = {"workflow_completion_timeout_sec": wait_s}
        threading.Thread(target=DBOS.destroy, kwargs=options, daemon=True).start()
        while self._running and time.monotonic() < deadline_s:
            if time.time() - self._renewed_s > self._tick_s:
                with suppress(JobError):
                    self._renew()
            time.sleep(_WAKE_S)
        with suppress(JobError), reaching_database():  # then it is recovered as after a crash
            if claims := self._claims(self._list("PENDING")):
                self._dbos.delete_workflows(list(claims))  # so that no attempt is counted
                self.requeue()
            self._heartbeat.close()

    def _renew(self) -> None:
        if not self._heartbeat.renew(is_ready=self.is_ready):
            logger.warning("taken for dead", extra={"fields": {"worker": self.name}})
            self._stop.set()
        if time.time() - self._renewed_s > self._timeout_s / 2:
            self._judges_from_s = time.time() + self._timeout_s
        self._renewed_s = time.time()

    def _recover(self, give_up: Callable[[str, str], None]) -> None:
        """DBOS alone would wait for a dead executor to come back."""
        workflows = self._list("PENDING", *_ENDED)
        pending = [each for each in workflows if each.status == "PENDING"]
        # After an outage of the database, the others need time to be heard from again.
        was_heard = time.time() - self._renewed_s < self._timeout_s / 2
        may_judge = was_heard and time.time() > self._judges_from_s
        timeout_s = self._timeout_s if may_judge else _FOR_EVER_S
        alive = forget_dead(self._jobs.store.database, timeout_s)
        if dead := {str(each.executor_id) for each in pending} - alive:
            for handle in DBOS.recover_workflows(list(dead)):
                job_id = handle.workflow_id.partition("/")[0]
                logger.warning("job recovered", extra={"fields": {"job_id": job_id}})
            DBOS.wake_queue(self._workflow)
        for each in workflows:
            if each.status == _GIVEN_UP:
                with suppress(JobError):  # deleted meanwhile
                    give_up(each.workflow_id, each.workflow_id.partition("/")[0])
        # If DBOS could not note a workflow's end, as on a full disk, it would hold its place.
        idle = self._claims(pending) - self._running
        ended = {each.workflow_id for each in workflows if each.status != "PENDING"}
        if over := ended | (idle & self._idle_claims):
            self._dbos.delete_workflows(list(over))
        self._idle_claims = idle

    def requeue(self) -> None:
        """Gives a new workflow to work that has lost its own, as in an outage or a restore."""
        if not (awaited := self._jobs.store.awaited_workflows(self._workflow)):
            return
        known = {each.workflow_id for each in self._list(*_UNFINISHED)}
        for job_id, workflow_id in awaited:
            if workflow_id not in known:
                with suppress(JobError), self._jobs.changing(job_id) as transaction:
                    job = transaction.job
                    if self._workflow != ANALYSE:
                        for route in job.routes:
                            if route.due_at and route.workflow_id == workflow_id:
                                transaction.deliver(route)
                    elif not job.has_ended and job.workflow_id == workflow_id:
                        transaction.analyse()

    def _list(self, *statuses: str) -> list[WorkflowStatus]:
        return self._dbos.list_workflows(
            name=self._workflow, status=list(statuses), load_input=False, load_output=False
        )

    def _claims(self, pending: list[WorkflowStatus]) -> set[str]:
        return {each.workflow_id for each in pending if each.executor_id == self.name}
