"""The changes that people make to a job.

Each is prepared on a copy of the job, since a correction or a PDF may take seconds. It is stored
only if the job is still as that copy was, and is otherwise prepared again.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import ValidationError
from pydantic_core import to_json

from spikebeat.errors import InputError, LimitError
from spikebeat.formats.text import quote
from spikebeat.jobs import deliveries, reports, rules
from spikebeat.jobs.lifecycle import Jobs, adopt_patient, has_mismatch
from spikebeat.jobs.people import Caller
from spikebeat.jobs.views import keep_views
from spikebeat.result import References
from spikebeat.result.review import ReportVersion
from spikebeat.review.checks import with_correction
from spikebeat.review.corrections import Change, Correction, ReviewError
from spikebeat.review.patient import contradictions, is_same_patient, patient_of
from spikebeat.review.reread import Reviewed
from spikebeat.store.errors import JobError, is_disk_full, not_done
from spikebeat.store.records import Detail, Trigger
from spikebeat.store.store import Transaction
from spikebeat.store.tables import AuditEvent, Job, Route, Signature, StoredCorrection, now

MAX_CORRECTIONS = 10_000  # each request reads them all

Settlement = Literal["file", "given"]

# What still holds of the references when the recording turns out to be another patient's.
_OF_THE_SENDER = ("sending_facility", "receiving_application", "receiving_facility")
_QUALIFIERS = {"patient_id_system", "patient_id_authority", "order_id_system"}


class _OvertakenError(Exception):
    """Another change came first."""


@dataclass
class Editor:
    """A caller's request to change a job."""

    jobs: Jobs
    job: Job  # as it was last loaded or changed
    caller: Caller
    revision: int | None = None  # that the caller has seen; after a change, the one that it made
    idempotency_key: str | None = None
    replayed: AuditEvent | None = None  # if the same request has been stored before
    _request: str | None = None

    def correct(self, change: Change) -> Correction:
        correction = Correction(
            id=secrets.token_hex(8), created_at=now(), author=self.caller.name, change=change
        )

        def attempt(job: Job) -> None:
            if len(job.corrections) >= MAX_CORRECTIONS:
                raise LimitError(
                    "too_many_corrections",
                    f"A job takes {MAX_CORRECTIONS:,} corrections. Undo some, and correct whole "
                    "families in their place.",
                )
            corrected = with_correction(reports.load_for_patient(self.jobs, job), correction)
            detail = {"correction_id": correction.id, "change": change.action}
            with self._storing("corrected", detail, corrected) as transaction:
                row = StoredCorrection(position=len(job.corrections), correction=correction)
                transaction.job.corrections.append(row)

        self._run("correct", attempt, change)
        if first := self.replayed:
            made = {"id": first.detail["correction_id"], "created_at": first.at}
            stored = (each for each in reports.corrections_of(self.job) if each.id == made["id"])
            return next(stored, correction.model_copy(update=made))
        return correction

    def undo(self, correction_id: str) -> None:
        """By id, so that a request which comes late undoes nothing else."""

        def attempt(job: Job) -> None:
            corrections = reports.corrections_of(job)
            if correction_id not in (each.id for each in corrections):
                raise ReviewError(
                    "correction_not_found",
                    "The job has no such correction. It may be undone already.",
                )
            if correction_id != corrections[-1].id:
                raise ReviewError(
                    "not_last_correction",
                    "Later corrections may rest on this one. Undo those first.",
                )
            undone = replace(reports.load_for_patient(self.jobs, job), corrections=corrections[:-1])
            detail = {"correction_id": correction_id, "change": corrections[-1].change.action}
            with self._storing("undid", detail, undone) as transaction:
                transaction.job.corrections.pop()

        self._run("correct", attempt, correction_id)

    def amend(
        self,
        details: Mapping[str, Any],
        identity: Settlement | None = None,
        reviewed: bool | None = None,
    ) -> None:
        """`details` are references and `start_time`, of which None clears one."""

        def attempt(job: Job) -> None:
            given = job.references.model_dump()
            changed = (name for name, value in details.items() if value != given.get(name))
            if identity or any(name.startswith("patient_") for name in changed):
                rules.require(self.caller, "settle" if identity == "given" else "edit_patient", job)
            if identity == "given" and not (job.has_ended or job.patient_mismatch):
                raise not_done(job.status)
            if reviewed is not None:
                rules.require(self.caller, "hand_over", job)
            before, had_mismatch = _details_of(job), job.patient_mismatch
            _amend(job, details, identity)
            if (is_same := _details_of(job) == before) and reviewed is None:
                self.revision = job.revision
                return
            result = None  # the patient's age and the start bear on it
            if job.status == "done" and not is_same:
                with suppress(JobError):  # a damaged result must not keep a wrong patient
                    result = reports.load_for_patient(self.jobs, job)
            with self._storing(None, {}, result) as transaction:
                _amend(transaction.job, details, identity)
                transaction.job.is_handed_over = bool(reviewed)
                if details or identity:
                    fields = sorted(details)
                    self._record(transaction, "changed_details", fields=fields, identity=identity)
                if had_mismatch and not job.patient_mismatch:
                    self._record(transaction, "settled_mismatch", identity=identity)
                if reviewed is not None:
                    self._record(transaction, "marked_reviewed" if reviewed else "reopened")

        self._run("edit", attempt, details, identity, reviewed)

    def sign(self, name: str) -> int:
        """Returns the version."""

        def attempt(job: Job) -> None:
            signature = Signature(
                version=len(job.signatures) + 1,
                signed_by=name,
                signed_at=now(),
                references=job.references,
                digest=rules.content_digest(job),
                folder=f"signed-{secrets.token_hex(4)}",
            )
            report = ReportVersion(
                id=job.id,
                version=signature.version,
                status=signature.status,
                signed_by=name,
                signed_at=signature.signed_at,
                signer_id=self.caller.signer_id,
            )
            with self.jobs.store.scratch() as scratch:
                reports.freeze(self.jobs, job, report, frozen := scratch / "signed")
                with self._storing(
                    "signed", {"version": report.version, "name": name}
                ) as transaction:
                    transaction.keep(frozen, signature.folder)
                    transaction.job.signatures.append(signature)

        self._run("sign", attempt, name)
        first = self.replayed
        return int(str(first.detail["version"])) if first else len(self.job.signatures)

    def reanalyse(self, read_options: Mapping[str, Any], *, discards_corrections: bool) -> None:
        """Its signed versions stay, and so does what the file has said of its patient."""

        def attempt(job: Job) -> None:
            if (count := len(job.corrections)) and not discards_corrections:
                raise JobError(
                    "has_corrections",
                    "The job's corrections would not fit a new analysis. To give them up, add "
                    "`discard_corrections=true`.",
                )
            self.jobs.check_queue()
            with self._storing("reanalysed", {"discarded_corrections": count}) as transaction:
                job = transaction.job
                job.options = job.options.model_copy(update=read_options)
                job.corrections.clear()
                job.finished_at = job.error = job.fetched_at = None
                job.urgency = job.gravest_finding = job.twelve_lead_at = None
                job.queued_at, job.unread = now(), False
                transaction.analyse()

        self._run("reanalyse", attempt, read_options)

    def delete(self) -> None:
        try:
            self._delete()
        except JobError as error:
            if not is_disk_full(error):
                raise
            self.jobs.store.spend_reserve()
            self._delete()

    def deliver(self, destination: str, on: Trigger) -> None:
        """The newest version goes out now, and so will later ones."""
        with self.jobs.changing(self.job.id) as transaction:
            job = self.job = transaction.job
            if (route := job.route_to(destination)) is None:
                job.routes.append(route := Route(destination=destination, on=on))
            rules.require(self.caller, "resume_delivery" if route.is_cancelled else "deliver", job)
            transaction.record("delivery_requested", self.caller.actor, destination=destination)
            deliveries.send_again(job, route)

    def cancel_delivery(self, destination: str) -> None:
        with self.jobs.changing(self.job.id) as transaction:
            rules.require(self.caller, "cancel_delivery", job := transaction.job)
            if (route := job.route_to(destination)) is None:
                detail = f"The job has no delivery to {quote(destination)}."
                raise InputError("unknown_destination", detail)
            transaction.record("delivery_cancelled", self.caller.actor, destination=destination)
            deliveries.give_up(job, route)
            job.is_worked_on = True

    def _run(self, action: rules.Action, attempt: Callable[[Job], None], *request: object) -> None:
        if self.idempotency_key is not None:
            whole = to_json([self.caller.id, self.idempotency_key, action, request])
            self._request = hashlib.sha256(whole).hexdigest()
        while True:
            # The job first: if a twin of this request commits in between, the event shows it.
            self.job = self.jobs.store.job(self.job.id)
            if self._request and (
                made := self.jobs.store.events(self.job.id, request=self._request)
            ):
                self.job = self.jobs.store.job(self.job.id)
                self.replayed, self.revision = made[0], made[0].revision
                return
            self._check(action, self.job)
            with suppress(_OvertakenError):
                attempt(self.job)
                return

    def _check(self, action: rules.Action, job: Job) -> None:
        if self.revision not in (None, job.revision):
            raise JobError(
                "revision_conflict",
                f"{job.changed_by or 'Someone'} has changed the job since you loaded it, so "
                "nothing was stored. Load it again, and check your change.",
            )
        rules.require(self.caller, action, job)

    @contextmanager
    def _storing(
        self, action: str | None, detail: Mapping[str, Detail], result: Reviewed | None = None
    ) -> Iterator[Transaction]:
        """`result` is the job's after the change, if that alters it."""
        analysis = result and reports.for_job(self.job, result.analysis)
        with self.jobs.changing(self.job.id) as transaction:
            job = transaction.job
            if (job.revision, job.finished_at) != (self.job.revision, self.job.finished_at):
                raise _OvertakenError
            job.revision += 1
            job.changed_at, job.changed_by, job.is_handed_over = now(), self.caller.name, False
            if action != "reanalysed" and self.caller.has_role("review"):
                job.is_worked_on = True
                job.unread &= action is None  # an edit of the details needs no look at the ECG
            yield transaction
            if analysis:
                reports.triage(job, analysis)
            if action:
                self._record(transaction, action, **detail)
        self.job, self.revision = job, job.revision
        if analysis:
            keep_views(self.jobs, job, analysis)

    def _record(self, transaction: Transaction, action: str, **detail: Detail) -> None:
        transaction.record(
            action, self.caller.actor, transaction.job.revision, self._request, **detail
        )

    def _delete(self) -> None:
        with self.jobs.store.changing(self.job.id) as transaction:
            self._check("delete", job := transaction.job)
            if any(each.withdraws and each.state in deliveries.UNSENT for each in job.deliveries):
                raise JobError(
                    "withdrawal_open",
                    "A report of this job is still in another patient's chart. Wait for its "
                    "withdrawal, or give that delivery up, and then delete the job.",
                )
            transaction.record("deleted", self.caller.actor)
            transaction.delete()


