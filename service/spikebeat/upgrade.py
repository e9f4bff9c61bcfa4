"""Takes over the jobs that releases 0.1.0 and 0.2.0 kept in folders, without a database.

A job's rows are committed first, and then its folder moves from jobs/ to files/. So this can be
killed at any point and run again, and jobs/ ends up holding only what could not be read.
"""

import json
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from spikebeat.clinical.findings import RhythmSpans
from spikebeat.delivery.message import SentReport
from spikebeat.errors import SpikebeatError
from spikebeat.export.report import build_report
from spikebeat.formats import open_recording
from spikebeat.gateway.config import load_config
from spikebeat.gateway.sending import to_sent
from spikebeat.jobs import deliveries, reports, rules
from spikebeat.jobs.lifecycle import Jobs, complete, has_mismatch
from spikebeat.jobs.signals import SIGNAL_FOLDERS
from spikebeat.logs import logger
from spikebeat.recording import Identity
from spikebeat.result import LABELS, Analysis, References
from spikebeat.result.base import Frozen
from spikebeat.review.corrections import Correction
from spikebeat.review.patient import adopted, contradictions, is_same_patient
from spikebeat.settings import Settings
from spikebeat.store import files, results, worklist
from spikebeat.store.errors import JobError, damaged_result, is_disk_full
from spikebeat.store.records import JOB_ID, DeliveryState, Detail, Failure, Options, Trigger
from spikebeat.store.tables import AuditEvent, Delivery, Job, Route, Signature, StoredCorrection

_PROGRESS_S = 2
_AUTHORITY_CHARACTERS = 20  # 0.2.0 adopted no longer one


class _Signature(Frozen):
    version: int
    signed_by: str
    signed_at: datetime


class _Review(Frozen):
    stage: str = "new"
    revision: int = 0
    changed_at: datetime | None = None
    changed_by: str | None = None
    confirmed_patient: dict[str, str] | None = None
    signatures: tuple[_Signature, ...] = ()
    signed_digest: str | None = None


class _JobFile(Frozen):
    format_version: Literal[1, 2]
    created_at: datetime
    retention_s: float
    options: Options
    file_names: list[str]
    size_bytes: int
    fingerprint: str | None = None
    review: _Review = _Review()


class _OutcomeFile(Frozen):
    finished_at: datetime
    error: Failure | None = None


class _SourceFile(Frozen):
    file_name: str = ""
    identity: Identity = Identity()


class _CorrectionsFile(Frozen):
    format_version: Literal[1]
    corrections: list[Correction]


class _Route(Frozen):
    on: Trigger


class _Delivery(Frozen):
    id: str
    destination: str
    version: int
    state: DeliveryState
    attempts: int = 0
    error: Failure | None = None
    due_at: datetime
    updated_at: datetime
    next_attempt_at: datetime | None = None


class _DeliveriesFile(Frozen):
    format_version: Literal[1] = 1
    routes: dict[str, _Route | None] = Field(default_factory=dict)  # null: given up
    deliveries: tuple[_Delivery, ...] = ()
    observations: dict[str, tuple[str, ...]] = Field(default_factory=dict)


class _AuditLine(Frozen):
    format_version: Literal[1] = Field(default=1, exclude=True)
    at: datetime | None = None
    action: str = "unreadable"
    actor: str = ""
    actor_id: str = ""
    detail: dict[str, Detail] = Field(default_factory=dict)


def open_jobs(settings: Settings) -> Jobs:
    """Every process of the service begins here. The first does the work, and the others wait."""
    jobs = Jobs(settings)
    if any((settings.state_dir / name).is_dir() for name in ("jobs", "audit")):
        with jobs.store.database.setting_up():
            _take_over(jobs)
    return jobs


