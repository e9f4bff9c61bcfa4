"""How a job comes to be, how any change to it is completed, and how it expires."""

import hashlib
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from typing import BinaryIO

from isal import isal_zlib

from spikebeat.errors import InputError
from spikebeat.formats import Limits
from spikebeat.jobs import deliveries, rules
from spikebeat.jobs.people import Caller, People
from spikebeat.logs import logger
from spikebeat.result import References
from spikebeat.review.patient import adopted, contradictions
from spikebeat.settings import Settings
from spikebeat.store import worklist
from spikebeat.store.errors import JobError, is_disk_full, no_room
from spikebeat.store.files import seal
from spikebeat.store.records import Options
from spikebeat.store.store import Store, Transaction
from spikebeat.store.tables import Job, Route, now

_VISIT_GAP = timedelta(minutes=30)  # whoever comes back after this long opens the job again
_VISIT_PRECISION_S = 60  # a page asks for many parts, and each would otherwise be a write


class Upload:
    """The files of a job that is yet to be accepted."""

    def __init__(self, store: Store, idempotency_key: str | None) -> None:
        self.idempotency_key = idempotency_key
        self.names: list[str] = []
        self.size_bytes = 0
        self._hashes: list[hashlib._Hash] = []
        self._crc32s: dict[str, int] = {}
        self._scratch, self._open_file = ExitStack(), ExitStack()
        self._file: BinaryIO
        self.folder = self._scratch.enter_context(store.scratch()) / "job"

    def start_file(self, name: str) -> None:
        self._open_file.close()
        path = self.folder / "upload" / str(len(self.names))  # the name is the caller's text
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._open_file.enter_context(path.open("wb"))
        self.names.append(name)
        self._crc32s[path.name] = 0
        self._hashes.append(hashlib.sha256())

    def write(self, data: bytes) -> None:
        self._file.write(data)
        self.size_bytes += len(data)
        name = str(len(self.names) - 1)
        self._crc32s[name] = isal_zlib.crc32(data, self._crc32s[name])
        if self.idempotency_key is not None:
            self._hashes[-1].update(data)

    def seal(self) -> None:
        self._open_file.close()
        if not self.size_bytes:
            raise InputError("empty_input", "The upload is empty. Send a recording.")
        seal(self.folder / "upload", known=self._crc32s)

    def fingerprint(self, options: Options) -> str:
        """Without the names, which a client may make up anew for each try."""
        contents = sorted(each.hexdigest() for each in self._hashes)
        return _sha256("".join([*contents, options.model_dump_json(exclude_defaults=True)]))

    def close(self) -> None:
        """Remove what has not become a job."""
        self._scratch.close()
        with suppress(OSError):
            self._open_file.close()


