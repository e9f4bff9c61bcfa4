"""A job's signal, kept so that any stretch of it is quick to read again."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from spikebeat.formats import open_recording
from spikebeat.formats.stored import StoredRecording
from spikebeat.jobs.lifecycle import Jobs
from spikebeat.recording import MAX_LEADS, ReadableRecording
from spikebeat.store.errors import JobError
from spikebeat.store.files import is_intact, publish, seal
from spikebeat.store.results import load_analysis, load_arrays, result_of
from spikebeat.store.tables import Job

# Within a result's folder. They can be made again, so each has checksums of its own.
# Only earlier releases decoded a signal.
SIGNAL_FOLDERS = _SCRATCH, _DECODED = "scratch", "decoded"


def open_and_keep(jobs: Jobs, job: Job, result: Path) -> ReadableRecording:
    recording = _open(jobs, job, result)
    seal(result / _SCRATCH)
    return recording


def reopen(jobs: Jobs, job: Job) -> ReadableRecording:
    """Of a job that is done."""
    with result_of(job) as result:
        _mend(jobs, job, result)
        if not (result / _DECODED).is_dir():
            return _open(jobs, job, result)
        signals_mv = load_arrays(result / _DECODED)["signals_mv"]
        info = load_analysis(result).recording
        return StoredRecording(
            signals=tuple(signals_mv),
            mv_per_unit=np.ones(len(signals_mv), dtype=np.float32),
            sampling_rate_hz=info.sampling_rate_hz,
            leads=tuple(info.leads[:MAX_LEADS]),
            format=info.format,
            start_time=info.start_time,
            start_time_of_day=info.start_time_of_day,
            has_scale=info.has_scale,
            warnings=(),
            file_name=job.recording_name,
        )


def _mend(jobs: Jobs, job: Job, result: Path) -> None:
    """What was made from the upload is made again, if it is damaged."""

    def broken() -> list[Path]:
        folders = (result / name for name in SIGNAL_FOLDERS)
        return [each for each in folders if each.is_dir() and not is_intact(each)]

    if broken():
        with jobs.store.scratch() as scratch:
            open_and_keep(jobs, job, scratch)
            for folder in broken():  # unless another request has mended it meanwhile
                with suppress(OSError):  # or is doing so
                    folder.rename(scratch / f"{folder.name}.damaged")
                    publish(scratch / folder.name, folder)


def _open(jobs: Jobs, job: Job, result: Path) -> ReadableRecording:
    if not is_intact(upload := job.folder / "upload"):
        raise JobError(
            "job_damaged", "The stored job is damaged. Delete it, and send the recording again."
        )
    files = [(name, upload / str(index)) for index, name in enumerate(job.file_names)]
    return open_recording(files, job.options.read_options(jobs.limits), scratch=result / _SCRATCH)
