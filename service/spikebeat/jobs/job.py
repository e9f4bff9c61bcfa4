"""One job. Its folder is the truth about it; the queue only says who works on it next."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

from spikebeat.jobs.durable import publish, sync_folder, write_durably
from spikebeat.jobs.errors import JobError, damaged, no_such_job
from spikebeat.jobs.records import FORMAT_VERSION, Failure, Outcome, Status, Submission

_Part = TypeVar("_Part")


@dataclass(frozen=True, kw_only=True)
class JobState:
    """A job at one moment."""

    id: str
    submission: Submission
    outcome: Outcome | None
    progress: float | None  # None until a worker has it

    @property
    def status(self) -> Status:
        if self.outcome:
            return "failed" if self.outcome.error else "done"
        return "queued" if self.progress is None else "running"

    @property
    def expires_at(self) -> datetime | None:
        if self.outcome is None:
            return None
        return self.outcome.finished_at + timedelta(seconds=self.submission.retention_s)

    @property
    def is_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= datetime.now(UTC)


@dataclass(frozen=True)
class Job:
    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def key(self) -> str:
        """Finds the job in the store."""
        return f"{self.folder.parent.name}/{self.id}"

    def exists(self) -> bool:
        return _is_there(self.folder / "job.json")

    def is_unfinished(self) -> bool:
        return self.exists() and not _is_there(self.folder / "outcome")

    def submission(self) -> Submission:
        try:
            document = json.loads((self.folder / "job.json").read_bytes())
            if (version := document["format_version"]) != FORMAT_VERSION:
                raise JobError(
                    "unsupported_job_version",
                    f"The job is stored in format version {version!r}, and this release reads "
                    f"{FORMAT_VERSION}. Upgrade Spikebeat.",
                )
            return Submission.model_validate(document)
        except FileNotFoundError:
            raise no_such_job() from None
        except (ValueError, KeyError, TypeError) as error:
            raise damaged() from error

    def state(self) -> JobState:
        # In the order of writing, so that a job that ends meanwhile never looks queued again.
        progress = outcome = None
        with suppress(FileNotFoundError, ValueError):
            progress = float((self.folder / "progress").read_bytes())
        try:
            with suppress(FileNotFoundError):
                content = (self.folder / "outcome" / "outcome.json").read_bytes()
                outcome = Outcome.model_validate_json(content)
        except ValueError as error:
            raise damaged() from error
        return JobState(
            id=self.id, submission=self.submission(), outcome=outcome, progress=progress
        )

    def uploads(self) -> list[tuple[str, Path]]:
        """Each file with the name that the caller gave it, as `open_recording` takes them."""
        names = self.submission().file_names
        return [(name, self.folder / "upload" / str(index)) for index, name in enumerate(names)]

    def read_result(self, load: Callable[[Path], _Part]) -> _Part:
        """The result of a job that is done, by one of the loaders in `results`."""
        try:
            part = load(self.folder / "outcome")
        except (FileNotFoundError, EOFError, TypeError, ValueError) as error:
            raise (damaged() if self.exists() else no_such_job()) from error
        if not self.exists():  # deleted meanwhile, so an optional column may be missing
            raise no_such_job()
        return part

    def report_progress(self, share: float, scratch: Path) -> None:
        (scratch / "progress").write_text(f"{share:.3f}")
        (scratch / "progress").replace(self.folder / "progress")

    def clear_progress(self) -> None:
        (self.folder / "progress").unlink(missing_ok=True)

    def finish(self, parts: Path, error: Failure | None) -> bool:
        """Make the folder `parts` the job's outcome.

        False if the job was deleted, or if another worker finished it first.
        """
        outcome = Outcome(finished_at=datetime.now(UTC), error=error)
        write_durably(parts / "outcome.json", outcome.model_dump_json())
        try:
            publish(parts, self.folder / "outcome")
        except OSError:
            if self.is_unfinished():
                raise
            return False
        return True

    def delete(self) -> None:
        """Works on a full disk. Housekeeping removes whatever a crash leaves of the folder."""
        with suppress(FileNotFoundError):
            (self.folder / "job.json").unlink()
            sync_folder(self.folder)
        shutil.rmtree(self.folder, ignore_errors=True)


def _is_there(path: Path) -> bool:
    """Unlike `Path.exists` of later Pythons, never takes a failing disk for a deleted job."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True