class Jobs:
    """All jobs of one service, as any of its processes sees them."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = Limits.for_long_recordings()
        self.people = People.load(settings.people)
        self.store = Store(settings)

    def close(self) -> None:
        self.store.close()

    def begin(self, caller: Caller, idempotency_key: str | None, announced_bytes: int) -> Upload:
        """Refuses before the upload, where it can."""
        self.check_room(announced_bytes)
        if not self.repeated(caller, idempotency_key):
            self.check_queue()
        return Upload(self.store, idempotency_key)

    def repeated(self, caller: Caller, idempotency_key: str | None) -> Job | None:
        return self.store.job_with_key(_key(caller, idempotency_key)) if idempotency_key else None

    def check_queue(self) -> None:
        if worklist.count(self.store, status="queued") >= (limit := self.settings.max_queued_jobs):
            raise JobError("queue_full", f"{limit} jobs are waiting already. Try again later.")

    def check_room(self, size_bytes: int) -> None:
        """The margin is for the results of the jobs that were accepted before."""
        if self.store.free_bytes() - size_bytes < self.settings.min_free_mb * 1e6:
            raise no_room()

    def accept(
        self, caller: Caller, upload: Upload, options: Options, source: str | None = None
    ) -> tuple[Job, bool]:
        """The job, and whether it is new. From a `source`, the key alone makes a repetition."""
        upload.seal()
        key = upload.idempotency_key
        job = Job(
            id=f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}",
            owner=caller.owner,
            source=source,
            file_names=upload.names,
            size_bytes=upload.size_bytes,
            options=options.model_copy(update={"references": {}, "deliver_to": {}}),
            references=References(**options.references),
            routes=[Route(destination=name, on=on) for name, on in options.deliver_to.items()],
            idempotency_key=key and _key(caller, key),
            fingerprint=key and upload.fingerprint(options),
            retention_s=self.settings.job_retention_s,
        )
        if (earlier := self.repeated(caller, key)) is None:
            with suppress(FileExistsError):
                with self.store.adding(job, upload.folder) as transaction:
                    transaction.record("uploaded", caller.actor, job.revision)
                    transaction.analyse()
                    complete(transaction)
                return job, True
            if (earlier := self.repeated(caller, key)) is None:
                raise JobError("overloaded", "The job of this key was deleted just now. Try again.")
        # When a destination gets its reports is the operator's choice, which may have changed.
        triggers = {route.destination: route.on for route in earlier.routes}
        routes = {name: triggers.get(name, on) for name, on in options.deliver_to.items()}
        as_then = options.model_copy(update={"deliver_to": routes})
        if earlier.fingerprint != upload.fingerprint(as_then) and not source:
            raise InputError(
                "idempotency_key_reused",
                f"The Idempotency-Key belongs to job {earlier.id}, which has other files or "
                "parameters. Use a new key for each job.",
            )
        return earlier, False

    @contextmanager
    def changing(self, job_id: str) -> Iterator[Transaction]:
        with self.store.changing(job_id) as transaction:
            yield transaction
            complete(transaction)

    def note_visit(self, job: Job, caller: Caller) -> None:
        """Puts off the job's expiry. The audit trail gets one event for a whole visit."""
        is_reader, last = caller.has_role("review"), job.visits.get(caller.id)
        precision = timedelta(seconds=min(_VISIT_PRECISION_S, job.retention_s / 10))
        if last and now() - last < precision and not (job.unread and is_reader):
            return
        with _logged_on_full_disk(job, caller, "opened"), self.changing(job.id) as transaction:
            stored = transaction.job
            if (last := stored.visits.get(caller.id)) is None or now() - last > _VISIT_GAP:
                transaction.record("opened", caller.actor)
            stored.visits = stored.visits | {caller.id: now()}
            if stored.finished_at == job.finished_at:  # or else they have seen an older result
                stored.unread &= not is_reader
                if job.error:  # which is all the result that it has
                    stored.fetched_at = stored.fetched_at or now()

    def note_export(self, job: Job, caller: Caller, format: str, version: int) -> None:
        with _logged_on_full_disk(job, caller, "exported"), self.changing(job.id) as transaction:
            transaction.record("exported", caller.actor, format=format, version=version)

    def fetching(self, job: Job, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """A download that breaks off does not count, and so does not let the job expire."""
        yield from chunks
        if not job.fetched_at:
            with suppress(JobError), self.changing(job.id) as transaction:
                if transaction.job.finished_at == job.finished_at:
                    transaction.job.fetched_at = now()

    def expire(self) -> Iterator[str]:
        """Deletes the jobs whose time has come, and yields their ids."""
        limit_s = self.settings.max_job_retention_s
        for job_id in self.store.expired(limit_s):
            try:
                with self.store.changing(job_id) as transaction:
                    expires_at = rules.expiry(transaction.job, limit_s)
                    if expires_at is None or expires_at > now():  # someone has come meanwhile
                        continue
                    transaction.record("deleted", reason="expired")
                    transaction.delete()
            except JobError as error:
                if is_disk_full(error):
                    self.store.spend_reserve()
                if error.code != "job_not_found":
                    raise
            else:
                logger.info("job expired", extra={"fields": {"job_id": job_id}})
                yield job_id


def complete(transaction: Transaction) -> None:
    """Work out all that follows from a change, so that it commits with it."""
    job = transaction.job
    adopt_patient(job)
    job.patient_mismatch = has_mismatch(job)
    job.state = rules.state_of(job)
    deliveries.plan(transaction)
    job.idle_since, job.expires_at = rules.idle_since(job), None
    if job.idle_since and rules.is_dispensable(job):
        job.expires_at = job.idle_since + timedelta(seconds=job.retention_s)
    worklist.index(job)


def adopt_patient(job: Job) -> None:
    """Once only, so that a field which is cleared later stays so."""
    is_asked = job.options.identity == "file" and job.identity
    if is_asked and not contradictions(job.references, job.identity):
        job.references = adopted(job.references, job.identity)
        job.options = job.options.model_copy(update={"identity": None})


def has_mismatch(job: Job) -> bool:
    """Whether the file names another patient, and nobody has settled that."""
    is_settled = job.references.patient() == job.confirmed_patient
    return not is_settled and bool(contradictions(job.references, job.identity))


@contextmanager
def _logged_on_full_disk(job: Job, caller: Caller, action: str) -> Iterator[None]:
    """A full disk must not keep anyone from reading a result."""
    try:
        yield
    except JobError as error:
        if not is_disk_full(error):
            raise
        fields = {"job_id": job.id, "action": action, "actor_id": caller.id}
        logger.error("audit event not stored", extra={"fields": fields})


def _key(caller: Caller, idempotency_key: str) -> str:
    return _sha256(f"{caller.owner}/{idempotency_key}")


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