def _take_over(jobs: Jobs) -> None:
    root = jobs.store.folder
    for trail in _with_progress("audit trails", _with_ids(root.glob("audit/*/*.jsonl"))):
        if not jobs.store.events(trail.stem):
            own: dict[str, Any] = {"job_id": trail.stem, "owner": trail.parent.name}
            lines = enumerate(map(_audit_line, trail.read_bytes().splitlines()))
            with jobs.store.database.writing() as session:
                session.add_all(AuditEvent(**own, position=i, **each) for i, each in lines)
        os.renames(trail, root / "upgraded" / trail.relative_to(root))
    links = (path for path in root.glob("idempotency/*") if path.is_symlink())
    keys = {link.readlink().name: link.name for link in links}
    destinations = load_config(jobs.settings.destinations).destinations
    kinds = {name: each.kind for name, each in destinations.items()}
    for folder in _with_progress("jobs", _with_ids(root.glob("jobs/*/*/"))):
        try:
            if (jobs.store.files / folder.name).exists():
                raise SpikebeatError("duplicate_job", "The store has a job of this id.")
            if not worklist.count(jobs.store, id=folder.name):
                _add(jobs, folder, keys.get(folder.name), kinds)
        except Exception as error:  # one job must not keep all others from being served
            if is_disk_full(error) or getattr(error, "code", None) == "queue_unavailable":
                raise
            fields = {"folder": str(folder), "cause": _cause(error)}
            logger.error("job not taken over, and left as it is", extra={"fields": fields})
        else:
            os.renames(folder, jobs.store.files / folder.name)
            files.sync(jobs.store.files)


def _add(jobs: Jobs, folder: Path, idempotency_key: str | None, kinds: Mapping[str, str]) -> None:
    old = _JobFile.model_validate_json((folder / "job.json").read_bytes())
    job = Job(
        id=folder.name,
        owner=folder.parent.name,
        **old.model_dump(include={"created_at", "retention_s", "file_names", "size_bytes"}),
        **old.review.model_dump(include={"revision", "changed_at", "changed_by"}),
        options=old.options.model_copy(update={"references": {}, "deliver_to": {}}),
        references=References(**old.options.references),
        idempotency_key=idempotency_key,
        fingerprint=old.fingerprint,
        confirmed_patient=old.review.confirmed_patient,
        is_handed_over=old.review.stage == "reviewed",
    )
    job.folder = folder
    if (folder / "corrections.json").exists() or old.review.stage == "in_review":
        stored = _CorrectionsFile.model_validate_json((folder / "corrections.json").read_bytes())
        rows = enumerate(stored.corrections)
        job.corrections = [StoredCorrection(position=i, correction=each) for i, each in rows]
    outbox = _DeliveriesFile()
    if (folder / "deliveries.json").exists():
        outbox = _DeliveriesFile.model_validate_json((folder / "deliveries.json").read_bytes())
    _read_outcome(job)
    if job.status == "done" or old.review.signatures or outbox.deliveries:
        _read_patient(jobs, job)
    _read_signatures(job, old.review)
    _read_deliveries(job, old.options.deliver_to, outbox)
    _complete_files(jobs, job)  # the first write: all that could make us leave the job is read
    if job.status == "done":
        with suppress(JobError):  # the result is damaged, and says so when it is asked for
            reviewed = reports.load_reviewed(job)
            reports.triage(job, reports.for_job(job, reviewed.analysis))
            results.keep_artifacts(jobs.store, reviewed.own, jobs.settings.models)
    job.state = rules.state_of(job)
    _read_use(job, jobs.store.events(job.id), kinds)
    _note_sent_reports(jobs, job, outbox, kinds)
    with jobs.store.inserting(job) as transaction:
        complete(transaction)


def _read_outcome(job: Job) -> None:
    outcome = job.folder / "outcome"
    if outcome.is_dir():
        try:
            ended = _OutcomeFile.model_validate_json((outcome / "outcome.json").read_bytes())
        except FileNotFoundError:
            ended = _OutcomeFile(finished_at=_modified(outcome), error=Failure.of(damaged_result()))
        job.finished_at, job.error, job.result_folder = ended.finished_at, ended.error, outcome.name
        job.status, job.progress = ("failed", 0) if job.error else ("done", 1)


