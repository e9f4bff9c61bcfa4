"""A long job's overview, trend and Poincare plot, kept as they are sent.

Each reads every beat, which takes a second for ten days. An analysis and a correction have just
read them all, so they leave these behind. What is missing, damaged or out of date is made again.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from isal import isal_zlib

from spikebeat import __version__
from spikebeat.jobs import reports
from spikebeat.jobs.lifecycle import Jobs
from spikebeat.jobs.rules import content_digest
from spikebeat.result import Analysis
from spikebeat.result.base import site_zone
from spikebeat.review.trends import poincare, trend, with_short_trends
from spikebeat.store.errors import JobError
from spikebeat.store.tables import Job

View = Literal["overview", "trend", "poincare"]

RENDERERS: dict[View, Callable[[Analysis], str]] = {
    "overview": lambda report: with_short_trends(report).model_dump_json(exclude={"beats"}),
    "trend": lambda report: trend(report).model_dump_json(),
    "poincare": lambda report: poincare(report).model_dump_json(),
}
_LEAST_KEPT_S = 3600  # a shorter recording's views are made sooner than they are written


def read_view(jobs: Jobs, job: Job, view: View) -> bytes | str:
    """As JSON, with the present corrections."""
    grounds = _grounds(jobs, job)  # first, or a view might be stamped as newer than it is
    with suppress(OSError):
        stamp, _, content = (job.folder / f"{view}.view").read_bytes().partition(b"\n")
        if stamp == _stamp(grounds, content):
            return content
    report = reports.load_report(jobs, job)
    if report.recording.duration_s < _LEAST_KEPT_S:
        return RENDERERS[view](report)
    return _keep(job, grounds, report)[view]


def keep_views(jobs: Jobs, job: Job, analysis: Analysis) -> None:
    """`analysis` is from `for_job`. The views of a signed version are made when asked for."""
    if analysis.recording.duration_s >= _LEAST_KEPT_S and job.state != "signed":
        with suppress(JobError):  # the change that has led here is stored, and must not fail now
            _keep(job, _grounds(jobs, job), reports.report_of(jobs, job, analysis))


def _keep(job: Job, grounds: str, report: Analysis) -> dict[View, bytes]:
    views = {view: render(report).encode() for view, render in RENDERERS.items()}
    with suppress(OSError):  # on a full disk they are only sent
        for view, content in views.items():
            (job.folder / f"{view}.view").write_bytes(_stamp(grounds, content) + b"\n" + content)
    return views


def _grounds(jobs: Jobs, job: Job) -> str:
    """All that a job's views rest on."""
    results = [(e.id, content_digest(e)) for e in (job, *reports.earlier_ecgs(jobs, job))]
    return repr((__version__, site_zone(), results, len(job.signatures)))


def _stamp(grounds: str, content: bytes) -> bytes:
    """A file's first line, which shows whether it is out of date, torn or damaged."""
    return hashlib.sha256(f"{grounds}{isal_zlib.crc32(content)}".encode()).hexdigest().encode()
