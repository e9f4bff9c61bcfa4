"""The database and the state folder as one. docs/jobs.md describes both."""

import json
import re
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from sqlalchemy import delete, func, or_, select, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from spikebeat.settings import Settings
from spikebeat.store.database import ANALYSE, DELIVER, Database
from spikebeat.store.errors import JobError, is_disk_full, no_such_job
from spikebeat.store.files import publish, replace_durably, sync
from spikebeat.store.processes import own_name
from spikebeat.store.records import JOB_ID, Detail
from spikebeat.store.tables import AuditEvent, Job, Process, Removal, Route, StoreId, now

FORMAT_VERSION = 3  # of the state folder
ID_FILE = "store.json"
UNFINISHED_FILE = "unfinished"  # while a backup or a restore fills the folder

_RESERVE_BYTES = 1 << 20
_LONGEST_COMMIT = timedelta(hours=1)


@dataclass
class Transaction:
    """A change to one job. Its rows, its audit events and its workflows commit together."""

    job: Job
    session: Session
    database: Database
    enqueued: set[str] = field(default_factory=set)
    discarded: list[str] = field(default_factory=list)

    def record(
        self,
        action: str,
        actor: tuple[str, str] = ("Spikebeat", "Spikebeat"),
        revision: int | None = None,
        request: str | None = None,
        /,
        **detail: Detail,
    ) -> None:
        """Add to the audit trail. `actor` is a name and an id. `detail` must name no patient."""
        count = self.session.scalar(select(func.count()).where(AuditEvent.job_id == self.job.id))
        event = AuditEvent(
            job_id=self.job.id,
            position=count or 0,
            owner=self.job.owner,
            action=action,
            actor=actor[0],
            actor_id=actor[1],
            detail=detail,
            revision=revision,
            request=request,
        )
        self.session.add(event)

    def analyse(self, delay_s: float = 0) -> None:
        self.job.status, self.job.progress, self.job.worker = "queued", 0, None
        self.job.workflow_id = self._enqueue(ANALYSE, delay_s=delay_s)

    def deliver(self, route: Route) -> None:
        """At the route's `due_at`."""
        delay_s = ((route.due_at or now()) - now()).total_seconds()
        route.workflow_id = self._enqueue(DELIVER, route.destination, delay_s=delay_s)

    def keep(self, folder: Path, name: str) -> str:
        """Move a finished folder into the job's. If the commit fails, no row refers to it."""
        publish(folder, self.job.folder / name)
        return name

    def discard(self, folder: str = "") -> None:
        """One of the job's folders, or else all of them, once the change has been committed."""
        self.discarded.append(path := str(Path(self.job.id, folder)))
        self.session.merge(Removal(path=path))

    def delete(self) -> None:
        self.session.delete(self.job)
        self.discard()

    def _enqueue(self, workflow: str, *more: str, delay_s: float) -> str:
        self.enqueued.add(workflow)
        return self.database.enqueue(self.session, workflow, self.job.id, *more, delay_s=delay_s)