def _read_patient(jobs: Jobs, job: Job) -> None:
    try:
        source = _SourceFile.model_validate_json((job.folder / "outcome/source.json").read_bytes())
    except (FileNotFoundError, ValidationError):  # 0.1.0 kept none
        source = _read_source(jobs, job)
    job.identity, job.recording_name = source.identity, source.file_name
    if job.options.identity == "file" and not contradictions(job.references, job.identity):
        # As 0.2.0 showed the job, or else its signature would no longer cover it.
        authority = job.identity.patient_id_authority
        authority = authority if len(authority or "") <= _AUTHORITY_CHARACTERS else None
        shown = replace(
            job.identity, patient_id_authority=authority, order_id=None, accession_number=None
        )
        job.references = adopted(job.references, shown)
        job.options = job.options.model_copy(update={"identity": None})
    job.patient_mismatch = has_mismatch(job)


def _read_source(jobs: Jobs, job: Job) -> _SourceFile:
    """No job may be signed without a look at its file's patient."""
    upload = job.folder / "upload"
    if (upload / files.CHECKSUMS_FILE).exists() and not files.is_intact(upload):
        raise SpikebeatError("job_damaged", "The upload is damaged.")
    named = [(name, upload / str(index)) for index, name in enumerate(job.file_names)]
    with jobs.store.scratch() as scratch, suppress(SpikebeatError):  # then the file tells nothing
        recording = open_recording(named, job.options.read_options(jobs.limits), scratch=scratch)
        name = getattr(recording, "file_name", "")
        return _SourceFile(file_name=name, identity=recording.identity)
    return _SourceFile()


def _read_signatures(job: Job, review: _Review) -> None:
    for each in review.signatures:
        name, references = f"versions/{each.version}", References()
        with suppress(KeyError, FileNotFoundError, ValueError):  # it has none, or is damaged
            references = References(**_read_json(job.folder / name)["references"])
        job.signatures.append(
            Signature(**each.model_dump(), references=references, digest=None, folder=name)
        )
    # 0.2.0 could be killed between storing a correction and noting the change in job.json.
    last = job.corrections[-1].correction if job.corrections else None
    if is_torn := bool(last and review.changed_at and last.created_at > review.changed_at):
        job.revision, job.is_handed_over = job.revision + 1, False
    if job.signatures:
        is_signed = review.stage == "signed" and job.status == "done" and not is_torn
        job.signatures[-1].digest = rules.content_digest(job) if is_signed else review.signed_digest


def _complete_files(jobs: Jobs, job: Job) -> None:
    """Adds the checksums that are lacking, and what 0.1.0 left out of a result."""
    outcome = job.folder / "outcome"
    names = ["upload", *(f"outcome/{name}" for name in SIGNAL_FOLDERS)]
    for folder in (job.folder / name for name in names + [e.folder for e in job.signatures]):
        if folder.is_dir() and not (folder / files.CHECKSUMS_FILE).exists():
            files.seal(folder)
    if job.status != "done" or (outcome / files.CHECKSUMS_FILE).exists():
        return
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):  # unsealed means damaged
        stored = {"thresholds": job.options.thresholds} | _read_json(outcome)
        analysis = Analysis.model_validate(stored | {"beats": results.load_beats(outcome)})
        _check_beats(analysis)
        if not (outcome / "rhythms").is_dir():
            with jobs.store.scratch() as scratch:
                rhythms = RhythmSpans.of_episodes(analysis.episodes)
                results.save_arrays(vars(rhythms), scratch / "rhythms")
                files.sync(*scratch.glob("rhythms/*"))
                files.publish(scratch / "rhythms", outcome / "rhythms")
        files.replace_durably(outcome / "analysis.json", json.dumps(stored))
        files.seal(outcome, apart=SIGNAL_FOLDERS)


def _check_beats(analysis: Analysis) -> None:
    """Without checksums, zeroed or cut columns are the damage that can still be seen."""
    beats = analysis.beats
    is_whole = len({len(column) for column in beats.columns().values()}) == 1
    is_whole &= bool(np.isin(beats.labels, LABELS).all() and beats.probabilities.sum(axis=1).all())
    places = beats.samples, beats.times_s
    if not (is_whole and all((np.diff(e) >= 0).all() and (e[1:] > 0).all() for e in places)):
        raise ValueError("The columns cannot be those of beats.")


