"""corrections.json: a reviewer's changes, kept beside the model's result."""

import fcntl
import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import Field

from spikebeat.errors import LimitError
from spikebeat.jobs.durable import sync_folder, write_durably
from spikebeat.jobs.errors import JobError, no_such_job
from spikebeat.jobs.job import Job
from spikebeat.jobs.results import (
    load_beats,
    load_grouping,
    load_overview,
    load_review,
    load_s_odds_factors,
)
from spikebeat.result.base import Frozen
from spikebeat.review.checks import check_correction
from spikebeat.review.corrected import CorrectedBeats
from spikebeat.review.corrections import Change, Correction, ReviewError
from spikebeat.review.reread import Reviewed

FORMAT_VERSION = 1
MAX_CORRECTIONS = 10_000  # each request reads them all

_FILE = "corrections.json"


class Corrections(Frozen):
    """A job's corrections."""

    format_version: int = FORMAT_VERSION
    corrections: list[Correction] = Field(description="The oldest first.")


def load_corrections(job: Job) -> list[Correction]:
    """Never takes a file that it cannot read for none, which would bring back the old labels."""
    try:
        content = (job.folder / _FILE).read_bytes()
    except FileNotFoundError:
        return []
    try:
        if (version := json.loads(content)["format_version"]) != FORMAT_VERSION:
            raise JobError(
                "unsupported_job_version",
                f"The job's corrections are stored in format version {version!r}, and this "
                f"release reads {FORMAT_VERSION}. Upgrade Spikebeat.",
            )
        return Corrections.model_validate_json(content).corrections
    except (ValueError, KeyError, TypeError) as error:
        raise JobError(
            "job_damaged",
            f"The job's {_FILE} is damaged. Restore it from a backup. `corrected=false` still "
            "gives the model's own result.",
        ) from error


def load_reviewed(job: Job, *, corrected: bool = True) -> Reviewed:
    corrections = load_corrections(job) if corrected else []
    return replace(job.read_result(load_review), corrections=corrections)


def load_corrected_beats(job: Job, *, corrected: bool = True) -> CorrectedBeats:
    """Quicker than `load_reviewed`, as it builds no summary and no episodes."""
    changes = [each.change for each in load_corrections(job)] if corrected else []

    def load(outcome: Path) -> CorrectedBeats:
        rate_hz = load_overview(outcome)["recording"]["sampling_rate_hz"]
        parts = load_beats(outcome), load_grouping(outcome), rate_hz
        return CorrectedBeats(*parts, changes, load_s_odds_factors(outcome))

    return job.read_result(load)


def correct(job: Job, change: Change) -> Correction:
    """Once this returns, the correction is on the disk."""
    with _locked(job):
        reviewed = load_reviewed(job)
        if len(reviewed.corrections) >= MAX_CORRECTIONS:
            raise LimitError(
                "too_many_corrections",
                f"A job takes {MAX_CORRECTIONS:,} corrections. Undo some, and correct whole "
                "families in their place.",
            )
        correction = Correction(
            id=secrets.token_hex(8), created_at=datetime.now(UTC), change=change
        )
        check_correction(reviewed, correction)
        _save(job, [*reviewed.corrections, correction])
    return correction


def undo(job: Job, correction_id: str) -> None:
    """By id, so that a request which is sent twice, or comes late, undoes nothing else."""
    with _locked(job):
        corrections = load_corrections(job)
        if correction_id not in (each.id for each in corrections):
            raise ReviewError(
                "correction_not_found", "The job has no such correction. It may be undone already."
            )
        if correction_id != corrections[-1].id:
            raise ReviewError(
                "not_last_correction", "Later corrections may rest on this one. Undo those first."
            )
        _save(job, corrections[:-1])


def _save(job: Job, corrections: Sequence[Correction]) -> None:
    draft = job.folder / f"{_FILE}.partial"
    write_durably(draft, Corrections(corrections=list(corrections)).model_dump_json())
    draft.replace(job.folder / _FILE)
    sync_folder(job.folder)


@contextmanager
def _locked(job: Job) -> Iterator[None]:
    try:
        with (job.folder / "corrections.lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
    except FileNotFoundError:  # deleted meanwhile
        raise no_such_job() from None