class Store:
    def __init__(self, settings: Settings) -> None:
        """Refuses a database that is damaged, or is not the one of the state folder."""
        self.folder = folder = settings.state_dir
        self.files = folder / "files"
        self.incoming = folder / "incoming"
        self.artifacts = folder / "artifacts"
        self.database = Database(settings)
        try:
            for each in (folder, self.files, self.incoming, self.artifacts):
                each.mkdir(mode=0o700, parents=True, exist_ok=True)
            sync(folder)
            with self.database.setting_up():
                self._open()
        except OSError as error:
            raise JobError(
                "insufficient_storage" if is_disk_full(error) else "unusable_state_dir",
                f"Jobs cannot be kept in {folder}: {error.strerror}. "
                "Set SPIKEBEAT_STATE_DIR to a folder that this user can write to.",
            ) from error
        except JobError:
            self.close()
            raise

    def close(self) -> None:
        self.database.close()

    def job(self, job_id: str, owners: Sequence[str] | None = None) -> Job:
        """As it is now. A change to it is not stored."""
        with self.database.reading() as session:
            job = self._get(session, job_id)
        if owners is not None and job.owner not in owners:
            raise no_such_job()
        return job

    def job_with_key(self, idempotency_key: str) -> Job | None:
        own = select(Job).filter_by(idempotency_key=idempotency_key)
        return next(iter(self.database.values(own)), None)

    def events(self, job_id: str, **values: str) -> Sequence[AuditEvent]:
        """The oldest first, and also of a job that is gone."""
        own = select(AuditEvent).filter_by(job_id=job_id, **values).order_by(AuditEvent.position)
        return self.database.values(own) if re.fullmatch(JOB_ID, job_id) else []

    @contextmanager
    def changing(self, job_id: str) -> Iterator[Transaction]:
        """No other change to the job can come between."""
        with self.database.writing() as session:
            job = self._get(session, job_id, lock=True)
            yield (transaction := Transaction(job, session, self.database))
        self._after(transaction)

    @contextmanager
    def after_deletion(self, job: Job) -> Iterator[Transaction]:
        """To add to the audit trail of a job that is gone."""
        with self.database.writing() as session:
            session.get(AuditEvent, (job.id, 0), with_for_update=True)  # in place of the job's lock
            yield Transaction(job, session, self.database)

    @contextmanager
    def adding(self, job: Job, folder: Path) -> Iterator[Transaction]:
        """`folder` becomes the job's. Raises `FileExistsError` if its idempotency key is taken."""
        # If this process dies between the move and the commit, the folder is accounted for.
        with self.database.writing() as session:
            session.add(Removal(path=job.id, due_at=now() + _LONGEST_COMMIT))
        job.folder = self.files / job.id
        publish(folder, job.folder)
        try:
            with self.inserting(job) as transaction:
                transaction.session.execute(delete(Removal).where(Removal.path == job.id))
                yield transaction
        except FileExistsError:
            shutil.rmtree(job.folder)
            raise

    @contextmanager
    def inserting(self, job: Job) -> Iterator[Transaction]:
        with self.database.writing() as session:
            try:
                session.add(job)
                session.flush()
            except IntegrityError:
                raise FileExistsError from None
            session.refresh(job)  # which loads its empty lists, for use after the session
            yield (transaction := Transaction(job, session, self.database))
        self._after(transaction)

    def note_progress(self, job: Job, share: float) -> bool:
        """False if the job was deleted, or has ended meanwhile."""
        same_run = update(Job).filter_by(id=job.id, workflow_id=job.workflow_id)
        return self.database.change(same_run.values(progress=share))

    def expired(self, max_retention_s: float | None) -> Sequence[str]:
        conditions = [Job.expires_at <= now()]
        if max_retention_s:
            conditions.append(Job.idle_since <= now() - timedelta(seconds=max_retention_s))
        return self.database.values(select(Job.id).where(or_(*conditions)))

    def awaited_workflows(self, workflow: str) -> Sequence[tuple[str, str | None]]:
        """Each job that waits for a workflow of this name, with that workflow's id."""
        query = select(Route.job_id, Route.workflow_id).where(Route.due_at.is_not(None))
        if workflow == ANALYSE:
            query = select(Job.id, Job.workflow_id).where(Job.status.in_(("queued", "running")))
        return self.database.rows(query)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder on the jobs' file system."""
        (folder := self.incoming / own_name()).mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.folder).free

    def keep_reserve(self) -> None:
        """Even a deletion writes to the database, so it needs some room on a full disk."""
        if not (self.folder / "reserve").exists() and self.free_bytes() > 2 * _RESERVE_BYTES:
            (self.folder / "reserve").write_bytes(bytes(_RESERVE_BYTES))

    def spend_reserve(self) -> None:
        (self.folder / "reserve").unlink(missing_ok=True)

    def wake_file(self, workflow: str) -> Path:
        """It is touched when a workflow is enqueued. To watch it is cheaper than to poll."""
        return self.folder / f"{workflow}.wake"

    def remove_discarded(self) -> None:
        with self.database.reading() as session:
            if session.scalar(select(Process.name).filter_by(kind="backup")):
                return  # it may not have copied them yet
            paths = session.scalars(select(Removal.path).where(Removal.due_at <= now())).all()
        for path in paths:
            with suppress(FileNotFoundError):
                shutil.rmtree(self.files / path)
            self.database.change(delete(Removal).where(Removal.path == path))

    def _after(self, transaction: Transaction) -> None:
        with suppress(OSError, JobError):  # the workers' housekeeping makes up for these
            for workflow in transaction.enqueued:
                self.wake_file(workflow).touch()
            if transaction.discarded:
                self.remove_discarded()

    def _get(self, session: Session, job_id: str, lock: bool = False) -> Job:
        is_id = re.fullmatch(JOB_ID, job_id)
        if not is_id or (job := session.get(Job, job_id, with_for_update=lock or None)) is None:
            raise no_such_job()
        job.folder = self.files / job.id
        return job

    def _open(self) -> None:
        if (self.folder / UNFINISHED_FILE).exists():
            raise self._wrong_database("is part of a backup or restore that broke off")
        has_files, file = any(self.files.glob("[0-9a-f]*/")), self.database.file
        if has_files and file and not (file.exists() and file.stat().st_size):
            raise self._wrong_database("is missing")
        if self.database.is_damaged():
            raise self._wrong_database("is damaged")
        self.database.migrate()
        with self.database.writing() as session:
            store_id, folder_id = session.scalar(select(StoreId.id)), self._folder_id()
            if store_id and store_id == folder_id:
                return
            if has_files or session.scalar(select(Job.id).limit(1)):
                fault = "belongs to another state folder" if store_id else "is empty"
                raise self._wrong_database(fault)
            if store_id is None:
                session.add(StoreId(id=(store_id := secrets.token_hex(16))))
            self.write_id(store_id)

    def write_id(self, store_id: str) -> None:
        document = {"format_version": FORMAT_VERSION, "id": store_id}
        replace_durably(self.folder / ID_FILE, json.dumps(document))

    def _folder_id(self) -> str | None:
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            return str(json.loads((self.folder / ID_FILE).read_bytes())["id"])
        return None

    def _wrong_database(self, fault: str) -> JobError:
        name = self.database.file or "that SPIKEBEAT_DATABASE_URL names"
        return JobError(
            "wrong_database",
            f"The database {name} {fault}, so the jobs in {self.folder} cannot be served. No job "
            "was changed. Check SPIKEBEAT_DATABASE_URL and SPIKEBEAT_STATE_DIR, or use "
            "`spikebeat restore`, which brings a backup into an empty state folder and also moves "
            "SQLite to PostgreSQL.",
        )