def _read_deliveries(job: Job, uploaded: dict[str, Trigger], outbox: _DeliveriesFile) -> None:
    routes = {name: _Route(on=on) for name, on in uploaded.items()} | outbox.routes
    for name, route in sorted(routes.items()):
        on = route.on if route else uploaded.get(name, "signed")
        job.routes.append(Route(destination=name, on=on, is_cancelled=not route))
    for position, old in enumerate(outbox.deliveries):
        signature = job.signatures[old.version - 1] if old.version else None
        delivery = Delivery(
            position=position,
            **dict(old),
            event_type="job.signed" if signature else "job.failed" if job.error else "job.done",
            event_at=signature.signed_at if signature else job.finished_at or old.due_at,
        )
        job.deliveries.append(delivery)


def _note_sent_reports(
    jobs: Jobs, job: Job, outbox: _DeliveriesFile, kinds: Mapping[str, str]
) -> None:
    """So that they can be withdrawn: the newest version in each chart."""
    for route in job.routes:
        keys, charts = outbox.observations.get(route.destination, ()), [job.references]
        own = deliveries.of_route(job, route)
        versions = sorted({each.version for each in own if each.state == "delivered"}, reverse=True)
        if kinds.get(route.destination) == "fhir":  # there, each version replaced the one before
            versions = versions[:1]
        # Nothing says whose a preliminary report was, so it counts as the present patient's.
        for version in versions[:1] + [each for each in versions[1:] if each]:
            with suppress(JobError):  # a failed or damaged job has no report to withdraw
                report = build_report(reports.load_report(jobs, job, version))
                sent = to_sent(SentReport.of(report, job.identity, observation_keys=keys))
                if version == versions[0]:
                    route.sent = sent
                elif not any(is_same_patient(sent.references, each) for each in charts):
                    deliveries.note_stranded(job, route, sent)
                charts.append(sent.references)


def _read_use(job: Job, events: Sequence[AuditEvent], kinds: Mapping[str, str]) -> None:
    """What decides the job's retention. 0.1.0 kept no trail, so its jobs count as not fetched."""
    since = [each for each in events if each.at and job.finished_at and each.at >= job.finished_at]
    fetches = [each.at for each in since if each.action == "exported"]
    archives = {name for name, kind in kinds.items() if kind != "webhook"}
    delivered = (each for each in job.deliveries if each.state == "delivered")
    fetches += [each.updated_at for each in delivered if each.destination in archives]
    job.fetched_at = min(filter(None, fetches), default=None)
    job.visits = {mark.name: _modified(mark) for mark in job.folder.glob("reader-*")}
    job.is_worked_on = bool(job.corrections or job.signatures) or any(
        each.action in ("corrected", "settled_mismatch", "marked_reviewed") for each in events
    )
    is_opened = any(each.action == "opened" for each in since)
    job.unread = job.has_ended and not (is_opened or job.corrections or job.state == "signed")
    if events and re.fullmatch(r"listener|folders\..+", events[0].actor_id):
        job.source = events[0].actor_id


def _audit_line(line: bytes) -> dict[str, Any]:
    """One that a crash tore is kept as a gap."""
    with suppress(ValidationError):
        return _AuditLine.model_validate_json(line).model_dump()
    return _AuditLine().model_dump()


def _with_ids(paths: Iterator[Path]) -> list[Path]:
    return sorted(path for path in paths if re.fullmatch(JOB_ID, path.stem))


def _with_progress(what: str, paths: list[Path]) -> Iterator[Path]:
    due_s = 0.0
    for done, path in enumerate(paths, 1):
        yield path
        if time.monotonic() >= due_s or done == len(paths):
            fields = {"what": what, "done": done, "of": len(paths)}
            logger.info("upgrading", extra={"fields": fields})
            due_s = time.monotonic() + _PROGRESS_S


def _cause(error: Exception) -> str:
    """Not its text, which may quote the patient."""
    if isinstance(error, ValidationError):
        place = ".".join(map(str, error.errors()[0]["loc"]))
        return f"{error.title.strip('_')}: {place or 'no JSON'}"
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: {Path(error.filename).name}"
    return str(getattr(error, "code", type(error).__name__))


def _read_json(result: Path) -> Any:
    return json.loads((result / "analysis.json").read_bytes())


def _modified(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC)