def _details_of(job: Job) -> tuple[object, ...]:
    return job.references, job.options.model_dump_json(), job.confirmed_patient


def _amend(job: Job, details: Mapping[str, Any], identity: Settlement | None) -> None:
    options = {"start_time": details.get("start_time", job.options.start_time)}
    references = {name: value for name, value in details.items() if name != "start_time"}
    if identity:
        options["identity"] = "file" if identity == "file" else None
    if identity == "file" and contradictions(job.references, job.identity):
        job.references = References(**job.references.model_dump(include=set(_OF_THE_SENDER)))
    job.options = job.options.model_copy(update=options)
    before, job.references = job.references, _changed(job.references, references)
    earlier = before if before.patient_id else patient_of(job.identity)  # it was cleared first
    has_ids = earlier.patient_id and job.references.patient_id
    if has_ids and not is_same_patient(earlier, job.references):
        # The file's order is that of the earlier patient, and a receiver may file by it.
        names = ("order_id", "accession_number")
        own = (name for name in names if getattr(before, name) == getattr(job.identity, name))
        job.references = _changed(job.references, dict.fromkeys(own) | references)
    adopt_patient(job)
    job.references = _changed(job.references, references)  # the file fills in nothing cleared
    if identity == "given" and has_mismatch(job):
        job.confirmed_patient = job.references.patient()
    job.patient_mismatch = has_mismatch(job)


def _changed(references: References, changes: Mapping[str, Any]) -> References:
    fields = references.model_dump() | dict(changes)
    for name in _QUALIFIERS - changes.keys():  # an ID that is cleared takes its issuer along
        if not fields.get(name.rpartition("_")[0]):
            fields.pop(name, None)
    try:
        return References(**fields)
    except ValidationError as error:
        fault = error.errors()[0]
        reason = f"{fault['msg'].removeprefix('Value error, ')}."
        raise InputError("invalid_change", ": ".join([*map(str, fault["loc"]), reason])) from None
